//! A 2 kHz timer interrupt on this core.

#[path = "gic.rs"]
mod gic;

use aarch64_cpu::registers::{CNTFRQ_EL0, CNTV_CTL_EL0, CNTV_TVAL_EL0, Readable, Writeable};
use bare_left_right_boot::interrupt;

fn arm() {
    CNTV_TVAL_EL0.set(CNTFRQ_EL0.get() / 2_000);
}

/// `handler` must call [`acknowledge`].
pub fn start(handler: fn()) {
    gic::enable_timer_interrupt();
    arm();
    CNTV_CTL_EL0.write(CNTV_CTL_EL0::ENABLE::SET);
    interrupt::set_handler(handler);
    // SAFETY: no critical section is open.
    unsafe { interrupt::unmask() };
}

/// Runs `on_tick`, unless the interrupt was spurious, and sets the timer again.
pub fn acknowledge(on_tick: impl FnOnce()) {
    gic::acknowledge(|| {
        on_tick();
        arm();
    });
}
