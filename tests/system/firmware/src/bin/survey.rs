//! Prints what the stub has made of a board: its cores, its tree, and how `virt`'s RAM is mapped.

#![no_std]
#![no_main]

use core::arch::asm;
use core::fmt::from_fn;

use aarch64_cpu::registers::{CNTFRQ_EL0, ID_AA64MMFR0_EL1, MPIDR_EL1, PAR_EL1, Readable};
use bare_left_right_boot::{core_count, core_id, device_tree, entry, println, scope};
use test_firmware as _;

// SAFETY: the linker defines them, and only their addresses are used.
unsafe extern "C" {
    static _start: u8;
    static __layout: u8;
    static __image_end: u8;
}

entry!(main);

fn main() {
    let frequency = CNTFRQ_EL0.get();
    let mpidr = |core| {
        assert_eq!(CNTFRQ_EL0.get(), frequency);
        assert_eq!(core_id(), core);
        MPIDR_EL1.get() & 0xff_ffff
    };
    let mut cores = [mpidr(0); 64];
    for (core, found) in cores.iter_mut().enumerate().take(core_count()).skip(1) {
        *found = scope(|scope| scope.spawn_on(core, move || mpidr(core)).unwrap().join());
    }
    println!("cores {:x?}", &cores[..core_count()]);

    println!("fine-grained traps: {}", ID_AA64MMFR0_EL1.get() >> 56 & 0xf != 0);

    match device_tree() {
        Some(tree) => println!("tree of {} bytes, digest {:x}", tree.len(), digest(tree)),
        None => println!("no tree"),
    }
    let (start, end) = (&raw const _start, &raw const __layout);
    // SAFETY: the image's code, which nothing writes.
    let code = unsafe { core::slice::from_raw_parts(start, end.addr() - start.addr()) };
    println!("code of {} bytes, digest {:x}", code.len(), digest(code));

    let free_ram = (&raw const __image_end).addr()..0x4800_0000;
    let holes = from_fn(|f| {
        let (mut since, mut before) = (0, "normal");
        for page in free_ram.clone().step_by(4096) {
            let now = mapping(page);
            if now != before && before != "normal" {
                write!(f, "{since:#x}..{page:#x} {before}, ")?;
            }
            if now != before {
                (since, before) = (page, now);
            }
        }
        write!(f, "then {before}")
    });
    println!("free RAM: [{holes}]");
}

fn digest(bytes: &[u8]) -> u32 {
    bytes.iter().fold(0, |digest: u32, &byte| digest.wrapping_mul(31).wrapping_add(byte.into()))
}

fn mapping(address: usize) -> &'static str {
    // SAFETY: asks the MMU about an address, and changes only `PAR_EL1`.
    unsafe { asm!("at s1e1r, {}", "isb", in(reg) address) };
    match PAR_EL1.get() {
        answer if answer & 1 != 0 => "unmapped",
        answer if answer >> 56 == 0xff => "normal",
        _ => "device",
    }
}
