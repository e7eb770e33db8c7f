//! Measuring stack, by painting it.

use core::arch::asm;
use core::hint::black_box;

/// The bytes of stack that `work` uses. It panics if that is too much to measure.
#[inline(never)]
pub fn stack_of(work: &mut dyn FnMut()) -> usize {
    const PAINT: u64 = 0x5a5a_1234_a5a5_4321;
    const WORDS: usize = 4096;
    let work = black_box(work);
    let (top, deepest): (*mut u64, *mut u64);
    // SAFETY: the words below the stack pointer are in our stack, and unused. The loops are asm
    // because unoptimised ones make calls, which would spoil the paint.
    unsafe {
        asm!(
            "mov {top}, sp",
            "sub {at}, {top}, #{bytes}",
            "2: str {paint}, [{at}], #8",
            "cmp {at}, {top}",
            "b.ne 2b",
            top = out(reg) top,
            at = out(reg) _,
            paint = in(reg) PAINT,
            bytes = const WORDS * 8,
        );
        work();
        asm!(
            "sub {at}, {top}, #{bytes}",
            "2: ldr {word}, [{at}]",
            "cmp {word}, {paint}",
            "b.ne 3f",
            "add {at}, {at}, #8",
            "cmp {at}, {top}",
            "b.ne 2b",
            "3:",
            top = in(reg) top,
            at = out(reg) deepest,
            word = out(reg) _,
            paint = in(reg) PAINT,
            bytes = const WORDS * 8,
        );
    }
    let bytes = top.addr() - deepest.addr();
    // A frame need not touch all of itself, but a stack probe touches every page.
    assert!(bytes <= WORDS * 8 - 4096, "it may have used more stack than was painted");
    bytes
}
