//! The virtual timer's interrupt on this core, through the GICv2 of `virt`.

use arm_gic::gicv2::GicV2;
use arm_gic::{IntId, InterruptGroup};

const TIMER: IntId = IntId::ppi(11);

fn gic() -> GicV2<'static> {
    // SAFETY: the addresses of `virt`, used only with interrupts masked.
    unsafe { GicV2::new(0x0800_0000 as _, 0x0801_0000 as _) }
}

pub fn enable_timer_interrupt() {
    let mut gic = gic();
    gic.setup();
    gic.set_group(TIMER, InterruptGroup::Group0);
    gic.enable_group0(true);
    gic.set_priority_mask(0xff);
    gic.enable_interrupt(TIMER, true).unwrap();
}

/// Runs `on_tick`, unless the interrupt was spurious.
pub fn acknowledge(on_tick: impl FnOnce()) {
    gic().handle_interrupt(InterruptGroup::Group0, |id| {
        assert_eq!(id, TIMER);
        on_tick();
    });
}
