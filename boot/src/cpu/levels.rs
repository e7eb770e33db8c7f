//! Leaving EL3 and EL2.

use core::arch::naked_asm;

use super::mmu;

/// As `SPSR_ELx`: EL1 on its own stack, with every exception masked.
pub(crate) const EL1_MASKED: u64 = 0x3c5;

/// Returns at EL1 with the MMU off, and with nothing that the stub uses trapped to a higher level.
///
/// From EL3 it goes to Secure EL1. Every interrupt is Secure after reset, so Non-secure code
/// could not set up the GIC.
///
/// `x0` and `x1` are the vectors for the level that it leaves: the first for a fault in here, and
/// the second for later traps. FP and SIMD are enabled before anything that may fault, so that Rust
/// code can report the fault at the level that took it.
///
/// # Safety
///
/// Only for `_start`. It uses no stack, and changes `x0` to `x4`.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn enter_el1() {
    naked_asm!(
        "   ldr x3, ={sctlr}",
        "   mrs x2, id_aa64pfr0_el1",
        "   ubfx x2, x2, #24, #4",       // not 0 if the GIC has system registers
        "   mrs x4, CurrentEL",
        "   cmp x4, #(2 << 2)",
        "   b.eq 5f",
        "   b.hi 2f",
        "   msr sctlr_el1, x3",
        "   ret",

        // EL3.
        "2: msr vbar_el3, x0",
        "   msr cptr_el3, xzr",
        "   isb",
        "   msr sctlr_el1, x3",
        "   msr mdcr_el3, xzr",
        "   msr cntvoff_el2, xzr",       // it offsets Secure EL1's virtual timer too
        "   mov x0, #(1 << 11 | 1 << 10 | 1 << 7 | 3 << 4)", // secure timer, AArch64, no `smc`
        "   msr scr_el3, x0",
        // These cores take part in coherency only once CPUECTLR_EL1.SMPEN is set. A lower level
        // may trap on the write, and other cores lack the register.
        "   mrs x0, midr_el1",
        "   ubfx x4, x0, #24, #8",
        "   cmp x4, #0x41",              // Arm
        "   b.ne 3f",
        "   ubfx x0, x0, #4, #12",
        "   sub x0, x0, #0xd00",
        "   cmp x0, #9",
        "   b.hi 3f",
        "   mov x4, #(1 << 3 | 1 << 4 | 1 << 7 | 1 << 8 | 1 << 9)", // A53, A35, A57, A72, A73
        "   lsr x4, x4, x0",
        "   tbz x4, #0, 3f",
        "   mrs x0, s3_1_c15_c2_1",
        "   orr x0, x0, #(1 << 6)",
        "   msr s3_1_c15_c2_1, x0",
        "   isb",
        "3: cbz x2, 4f",
        "   mov x0, #0xf",
        "   msr icc_sre_el3, x0",
        "4: msr vbar_el3, x1",
        "   mov x0, #{el1_masked}",
        "   msr spsr_el3, x0",
        "   msr elr_el3, x30",
        "   eret",

        // EL2. QEMU resets these registers to useful values; silicon need not.
        "5: msr vbar_el2, x0",
        "   mov x0, #(1 << 31)",         // EL1 is AArch64
        "   orr x0, x0, #(1 << 29)",     // no `hvc`
        "   mrs x4, id_aa64mmfr1_el1",
        "   tst x4, #(0xf << 8)",
        "   b.ne 6f",
        "   msr hcr_el2, x0",
        "   isb",
        "   mov x0, #0x33ff",            // FP and SIMD are not trapped
        "   msr cptr_el2, x0",
        "   msr sctlr_el1, x3",
        "   mov x0, #3",                 // nor are the counter and the timer
        "   b 7f",
        // A core with the host extensions may have E2H fixed at 1, and need not say so. Setting it
        // is right on all of them. The same three registers then have other layouts or names.
        "6: orr x0, x0, #(1 << 34)",
        "   msr hcr_el2, x0",
        "   isb",
        "   mov x0, #(3 << 20)",
        "   msr cptr_el2, x0",
        "   msr s3_5_c1_c0_0, x3",       // SCTLR_EL12
        "   mov x0, #(3 << 10)",
        "7: msr cnthctl_el2, x0",
        "   msr cntvoff_el2, xzr",
        "   msr hstr_el2, xzr",
        "   mrs x0, mdcr_el2",           // debug is not trapped; keep the number of counters
        "   and x0, x0, #0x1f",
        "   msr mdcr_el2, x0",
        "   msr vttbr_el2, xzr",         // one VMID on all cores, for TLB broadcasts
        "   mrs x0, midr_el1",           // what EL1 sees as its identity
        "   msr vpidr_el2, x0",
        "   mrs x0, mpidr_el1",
        "   msr vmpidr_el2, x0",
        "   cbz x2, 8f",
        "   mov x0, #0xf",
        "   msr icc_sre_el2, x0",
        "   isb",
        "   mrs x0, icc_sre_el2",        // EL3 may keep the GIC in its version 2 mode,
        "   tbz x0, #0, 8f",             // in which the next register traps
        "   msr ich_hcr_el2, xzr",
        "8: msr vbar_el2, x1",
        "   mov x0, #{el1_masked}",
        "   msr spsr_el2, x0",
        "   msr elr_el2, x30",
        "   eret",
        ".ltorg",
        sctlr = const mmu::SCTLR_OFF,
        el1_masked = const EL1_MASKED,
    )
}
