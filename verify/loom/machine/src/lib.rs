//! What `src/arch` runs on under loom: memory that loom watches, and cores that really sleep.
//!
//! All of loom's threads share one real thread, so the machine's own state is in thread-locals.

mod cores;
mod fault;
mod memory;

pub use self::cores::{monitor, send_event, sleep_while, spin, wait_for_event};
pub use self::fault::{Fault, build_in};
pub use self::memory::{AtomicPtr, AtomicU64, RacyCell, Schedules, fence};

/// Call at the start of each execution.
pub fn reset(schedules: Schedules) {
    cores::reset();
    memory::reset(schedules);
}
