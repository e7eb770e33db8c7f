//! From the first instruction to Rust at EL1. Every core enters at `_start`, however it started.
//!
//! With the MMU off all memory is Device memory, where exclusives may never succeed. So nothing
//! here uses one, and the primary is known by its MPIDR, not elected.

use core::arch::global_asm;
use core::mem::offset_of;

use crate::board::{BOARD, Board};
use crate::cpu::layout::{LAYOUT, Layout, PAGE};
use crate::cpu::levels::enter_el1;
use crate::cpu::mmu;
use crate::cpu::roster::{ROSTER, Roster};
use crate::output::vectors;
use crate::start;

/// The affinity fields of `MPIDR_EL1`.
const AFFINITY: u64 = 0xff_00ff_ffff;

global_asm!(
    ".section .text.reset, \"ax\"",
    ".global _start",
    ".type _start, %function",
    "_start:",
    // The Linux arm64 header, which tells the loader of a raw image where to put it.
    "   b 1f",
    "   .word 0",
    "   .quad __load_offset, __image_size, 0b1010, 0, 0, 0", // 4 KiB pages; do not move it
    "   .ascii \"ARM\\x64\"",
    "   .word 0",

    "1: msr daifset, #0xf",
    "   adr x1, _start",                 // loaded elsewhere, not even the console can be found
    "   ldr x2, =_start",
    "   cmp x1, x2",
    "   b.ne 9f",
    "   mov x19, x0",                    // the device tree, or 0
    "   mrs x20, CurrentEL",
    "   lsr x20, x20, #2",
    "   bl {enter_el1}",
    "   msr spsel, #1",
    "   mov x0, #(3 << 20)",             // FP and SIMD, on every core
    "   msr cpacr_el1, x0",
    "   msr tpidr_el1, xzr",
    "   ldr x0, ={vectors}",
    "   msr vbar_el1, x0",
    "   isb",
    ".arch_extension fp",
    "   msr fpcr, xzr",
    "   ldr x21, ={layout}",
    "   mrs x22, mpidr_el1",
    "   ldr x0, ={affinity}",
    "   and x22, x22, x0",
    "   ldr x0, ={board}",
    "   ldr x0, [x0, #{primary}]",
    "   cmp x0, x22",
    "   b.ne 4f",

    // The primary. A loader may have left cache lines for memory that we now write with the
    // caches off. They would hide those writes once the caches are on, so they go first.
    "   mrs x0, ctr_el0",
    "   ubfx x0, x0, #16, #4",
    "   mov x2, #4",
    "   lsl x2, x2, x0",
    "   ldr x0, [x21, #{data}]",
    "   ldr x1, [x21, #{image_end}]",
    "2: dc civac, x0",
    "   add x0, x0, x2",
    "   cmp x0, x1",
    "   b.lo 2b",
    "   dsb sy",
    "   ldr x0, [x21, #{bss}]",          // zero .bss and the translation tables
    "   ldr x1, [x21, #{window}]",
    "3: stp xzr, xzr, [x0], #16",
    "   cmp x0, x1",
    "   b.lo 3b",
    "   mov x23, #0",
    "   ldr x24, ={primary_main}",
    "   b 8f",

    // A secondary. It waits for the roster, which the primary writes once its own MMU is on.
    "4: ldr x1, ={roster}",
    "5: ldr x2, [x1, #{roster_len}]",
    "   cbnz x2, 6f",
    "   wfe",
    "   b 5b",
    "6: dmb sy",                         // pairs with the cleaning in `Roster::publish`
    "   add x1, x1, #{roster_mpidrs}",
    "   mov x23, #0",
    "7: add x23, x23, #1",
    "   cmp x23, x2",
    "   b.hs 9f",
    "   ldr x0, [x1, x23, lsl #3]",
    "   cmp x0, x22",
    "   b.ne 7b",
    "   msr tpidr_el1, x23",
    "   bl {enable_mmu}",                // before the stack is used
    "   ldr x24, ={secondary_main}",

    "8: ldr x0, [x21, #{stacks}]",
    "   ldr x1, [x21, #{stack_stride}]",
    "   ldr x2, [x21, #{stack_size}]",
    "   madd x0, x23, x1, x0",
    "   add x0, x0, x2",
    "   add sp, x0, #{page}",
    "   mov x0, x19",
    "   mov x1, x20",
    "   mov x29, #0",
    "   mov x30, #0",                    // where a backtrace ends
    "   br x24",

    "9: wfi",                            // also for a core that the image has no stack for
    "   b 9b",
    ".ltorg",
    ".size _start, . - _start",
    affinity = const AFFINITY,
    board = sym BOARD,
    bss = const offset_of!(Layout, bss),
    data = const offset_of!(Layout, data),
    enable_mmu = sym mmu::enable,
    enter_el1 = sym enter_el1,
    image_end = const offset_of!(Layout, image_end),
    layout = sym LAYOUT,
    page = const PAGE,
    primary = const offset_of!(Board, primary),
    primary_main = sym start::primary,
    roster = sym ROSTER,
    roster_len = const offset_of!(Roster, len),
    roster_mpidrs = const offset_of!(Roster, mpidrs),
    secondary_main = sym start::secondary,
    stack_size = const offset_of!(Layout, stack_size),
    stack_stride = const offset_of!(Layout, stack_stride),
    stacks = const offset_of!(Layout, stacks),
    vectors = sym vectors::VECTORS,
    window = const offset_of!(Layout, window),
);
