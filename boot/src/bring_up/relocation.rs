//! Moves the image to its link address, and the device tree out of its way.
//!
//! It is assembly because compiled code may hold absolute addresses, which are wrong until then.

use core::arch::naked_asm;
use core::mem::offset_of;

use super::early_failure;
use crate::board::device_tree::{MAGIC, MAX_SIZE};
use crate::cpu::layout::{LAYOUT, Layout, PAGE};
use crate::cpu::mmu;

/// Returns to the caller's code in the moved image. The result is the tree's new address.
///
/// # Safety
///
/// Only for `_start`, on the primary, with the MMU off and the vectors of `cpu::probe`. `offset`
/// is the load address minus the link address. It uses no stack, and keeps `x19` to `x28`.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn relocate(tree: usize, offset: usize) -> usize {
    naked_asm!(
        ".arch_extension simd",
        "   mov x7, x0",
        "   mov x8, x1",
        "   sub x18, x30, x8",           // where to return
        "   ldr x6, ={layout}",
        "   add x6, x6, x8",
        "   ldr x9, [x6, #{text}]",      // x9..x10: where the file belongs
        "   ldr x10, [x6, #{bss}]",
        "   ldr x11, [x6, #{image_end}]",
        "   add x12, x9, x8",            // x12..x13: where it is
        "   add x13, x10, x8",
        "   mov x14, #0",                // the size of the tree, if it must move,
        "   mov x15, x11",               // and where to

        // Plan the tree's move. If there is no whole tree or no room, Rust will say so. Linux reads
        // its tree with the caches on, so a loader need not have written it back to memory.
        "   adr x0, 21f",
        "   msr tpidr_el1, x0",
        "   cbz x7, 21f",
        "   mov x0, x7",
        "   add x1, x7, #8",
        "   bl {clean_and_invalidate}",
        "   ldr x0, [x7]",
        "   ldr w1, ={magic}",
        "   cmp w0, w1",
        "   b.ne 21f",
        "   rev x0, x0",
        "   cmp w0, #{max_size}",
        "   b.hi 21f",
        "   add w0, w0, #7",
        "   and x5, x0, #~7",
        "   mov x0, x7",
        "   add x1, x7, x5",
        "   bl {clean_and_invalidate}",
        "   cmp x7, x11",                // it is clear of the image's place
        "   ccmp x1, x9, #0, lo",
        "   b.ls 21f",
        "   cmp x7, x13",                // the file was loaded over it
        "   ccmp x1, x12, #0, lo",
        "   b.hi 21f",
        "   ldur x1, [x1, #-8]",
        "   add x1, x11, x5",            // above the image, and above the file if that is there
        "   cmp x11, x13",
        "   ccmp x1, x12, #0, lo",
        "   csel x2, x13, x11, hi",
        "   add x1, x2, x5",
        "   ldr x3, [x6, #{ram_end}]",
        "   cmp x1, x3",
        "   b.hi 21f",
        "   mov x14, x5",
        "   mov x15, x2",

        // A loader may have left cache lines for memory that we now write with the caches off.
        // They would hide those writes once the caches are on, so they go first.
        "21: adr x0, 29f",
        "   msr tpidr_el1, x0",
        "   mov x0, x9",
        "   add x1, x15, x14",
        "   bl {clean_and_invalidate}",
        // Check that each page is writable RAM, except those that this code is running in.
        "   mov x0, x9",
        "22: cmp x0, x12",
        "   ccmp x0, x13, #2, hs",
        "   b.lo 23f",
        "   ldr x2, [x0]",
        "   mvn x3, x2",
        "   str x3, [x0]",
        "   ldr x4, [x0]",
        "   str x2, [x0]",
        "   cmp x3, x4",
        "   b.ne 29f",
        "23: add x0, x0, #{page}",
        "   cmp x0, x1",
        "   b.lo 22b",

        // The tree only ever moves up, so copy it backwards.
        "   cbz x14, 25f",
        "24: subs x14, x14, #8",
        "   ldr x0, [x7, x14]",
        "   str x0, [x15, x14]",
        "   b.ne 24b",
        "   mov x7, x15",

        // The copy may overwrite any of this code, so the copy loop (28) is first put where it is
        // safe: at the start of the destination if moving down, and just past its end if moving
        // up. The first 64 bytes of the image wait in `v0` to `v3`, and are written last.
        "25: cbz x8, 27f",
        "   ld1 {{v0.2d-v3.2d}}, [x12]",
        "   adr x0, 28f",
        "   ld1 {{v4.2d-v7.2d}}, [x0]",
        "   cmp x12, x9",
        "   csel x4, x9, x10, hi",
        "   st1 {{v4.2d-v7.2d}}, [x4]",
        "   add x0, x9, #64",            // the first word to write,
        "   sub x1, x10, #8",
        "   sub x2, x10, x0",            // how many bytes,
        "   csel x0, x0, x1, hi",
        "   mov x1, #8",                 // and the step
        "   cneg x1, x1, ls",
        "   adr x5, 26f",
        "   sub x5, x5, x8",
        "   dsb sy",
        "   ic iallu",
        "   dsb sy",
        "   isb",
        "   br x4",
        "26: st1 {{v0.2d-v3.2d}}, [x9]",
        "   dsb sy",
        "   ic iallu",
        "   dsb sy",
        "   isb",
        "27: mov x0, x7",
        "   ret x18",

        ".balign 8",
        "28: ldr x3, [x0, x8]",
        "   str x3, [x0]",
        "   add x0, x0, x1",
        "   subs x2, x2, #8",
        "   b.ne 28b",
        "   dsb sy",
        "   ic iallu",
        "   dsb sy",
        "   isb",
        "   br x5",

        "29: mov x1, x8",
        "   mov x2, x9",
        "   b {no_memory}",
        ".ltorg",
        bss = const offset_of!(Layout, bss),
        clean_and_invalidate = sym mmu::clean_and_invalidate,
        image_end = const offset_of!(Layout, image_end),
        layout = sym LAYOUT,
        magic = const MAGIC.swap_bytes(),
        max_size = const MAX_SIZE,
        no_memory = sym early_failure::no_memory,
        page = const PAGE,
        ram_end = const offset_of!(Layout, ram_end),
        text = const offset_of!(Layout, text),
    )
}
