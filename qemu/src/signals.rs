//! Ctrl-C and SIGTERM end a run as its deadline would, with its output and its stacks.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI32, AtomicU64};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use libc::c_int;

/// How often a wait should poll [`received`].
pub const POLL_INTERVAL: Duration = Duration::from_millis(25);

/// The runner ends this many seconds after the signal, even if its output is blocked.
const GRACE_SECONDS: u32 = 30;

// Neither guards other data.
static SIGNAL: AtomicI32 = AtomicI32::new(0);
static RECEIVED_AT: AtomicU64 = AtomicU64::new(0);

pub fn install_handlers() {
    for signal in [libc::SIGINT, libc::SIGTERM] {
        // SAFETY: the handler uses only atomics and calls that are safe in a signal handler.
        unsafe { libc::signal(signal, handler as extern "C" fn(c_int) as libc::sighandler_t) };
    }
}

pub fn received() -> bool {
    SIGNAL.load(Relaxed) != 0
}

/// Terminates the process with the signal, if one was received, so that a shell's loop stops too.
pub fn reraise() {
    if received() {
        // SAFETY: neither call touches memory, and both are safe in a signal handler.
        unsafe {
            libc::signal(SIGNAL.load(Relaxed), libc::SIG_DFL);
            libc::raise(SIGNAL.load(Relaxed));
        }
    }
}

extern "C" fn handler(signal: c_int) {
    let second = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs());
    if !received() {
        RECEIVED_AT.store(second, Relaxed);
        SIGNAL.store(signal, Relaxed);
        // SAFETY: it only sets a timer.
        unsafe { libc::alarm(GRACE_SECONDS) };
    } else if second > RECEIVED_AT.load(Relaxed) + 1 {
        // A later signal ends the runner at once. `timeout` sends two together, which count as one.
        reraise();
    }
}
