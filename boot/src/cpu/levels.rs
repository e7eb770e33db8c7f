//! Leaving EL3 and EL2.

use core::arch::naked_asm;

use super::mmu;

/// Returns at EL1 with the MMU off, and with nothing trapped to the level that it left.
///
/// From EL3 it goes to Secure EL1. Every interrupt is Secure after reset, so Non-secure code
/// could not set up the GIC.
///
/// # Safety
///
/// Only for `_start`. It uses no stack, and changes `x0` to `x2`.
#[unsafe(naked)]
pub(crate) unsafe extern "C" fn enter_el1() {
    naked_asm!(
        "   ldr x0, ={sctlr}",
        "   msr sctlr_el1, x0",
        "   mrs x2, id_aa64pfr0_el1",
        "   ubfx x2, x2, #24, #4",       // not 0 if the GIC has system registers
        "   mrs x0, CurrentEL",
        "   cmp x0, #(2 << 2)",
        "   b.eq 5f",
        "   b.hi 2f",
        "   ret",

        // EL3. These cores take part in coherency only once CPUECTLR_EL1.SMPEN is set. A lower
        // level may trap on the write, and other cores lack the register.
        "2: mrs x0, midr_el1",
        "   ubfx x1, x0, #24, #8",
        "   cmp x1, #0x41",              // Arm
        "   b.ne 3f",
        "   ubfx x0, x0, #4, #12",
        "   sub x0, x0, #0xd00",
        "   cmp x0, #9",
        "   b.hi 3f",
        "   mov x1, #(1 << 3 | 1 << 4 | 1 << 7 | 1 << 8 | 1 << 9)", // A53, A35, A57, A72, A73
        "   lsr x1, x1, x0",
        "   tbz x1, #0, 3f",
        "   mrs x0, s3_1_c15_c2_1",
        "   orr x0, x0, #(1 << 6)",
        "   msr s3_1_c15_c2_1, x0",
        "   isb",
        "3: cbz x2, 4f",
        "   mov x0, #0xf",
        "   msr icc_sre_el3, x0",
        "4: msr cptr_el3, xzr",
        "   msr mdcr_el3, xzr",
        "   mov x0, #(1 << 11 | 1 << 10 | 1 << 7 | 3 << 4)", // secure timer, AArch64, no `smc`
        "   msr scr_el3, x0",
        "   mov x0, #{el1_masked}",
        "   msr spsr_el3, x0",
        "   msr elr_el3, x30",
        "   eret",

        // EL2. QEMU resets these registers to useful values; silicon need not.
        "5: cbz x2, 6f",
        "   mov x0, #0xf",
        "   msr icc_sre_el2, x0",
        "   isb",
        "   msr ich_hcr_el2, xzr",
        "6: mov x0, #(1 << 31)",         // EL1 is AArch64
        "   orr x0, x0, #(1 << 29)",     // no `hvc`
        "   msr hcr_el2, x0",
        "   mov x0, #0x33ff",            // FP and SIMD are not trapped
        "   msr cptr_el2, x0",
        "   msr hstr_el2, xzr",
        "   mrs x0, mdcr_el2",           // nor is debug; keep the number of counters
        "   and x0, x0, #0x1f",
        "   msr mdcr_el2, x0",
        "   mov x0, #3",                 // nor are the counter and the timer
        "   msr cnthctl_el2, x0",
        "   msr cntvoff_el2, xzr",
        "   msr vttbr_el2, xzr",         // one VMID on all cores, for TLB broadcasts
        "   mrs x0, midr_el1",           // what EL1 sees as its identity
        "   msr vpidr_el2, x0",
        "   mrs x0, mpidr_el1",
        "   msr vmpidr_el2, x0",
        "   mov x0, #{el1_masked}",
        "   msr spsr_el2, x0",
        "   msr elr_el2, x30",
        "   eret",
        ".ltorg",
        sctlr = const mmu::SCTLR_OFF,
        el1_masked = const 0x3c5,
    )
}
