//! Time, from the system counter that all cores share.

use core::time::Duration;

use aarch64_cpu::asm::barrier::{SY, isb};
use aarch64_cpu::registers::{CNTFRQ_EL0, CNTPCT_EL0, Readable};

use super::BOARD;

pub(crate) fn frequency() -> u64 {
    BOARD.counter_hz.map_or_else(|| CNTFRQ_EL0.get(), u64::from)
}

/// The time since the system counter started, usually at reset. It never goes back.
pub fn now() -> Duration {
    // The counter could otherwise be read early, ahead of the code being timed.
    isb(SY);
    let (ticks, hz) = (CNTPCT_EL0.get(), frequency());
    Duration::new(ticks / hz, (ticks % hz * 1_000_000_000 / hz) as u32)
}

/// A function that returns `true` once `duration` has passed: a deadline for a bounded wait.
pub fn timeout(duration: Duration) -> impl Fn() -> bool + Copy {
    let end = now().saturating_add(duration);
    move || now() >= end
}
