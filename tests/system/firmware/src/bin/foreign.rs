//! A kernel that knows neither defmt nor the boot stub.

#![no_std]
#![no_main]

use qemu_exit::QEMUExit;

core::arch::global_asm!(
    ".global _start",
    "_start: mov x0, #0x41000000",
    "mov sp, x0",
    "mov x0, #(3 << 20)",
    "msr cpacr_el1, x0",
    "isb",
    "b {main}",
    main = sym main,
);

extern "C" fn main() -> ! {
    for &byte in b"plain text\r\n\xff\0no newline" {
        // SAFETY: the data register of `virt`'s UART.
        unsafe { (0x0900_0000 as *mut u8).write_volatile(byte) };
    }
    qemu_exit::AArch64::new().exit(7)
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    qemu_exit::AArch64::new().exit_failure()
}
