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
