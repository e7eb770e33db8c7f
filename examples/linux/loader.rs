//! What a board's loader must do, with both images in memory: start the firmware's core by PSCI,
//! and then enter Linux. `run.sh` loads the files at these addresses.
//!
//! On a board, also check the status in `x0`, and pause while the firmware sets up its timer.

#![no_std]
#![no_main]

core::arch::global_asm!(
    ".global _start",
    "_start:",
    "   ldr x0, =0xc4000003", // CPU_ON
    "   mov x1, #2",          // the core's MPIDR
    "   ldr x2, =0x4f000000", // the firmware
    "   hvc #0",              // `smc` on most boards
    "   ldr x0, =0x48000000", // the device tree
    "   mov x1, #0",
    "   mov x2, #0",
    "   mov x3, #0",
    "   ldr x4, =0x40200000", // Linux
    "   br x4",
);

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    unreachable!("it has no Rust code")
}
