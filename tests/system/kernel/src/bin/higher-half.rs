//! A higher-half kernel that never turns its MMU on, with a shell of one-key commands.
//!
//! It runs at its physical address, so it must follow no absolute pointer: it cannot format text.

#![no_std]
#![no_main]

use core::arch::{asm, global_asm};
use core::panic::PanicInfo;

use foreign_kernel::{Uart, halt};
use smccc::{Hvc, psci};

global_asm!(
    ".section .text.start, \"ax\"",
    ".global _start",
    "_start: adr x1, _start",
    "   adrp x2, __stack_end",
    "   mov sp, x2",
    "   mov x2, #(3 << 20)",
    "   msr cpacr_el1, x2",
    "   isb",
    "   b {main}",
    // Each loop follows a function that has a size, and must not get its name.
    ".type first_neighbour, %function",
    "first_neighbour: ret",
    ".size first_neighbour, 4",
    ".global label_without_size",
    "label_without_size: nop",
    "1: b 1b",
    ".type second_neighbour, %function",
    "second_neighbour: ret",
    ".size second_neighbour, 4",
    "2: b 2b",
    main = sym main,
);

const DEVICE_TREE_MAGIC: u32 = 0xd00d_feed;

extern "C" fn main(device_tree: *const u32, start: usize) -> ! {
    if start == 0x4028_0000 {
        Uart::send(b"at its link address\n");
    }
    // SAFETY: QEMU passes null, or the address of a tree.
    if !device_tree.is_null() && unsafe { device_tree.read() }.swap_bytes() == DEVICE_TREE_MAGIC {
        Uart::send(b"x0 is the device tree\n");
    }
    Uart::send(b"ready\n");
    loop {
        run(Uart::receive());
    }
}

fn run(key: u8) {
    match key {
        b'o' => _ = psci::system_off::<Hvc>(),
        b'r' => _ = psci::system_reset::<Hvc>(),
        b'p' => Uart::send(b"panicked at src/main.rs:1:2:\non fire\n"),
        b'h' => halt(),
        // SAFETY: it loops for ever.
        b'l' => unsafe { asm!("b label_without_size", options(noreturn)) },
        // SAFETY: so does the instruction after the second neighbour.
        b'n' => unsafe { asm!("b label_without_size + 12", options(noreturn)) },
        _ => Uart::send(&[b'<', key, b'>']),
    }
}

#[panic_handler]
fn panic(_: &PanicInfo<'_>) -> ! {
    halt()
}
