//! Leaving EL3 and EL2.
//!
//! Most control registers hold unknown values after reset, and a loader may leave anything in them.
//! So each one that can trap EL1 is written here. The list follows Linux's `booting.rst` and
//! `el2_setup.h`. Extensions that the stub does not support may stay trapped, and their use is then
//! reported. MPAM is left alone, since firmware that does not know of it traps even the set-up.
//!
//! `HCRX_EL2` and the fine-grained traps have that hazard too. Unless firmware at EL3 has enabled
//! them, they do nothing and a write traps to it. Trusted Firmware-A's defaults leave them off, and
//! EL2 cannot read that setting. So below EL3 they are written only where they are known to matter.

use core::arch::naked_asm;

use super::mmu;

/// As `SPSR_ELx`: EL1 on its own stack, with every exception masked.
pub(crate) const EL1_MASKED: u64 = 0x3c5;

/// As `SCTLR_EL2` and `SCTLR_EL3`: little-endian, with the MMU and caches off.
const SCTLR_ABOVE_EL1: u64 = 0x30c5_0830;

/// Returns at EL1 with the MMU off, and with nothing that the stub uses trapped to a higher level.
///
/// From EL3 it goes to Secure EL1. Every interrupt is Secure after reset, so Non-secure code
/// could not set up the GIC.
///
/// `x0` and `x1` are the vectors for the level that it leaves: those of `cpu::probe` for now, and
/// the second for later traps. FP and SIMD are enabled before anything that may fault, so that Rust
/// code can report the fault at the level that took it.
///
/// # Safety
///
/// Only for `_start`. It uses no stack, and changes `x0` to `x6`, and `x17`.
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
        "   ldr x0, ={sctlr_above_el1}",
        "   msr sctlr_el3, x0",
        "   isb",
        "   msr sctlr_el1, x3",
        "   msr mdcr_el3, xzr",
        "   msr cntvoff_el2, xzr",       // it offsets Secure EL1's virtual timer too
        "   msr cntps_ctl_el1, xzr",     // the secure timer is off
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
        "   adr x0, 9f",
        "   msr elr_el3, x0",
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
        "   ldr x0, ={sctlr_above_el1}",
        "   msr sctlr_el2, x0",
        "   msr cnthp_ctl_el2, xzr",
        "   msr hstr_el2, xzr",
        "   msr vttbr_el2, xzr",         // one VMID on all cores, for TLB broadcasts
        "   mrs x0, midr_el1",           // what EL1 sees as its identity
        "   msr vpidr_el2, x0",
        "   mrs x0, mpidr_el1",
        "   msr vmpidr_el2, x0",

        // Debug is not trapped, and EL1 gets all the performance counters, if the PMU is Arm's.
        "   mrs x0, id_aa64dfr0_el1",
        "   ubfx x0, x0, #8, #4",
        "   cmp x0, #0xf",
        "   csel x0, x0, xzr, ne",
        "   cbz x0, 71f",
        "   mrs x0, pmcr_el0",
        "   ubfx x0, x0, #11, #5",
        "71: msr mdcr_el2, x0",

        // Each of the following exists only if an ID register says so.
        "   mrs x4, id_aa64mmfr1_el1",
        "   tst x4, #(0xf << 16)",
        "   b.eq 72f",
        "   msr s3_0_c10_c4_3, xzr",     // LORC_EL1
        "72: mrs x3, id_aa64pfr0_el1",
        "   ubfx x3, x3, #12, #4",       // not 0 if there is an EL3
        "   tst x4, #(0xf << 40)",
        "   b.eq 73f",
        ".if {uses_mops} == 0",
        "   cbnz x3, 73f",
        ".endif",
        "   mov x0, #(1 << 11)",         // allow the memory copy instructions
        "   msr s3_4_c1_c2_2, x0",       // HCRX_EL2
        "73: mrs x4, id_aa64mmfr0_el1",
        "   ubfx x4, x4, #56, #4",       // the version of the fine-grained traps
        "   cbz x4, 79f",
        "   cbz x3, 77f",

        // Visit EL1, and use the registers that the stub needs. If one traps, firmware has enabled
        // the fine-grained traps. If none does, the read at 75 comes back here.
        "   mrs x5, tpidr_el1",
        "   adr x0, 76f",
        "   msr tpidr_el1, x0",
        "   mrs x6, hcr_el2",
        "   orr x0, x6, #(1 << 18)",     // trap the ID registers
        "   msr hcr_el2, x0",
        "   mov x0, #{el1_masked}",
        "   msr spsr_el2, x0",
        "   adr x0, 74f",
        "   msr elr_el2, x0",
        "   eret",
        "74:",
        ".irp name, sctlr, cpacr, mair, tcr, ttbr0, vbar, tpidr, mdscr, esr, far",
        "   mrs x0, \\name\\()_el1",
        "   msr \\name\\()_el1, x0",
        ".endr",
        "   mrs x0, mpidr_el1",
        "   mrs x0, ctr_el0",
        "   tlbi vmalle1",
        "   ic iallu",
        "75: mrs x0, id_aa64pfr0_el1",
        "76: msr tpidr_el1, x5",
        "   msr hcr_el2, x6",
        "   mrs x0, elr_el2",
        "   adr x5, 75b",
        "   cmp x0, x5",
        "   b.eq 79f",

        "77: msr s3_4_c1_c1_4, xzr",     // HFGRTR_EL2
        "   msr s3_4_c1_c1_5, xzr",      // HFGWTR_EL2
        "   msr s3_4_c1_c1_6, xzr",      // HFGITR_EL2
        "   msr s3_4_c3_c1_4, xzr",      // HDFGRTR_EL2
        "   msr s3_4_c3_c1_5, xzr",      // HDFGWTR_EL2
        "   mrs x0, id_aa64pfr0_el1",
        "   tst x0, #(0xf << 44)",       // the activity monitors
        "   b.eq 78f",
        "   msr s3_4_c3_c1_6, xzr",      // HAFGRTR_EL2
        "78: cbnz x3, 79f",              // firmware enables the second set apart from the first
        "   cmp x4, #2",
        "   b.lo 79f",
        "   msr s3_4_c3_c1_0, xzr",      // HDFGRTR2_EL2
        "   msr s3_4_c3_c1_1, xzr",      // HDFGWTR2_EL2
        "   msr s3_4_c3_c1_2, xzr",      // HFGRTR2_EL2
        "   msr s3_4_c3_c1_3, xzr",      // HFGWTR2_EL2
        "   msr s3_4_c3_c1_7, xzr",      // HFGITR2_EL2
        "79: cbz x2, 8f",
        "   mov x0, #0xf",
        "   msr icc_sre_el2, x0",
        "   isb",
        "   mrs x0, icc_sre_el2",        // EL3 may keep the GIC in its version 2 mode,
        "   tbz x0, #0, 8f",             // in which the next register traps
        "   msr ich_hcr_el2, xzr",
        "8: msr vbar_el2, x1",
        "   mov x0, #{el1_masked}",
        "   msr spsr_el2, x0",
        "   adr x0, 9f",
        "   msr elr_el2, x0",
        "   eret",

        // EL1, whose registers no firmware has set up.
        "9: msr mdscr_el1, xzr",         // no single steps or breakpoints
        "   msr cntkctl_el1, xzr",
        "   msr cntp_ctl_el0, xzr",      // no timer interrupt before the user asks for one
        "   msr cntv_ctl_el0, xzr",
        "   ret",
        ".ltorg",
        sctlr = const mmu::SCTLR_OFF,
        sctlr_above_el1 = const SCTLR_ABOVE_EL1,
        el1_masked = const EL1_MASKED,
        uses_mops = const cfg!(uses_mops) as u8,
    )
}
