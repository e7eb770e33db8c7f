//! One handler for IRQ and FIQ, on every core. The interrupt controller is yours to drive.

use crate::cpu::{mask_interrupts, set_interrupt_masks};
use crate::output::vectors;

const IRQ_AND_FIQ: u64 = 0b11 << 6;

/// Sets the function that every core runs for an interrupt: on the interrupted stack, with
/// interrupts masked. It must acknowledge the interrupt at its source.
pub fn set_handler(handler: fn()) {
    vectors::set_handler(handler);
}

/// Lets interrupts reach this core, also after the task that called it has ended. Each core
/// starts with them masked.
///
/// # Safety
///
/// It must not end a critical section that other code counts on, such as [`masked`].
pub unsafe fn unmask() {
    set_interrupt_masks(mask_interrupts() & !IRQ_AND_FIQ);
}

/// Keeps interrupts from this core.
pub fn mask() {
    mask_interrupts();
}

/// Runs `work` with this core's interrupts masked, then puts the masks back as they were.
pub fn masked<R>(work: impl FnOnce() -> R) -> R {
    let before = mask_interrupts();
    let result = work();
    set_interrupt_masks(before);
    result
}
