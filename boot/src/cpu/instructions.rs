//! Instructions that the compiler must not move memory accesses across. The ones in
//! `aarch64-cpu` are `nomem`, so it would.

use core::arch::asm;

use aarch64_cpu::registers::{DAIF, Readable};
use spin::RelaxStrategy;

#[inline]
pub(crate) fn wait_for_event() {
    // SAFETY: a hint changes no state.
    unsafe { asm!("wfe", options(nostack, preserves_flags)) }
}

/// For a loop that polls until a deadline, where nothing would end a `wfe` in time. An emulator that
/// runs one core at a time may otherwise never get to the core that is waited for.
#[inline]
pub(crate) fn let_others_run() {
    // SAFETY: a hint changes no state.
    unsafe { asm!("yield", options(nostack, preserves_flags)) }
}

/// Checks first and sleeps second. An event sent in between is remembered, so none is lost.
#[inline]
pub(crate) fn sleep_until(mut done: impl FnMut() -> bool) {
    while !done() {
        wait_for_event();
    }
}

/// Makes a lock's waiters sleep. It has no unlock side: call [`wake_all`] after unlocking.
pub(crate) struct WaitForEvent;

impl RelaxStrategy for WaitForEvent {
    fn relax() {
        wait_for_event();
    }
}

/// Call after the store that sleepers wait for. The `dsb` makes it visible before they wake.
#[inline]
pub(crate) fn wake_all() {
    // SAFETY: a barrier and a hint change no state.
    unsafe { asm!("dsb sy", "sev", options(nostack, preserves_flags)) }
}

/// Stops this core for good. A pending interrupt ends each `wfi` at once, but no `wfe`.
pub(crate) fn park() -> ! {
    loop {
        // SAFETY: masking and waiting touch no memory.
        unsafe { asm!("msr daifset, #0xf", "wfi", "wfe", options(nostack, preserves_flags)) }
    }
}

// Bits of `DAIF`.
pub(crate) const FIQ_MASK: u64 = 1 << 6;
pub(crate) const IRQ_MASK: u64 = 1 << 7;
/// Set inside each critical section of the stub's, where safe code must not unmask. The IRQ mask
/// cannot say that, since cores start with it set. This is the debug mask, which has no other use
/// here, and which the processor sets for every handler.
pub(crate) const SECTION_MARK: u64 = if cfg!(feature = "interrupts") { 1 << 9 } else { 0 };

/// Gives a core the masks that its tasks start with. That lets in SErrors: on silicon, a store that
/// no device answers fails later, as one of those. QEMU faults at once.
pub(crate) fn leave_reset_masks() {
    // SAFETY: the vectors are installed, an SError ends the run, and debug exceptions are turned
    // off before they are unmasked.
    unsafe {
        if SECTION_MARK != 0 {
            asm!("msr mdscr_el1, xzr", "isb", "msr daifclr, #8", options(nostack, preserves_flags));
        }
        asm!("msr daifclr, #4", options(nostack, preserves_flags));
    }
}

/// Opens a critical section: masks IRQ and FIQ, and returns the masks as they were.
#[inline]
pub(crate) fn mask_interrupts() -> u64 {
    const MASKS: u64 = (FIQ_MASK | IRQ_MASK | SECTION_MARK) >> 6;
    let before = DAIF.get();
    // SAFETY: masking touches no memory.
    unsafe { asm!("msr daifset, #{}", const MASKS, options(nostack, preserves_flags)) }
    before
}

#[inline]
pub(crate) fn set_interrupt_masks(masks: u64) {
    // SAFETY: the vectors are installed, and handlers are safe functions.
    unsafe { asm!("msr daif, {}", in(reg) masks, options(nostack, preserves_flags)) }
}

/// Returns once every earlier access, to memory or to a device, is complete.
#[inline]
pub(crate) fn finish_accesses() {
    // SAFETY: a barrier changes no state.
    unsafe { asm!("dsb sy", options(nostack, preserves_flags)) }
}
