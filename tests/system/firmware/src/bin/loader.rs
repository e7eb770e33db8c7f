//! A loader for `virt`, which hands over as a board's would. The test puts its parameters in memory.
//!
//! | At `PARAMETERS` plus | Is |
//! |---|---|
//! | 0 | where to enter the image |
//! | 8 | what to pass in `x0` |
//! | 16 | the core that enters, or -1 for every core that runs, or -2 for that with core 0 late |
//! | 24 | 0, or the `SCR_EL3` with which to go from EL3 to EL2 |
//! | 32 | pairs of an address and a 32-bit value to store first, up to an address of 0 |
//! | 0x100 | a spin table, for the other cores at EL3 |

#![no_std]
#![no_main]

const PARAMETERS: u64 = 0x4710_0000;

core::arch::global_asm!(
    ".global _start",
    "_start: ldr x9, ={parameters}",
    "   add x1, x9, #32",
    "1: ldp x2, x3, [x1], #16",
    "   cbz x2, 2f",
    "   str w3, [x2]",
    "   b 1b",

    "2: ldp x2, x0, [x9]",
    "   ldp x1, x7, [x9, #16]",
    "   mrs x4, mpidr_el1",
    "   and x4, x4, #0xffffff",
    "   mrs x5, CurrentEL",
    "   cmp x5, #(2 << 2)",
    "   ccmp x7, #0, #0, ne",
    "   b.eq 3f",                        // neither at EL2, nor going there
    "   mov x6, #(1 << 34)",             // leave E2H set, where there is one
    "   orr x6, x6, #(1 << 31)",         // EL1 is AArch64
    "   msr hcr_el2, x6",
    "   mrs x6, id_aa64mmfr0_el1",       // leave the fine-grained traps on, where there are any
    "   tst x6, #(0xf << 56)",
    "   b.eq 3f",
    "   mov x6, #-1",
    "   msr s3_4_c1_c1_4, x6",           // HFGRTR_EL2
    "   msr s3_4_c1_c1_5, x6",           // HFGWTR_EL2
    "   msr s3_4_c1_c1_6, x6",           // HFGITR_EL2
    "   msr s3_4_c3_c1_4, x6",           // HDFGRTR_EL2
    "   msr s3_4_c3_c1_5, x6",           // HDFGWTR_EL2
    "   msr s3_4_c1_c2_2, x6",           // HCRX_EL2
    "3: cmp x1, x4",
    "   ccmn x1, #1, #4, ne",
    "   b.eq 8f",
    "   cmn x1, #2",
    "   b.ne 4f",
    "   cbnz x4, 8f",
    "   mov x6, #256",                   // under `-icount`, each lets the others run
    "7: yield",
    "   subs x6, x6, #1",
    "   b.ne 7b",
    "8: cbnz x7, 9f",
    "   br x2",
    "9: msr scr_el3, x7",
    "   mov x6, #0x3c9",                 // EL2, masked
    "   msr spsr_el3, x6",
    "   msr elr_el3, x2",
    "   eret",

    "4: cmp x5, #(3 << 2)",
    "   b.eq 5f",
    "   mov x3, x0",
    "   ldr x0, =0xc4000003",            // CPU_ON
    "   hvc #0",
    "   ldr x0, =0x84000002",            // CPU_OFF
    "   hvc #0",

    "5: add x9, x9, #0x100",
    "   msr cntfrq_el0, xzr",            // as after reset
    "6: wfe",
    "   ldr x2, [x9, x4, lsl #3]",
    "   cbz x2, 6b",
    "   mov x0, #0",
    "   br x2",
    parameters = const PARAMETERS,
);

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    unreachable!("it has no Rust code")
}
