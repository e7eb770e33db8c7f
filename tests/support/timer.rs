//! A 2 kHz timer interrupt on this core, through the GICv2 of `virt`.

use aarch64_cpu::registers::{CNTFRQ_EL0, CNTV_CTL_EL0, CNTV_TVAL_EL0, Readable, Writeable};
use arm_gic::gicv2::GicV2;
use arm_gic::{IntId, InterruptGroup};
use bare_left_right_boot::interrupt;

const TIMER: IntId = IntId::ppi(11);

fn gic() -> GicV2<'static> {
    // SAFETY: the addresses of `virt`. Set-up ends before the first interrupt is let in.
    unsafe { GicV2::new(0x0800_0000 as _, 0x0801_0000 as _) }
}

fn arm() {
    CNTV_TVAL_EL0.set(CNTFRQ_EL0.get() / 2_000);
}

/// `handler` must call [`acknowledge`].
pub fn start(handler: fn()) {
    let mut gic = gic();
    gic.setup();
    gic.set_group(TIMER, InterruptGroup::Group0);
    gic.enable_group0(true);
    gic.set_priority_mask(0xff);
    gic.enable_interrupt(TIMER, true).unwrap();
    arm();
    CNTV_CTL_EL0.write(CNTV_CTL_EL0::ENABLE::SET);
    interrupt::set_handler(handler);
    // SAFETY: no critical section is open.
    unsafe { interrupt::unmask() };
}

/// Runs `on_tick`, unless the interrupt was spurious, and sets the timer again.
pub fn acknowledge(on_tick: impl FnOnce()) {
    gic().handle_interrupt(InterruptGroup::Group0, |id| {
        assert_eq!(id, TIMER);
        on_tick();
        arm();
    });
}
