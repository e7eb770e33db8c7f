//! Accesses that may fault, while the stub finds out what the board really has.

use core::arch::{asm, global_asm};

// The vectors for an exception at the current level, or a trap from a lower one, resume at the
// address in `TPIDR_EL1`, changing only `x17`. That register is the stub's until `main` starts.
// No other exception can come yet, so the rest of the table is left out.
global_asm!(
    ".section .text.probe_vectors, \"ax\"",
    ".balign 2048",
    ".global __probe_vectors",
    "__probe_vectors:",
    ".rept 9",
    ".balign 128",
    "   mrs x17, tpidr_el1",
    "   br x17",
    ".endr",
);

/// Runs one instruction, and returns false if it faulted. Only for the time before `main`.
macro_rules! probe {
    ($instruction:literal, $($operands:tt)*) => {{
        let finished: u64;
        asm!(
            "mrs x20, daif",
            "mrs x21, vbar_el1",
            "mrs x22, tpidr_el1",
            "adr x23, 2f",
            "msr tpidr_el1, x23",
            "adrp x23, __probe_vectors",
            "add x23, x23, :lo12:__probe_vectors",
            "msr vbar_el1, x23",
            "isb",
            "mov x23, #0",
            $instruction,
            "dsb sy",
            "isb",
            "mov x23, #1",
            "2: msr vbar_el1, x21",
            "msr tpidr_el1, x22",
            "isb",
            "msr daif, x20",
            $($operands)*
            out("x20") _,
            out("x21") _,
            out("x22") _,
            out("x23") finished,
            clobber_abi("C"),
        );
        finished != 0
    }};
}

/// The aligned word at `address`, or `None` if the load faults.
///
/// # Safety
///
/// Reading there must have no side effect.
pub(crate) unsafe fn read(address: usize) -> Option<u64> {
    let word;
    // SAFETY: as the caller promises.
    unsafe { probe!("ldr x0, [x0]", inout("x0") address => word,) }.then_some(word)
}

/// Returns false if the store faults.
///
/// # Safety
///
/// `address` must be an aligned word that no Rust object owns.
pub(crate) unsafe fn write(address: usize, word: u64) -> bool {
    // SAFETY: as the caller promises.
    unsafe { probe!("str x1, [x0]", in("x0") address, in("x1") word,) }
}

/// Calls the firmware through `smc`, or else `hvc`. `None` if that is undefined: there is none.
///
/// # Safety
///
/// What the firmware does for the call must be sound.
pub(crate) unsafe fn call_firmware(by_smc: bool, function: u32, a: u64, b: u64) -> Option<i32> {
    let mut x0 = u64::from(function);
    // SAFETY: as the caller promises. The calling convention keeps `x18` and up.
    let answered = unsafe {
        if by_smc {
            probe!("smc #0", inout("x0") x0, in("x1") a, in("x2") b, in("x3") 0_u64,)
        } else {
            probe!("hvc #0", inout("x0") x0, in("x1") a, in("x2") b, in("x3") 0_u64,)
        }
    };
    answered.then_some(x0 as i32)
}
