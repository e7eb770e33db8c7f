//! What the checks have in common.

use std::fmt::{self, Display, Formatter};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::Duration;

use crate::machine;

/// A name, and a function that runs for about the time that it is given.
pub type Check = (&'static str, fn(Duration) -> Outcome);

/// The most threads that a check starts.
pub const MAX_THREADS: usize = 8;
/// Threads that hardly met would prove nothing, so a check overruns until they have met this often.
pub const MIN_MEETINGS: u64 = 100;

/// Every word is the number of the version. It spans cache lines, even those of 128 bytes.
pub type Words = [u64; 24];

pub struct Outcome {
    pub passed: bool,
    pub counts: String,
}

impl Display for Outcome {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{}  {}", if self.passed { "ok  " } else { "FAIL" }, self.counts)
    }
}

/// One for each core.
pub fn threads() -> usize {
    machine::cores().min(MAX_THREADS)
}

/// On a cache line of its own, so that polling it does not slow the race.
#[derive(Default)]
#[repr(align(128))]
pub struct Flag(AtomicBool);

impl Flag {
    pub fn set(&self) {
        self.0.store(true, Relaxed);
    }

    #[inline]
    pub fn is_set(&self) -> bool {
        self.0.load(Relaxed)
    }
}

/// Runs `work` on `count` threads, each with its number and a flag that is set after `time`.
pub fn on_threads<R: Send>(
    count: usize,
    time: Duration,
    work: impl Fn(usize, &Flag) -> R + Sync,
) -> Vec<R> {
    let (work, time_is_up) = (&work, &Flag::default());
    thread::scope(|scope| {
        let spawn = |number| scope.spawn(move || work(number, time_is_up));
        let workers: Vec<_> = (0..count).map(spawn).collect();
        thread::sleep(time);
        time_is_up.set();
        workers.into_iter().map(|worker| worker.join().expect("a thread panicked")).collect()
    })
}

/// Calls `write` without a pause on one core, for as long as `read` runs on the others.
pub fn against_a_busy_writer<R: Send>(
    time: Duration,
    mut write: impl FnMut() + Send,
    read: impl Fn(&Flag) -> R + Sync,
) -> Vec<R> {
    let done = Flag::default();
    thread::scope(|scope| {
        scope.spawn(|| {
            while !done.is_set() {
                write();
            }
        });
        let results = on_threads(threads() - 1, time, |_, time_is_up| read(time_is_up));
        done.set();
        results
    })
}
