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
    // As a compiler signs a return address, in the instructions that older cores ignore.
    ".global signs_its_frame",
    "signs_its_frame: .cfi_startproc",
    "   mrs x0, sctlr_el1",
    "   orr x0, x0, #(1 << 31)",
    "   msr sctlr_el1, x0",
    "   isb",
    "   paciasp",
    "   .cfi_negate_ra_state",
    "   stp x29, x30, [sp, #-16]!",
    "   .cfi_def_cfa_offset 16",
    "   .cfi_offset x30, -8",
    "   bl {halt}",
    "   .cfi_endproc",
    ".global exception_entry",
    "exception_entry: bl {halt}",
    ".global idle_at_el0",
    "idle_at_el0: adr x0, 3f",
    "   msr elr_el1, x0",
    "   msr spsr_el1, xzr",
    "   mov x0, #0",
    "   eret",
    "3: b 3b",
    halt = sym halt,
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
        // SAFETY: it halts.
        b's' => unsafe { asm!("bl signs_its_frame", options(noreturn)) },
        // SAFETY: so does this.
        b'e' => unsafe { asm!("bl exception_entry", options(noreturn)) },
        b'g' => generic(),
        b'z' => {
            let entry: u64;
            // SAFETY: it only takes an address.
            unsafe { asm!("adr {}, idle_at_el0", out(reg) entry) };
            _ = psci::cpu_on::<Hvc>(1, entry, 0);
        }
        _ => Uart::send(&[b'<', key, b'>']),
    }
}

/// The name is as long as the v0 mangling makes those of generic functions.
#[unsafe(export_name = "<Cell<fn() -> Option<Result<[u8; 256], Blocked>>, 8> as Trait>::read::<Option<u8>, u16>")]
fn generic() {
    halt()
}

#[panic_handler]
fn panic(_: &PanicInfo<'_>) -> ! {
    halt()
}
