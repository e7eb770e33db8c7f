//! Time, from the system counter that all cores share.

use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;
use core::time::Duration;

use aarch64_cpu::asm::barrier::{SY, isb};
use aarch64_cpu::registers::{CNTFRQ_EL0, CNTKCTL_EL1, CNTPCT_EL0, ReadWriteable, Readable};

use super::BOARD;
use crate::cpu::let_others_run;

/// The counter's frequency for all cores. Each has its own `CNTFRQ_EL0`, which holds anything after
/// reset, and a loader may have set only the primary's.
// Not in `.bss`: the reset code of a secondary may read it before the primary has zeroed that.
#[unsafe(link_section = ".data.frequency")]
pub(crate) static FREQUENCY: AtomicU64 = AtomicU64::new(0);

/// For the primary, with the MMU off, so that a core with its caches off sees it too.
pub(crate) fn init() {
    FREQUENCY.store(BOARD.counter_hz.map_or_else(|| CNTFRQ_EL0.get(), u64::from), Relaxed);
}

#[inline]
pub(crate) fn frequency() -> u64 {
    FREQUENCY.load(Relaxed)
}

/// The longest that a core stays in `wfe`.
pub(crate) const EVENT_PERIOD: Duration = Duration::from_micros(100);

/// Has the generic timer end this core's `wfe` at least once in each [`EVENT_PERIOD`], so that any
/// wait can have a deadline.
pub(crate) fn start_event_stream() {
    let ticks = frequency() / (1_000_000 / EVENT_PERIOD.as_micros() as u64);
    // An event comes when this bit of the counter rises, which is once in 2^(bit + 1) ticks.
    let bit = (ticks.max(2).ilog2() - 1).min(15);
    CNTKCTL_EL1.modify(CNTKCTL_EL1::EVNTEN::SET + CNTKCTL_EL1::EVNTI.val(bit.into()));
}

#[inline]
fn ticks() -> u64 {
    // The counter could otherwise be read early, ahead of the code being timed.
    isb(SY);
    CNTPCT_EL0.get()
}

/// The count that the virtual timer compares with. Under a hypervisor it differs from [`now`]'s.
#[cfg(feature = "interrupts")]
#[inline]
pub(crate) fn virtual_ticks() -> u64 {
    isb(SY);
    aarch64_cpu::registers::CNTVCT_EL0.get()
}

/// The counter is off at reset, until Secure firmware sets `CNTCR.EN`. Even at 32 kHz, one that is
/// on ticks long before this has finished polling.
pub(crate) fn is_running() -> bool {
    let before = ticks();
    (0..1 << 16).any(|_| ticks() != before)
}

/// The time since the system counter started, usually at reset. It never goes back.
pub fn now() -> Duration {
    let (ticks, hz) = (ticks(), frequency());
    Duration::new(ticks / hz, (ticks % hz * 1_000_000_000 / hz) as u32)
}

/// A function that returns `true` once `duration` has passed: a deadline for a bounded wait.
///
/// The wait may sleep, as with the library's `Sleeping(timeout(..))`: the stub turns on the generic
/// timer's event stream, which wakes each core from `wfe` at least every 100 µs.
pub fn timeout(duration: Duration) -> impl Fn() -> bool + Copy {
    let end = now().saturating_add(duration);
    move || now() >= end
}

/// A deadline for the stub's own waits, which must end even if the counter is stopped. Each poll of
/// a counter that has not moved counts as a microsecond.
pub(crate) struct Deadline {
    start: Duration,
    left: Duration,
}

impl Deadline {
    pub(crate) fn new(duration: Duration) -> Self {
        Self { start: now(), left: duration }
    }

    pub(crate) fn has_passed(&mut self) -> bool {
        let_others_run();
        let waited = now().saturating_sub(self.start);
        if waited.is_zero() {
            self.left = self.left.saturating_sub(Duration::from_micros(1));
        }
        waited >= self.left
    }
}
