//! This core's MMU: 4 KiB pages, 39-bit addresses.

use core::arch::naked_asm;
use core::mem::offset_of;

use aarch64_cpu::registers::{Readable, SCTLR_EL1};

use super::layout::{LAYOUT, Layout};

pub(crate) const ADDRESS_BITS: u32 = 39;

/// Attribute 0 is Device-nGnRE; attribute 1 is Normal, write-back.
const MAIR: u64 = 0xff04;
/// Walks are write-back and inner shareable, and the upper half is off.
const TCR: u64 = (64 - ADDRESS_BITS as u64) | 1 << 8 | 1 << 10 | 3 << 12 | 1 << 23 | 2 << 30;
/// The bits that are reserved as 1 in Armv8.0.
pub(crate) const SCTLR_OFF: u64 = 0x30d0_0800;
/// MMU, data cache, stack alignment check, instruction cache.
const SCTLR_ON: u64 = SCTLR_OFF | 1 | 1 << 2 | 1 << 3 | 1 << 12;

pub(crate) fn is_on() -> bool {
    SCTLR_EL1.is_set(SCTLR_EL1::M)
}

/// Turns on this core's MMU and caches.
///
/// # Safety
///
/// The tables must be complete. It uses no stack, and changes only `x0` and `x1`.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn enable() {
    naked_asm!(
        "dsb sy",
        "ldr x0, ={mair}",
        "msr mair_el1, x0",
        "mrs x1, id_aa64mmfr0_el1", // the physical address size: the core's, up to 40 bits
        "and x1, x1, #0xf",
        "mov x0, #2",
        "cmp x1, x0",
        "csel x1, x1, x0, lo",
        "ldr x0, ={tcr}",
        "orr x0, x0, x1, lsl #32",
        "msr tcr_el1, x0",
        "ldr x0, ={layout}",
        "ldr x0, [x0, #{tables}]",
        "msr ttbr0_el1, x0",
        "isb",
        "tlbi vmalle1", // neither the TLB nor the instruction cache need be empty at entry
        "ic iallu",
        "dsb nsh",
        "isb",
        "ldr x0, ={sctlr}",
        "msr sctlr_el1, x0",
        "isb",
        "ret",
        ".ltorg",
        layout = sym LAYOUT,
        mair = const MAIR,
        sctlr = const SCTLR_ON,
        tables = const offset_of!(Layout, tables),
        tcr = const TCR,
    )
}

/// As [`enable`], for a core that has written to `start..end` with its caches off. A hypervisor or
/// firmware that maps the same memory may have fetched lines meanwhile, which would hide the writes.
///
/// # Safety
///
/// As for [`enable`]. The range must include this core's stack.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn enable_after_writes(start: usize, end: usize) {
    naked_asm!(
        "mov x4, x30",
        "bl {clean_and_invalidate}",
        "mov x30, x4",
        "b {enable}",
        enable = sym enable,
        clean_and_invalidate = sym clean_and_invalidate,
    )
}

/// Turns off this core's MMU and caches, and writes back what they hold of the image. Caches off
/// comes first, so that no store is left behind in them.
///
/// # Safety
///
/// Afterwards this core must use no exclusive, and no longer sees what other cores write.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn disable() {
    naked_asm!(
        "ldr x0, ={sctlr}",
        "msr sctlr_el1, x0",
        "isb",
        "ldr x1, ={layout}",
        "ldr x0, [x1, #{data}]",
        "ldr x1, [x1, #{image_end}]",
        "b {clean_and_invalidate}",
        ".ltorg",
        data = const offset_of!(Layout, data),
        clean_and_invalidate = sym clean_and_invalidate,
        image_end = const offset_of!(Layout, image_end),
        layout = sym LAYOUT,
        sctlr = const SCTLR_OFF,
    )
}

/// Writes `start..end` back to memory, and drops it from every cache.
///
/// # Safety
///
/// The range must be mapped, or the MMU off. It uses no stack, and changes only `x0`, `x2` and `x3`.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn clean_and_invalidate(start: usize, end: usize) {
    naked_asm!(
        "   dsb sy", // after the stores that went past the caches
        "   mrs x3, ctr_el0",
        "   ubfx x3, x3, #16, #4",
        "   mov x2, #4",
        "   lsl x2, x2, x3",
        "   sub x3, x2, #1",
        "   bic x0, x0, x3",
        "2: dc civac, x0",
        "   add x0, x0, x2",
        "   cmp x0, x1",
        "   b.lo 2b",
        "   dsb sy",
        "   ret",
    )
}
