//! Ctrl-C and SIGTERM end a run as its deadline would, with its output and its stacks.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicI32, AtomicU64};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use libc::c_int;

/// How often a wait should look at [`has_come`].
pub const POLL: Duration = Duration::from_millis(25);

/// The runner ends this many seconds after the signal, even if its output is blocked.
const LAST_WORDS: u32 = 30;

// Neither guards other data.
static SIGNAL: AtomicI32 = AtomicI32::new(0);
static SECOND: AtomicU64 = AtomicU64::new(0);

pub fn catch() {
    for signal in [libc::SIGINT, libc::SIGTERM] {
        // SAFETY: the handler uses only atomics and calls that are safe in a signal handler.
        unsafe { libc::signal(signal, note as extern "C" fn(c_int) as libc::sighandler_t) };
    }
}

pub fn has_come() -> bool {
    SIGNAL.load(Relaxed) != 0
}

/// Dies of the signal, if one came, so that a shell's loop stops too.
pub fn pass_on() {
    if has_come() {
        // SAFETY: neither call touches memory, and both are safe in a signal handler.
        unsafe {
            libc::signal(SIGNAL.load(Relaxed), libc::SIG_DFL);
            libc::raise(SIGNAL.load(Relaxed));
        }
    }
}

extern "C" fn note(signal: c_int) {
    let second = SystemTime::now().duration_since(UNIX_EPOCH).map_or(0, |time| time.as_secs());
    if !has_come() {
        SECOND.store(second, Relaxed);
        SIGNAL.store(signal, Relaxed);
        // SAFETY: it only sets a timer.
        unsafe { libc::alarm(LAST_WORDS) };
    } else if second > SECOND.load(Relaxed) + 1 {
        // Someone is impatient. Two signals at once are only `timeout` and its like.
        pass_on();
    }
}
