//! The addresses that the linker chose.

use core::ops::Range;

pub(crate) const PAGE: usize = 4096;

/// The most that `layout.x` allows for `MAX_CORES`.
pub(crate) const CORE_LIMIT: usize = 64;

/// The start of each part of the image, in rising order, then the shape of the stacks.
#[repr(C)]
pub(crate) struct Layout {
    pub(crate) text: usize,
    pub(crate) rodata: usize,
    pub(crate) data: usize,
    pub(crate) bss: usize,
    pub(crate) tables: usize,
    pub(crate) window: usize,
    pub(crate) stacks: usize,
    pub(crate) image_end: usize,
    pub(crate) ram_end: usize,
    pub(crate) stack_size: usize,
    pub(crate) stack_stride: usize,
    pub(crate) max_cores: usize,
}

// SAFETY: `layout.x` emits these twelve words, in this order, in read-only memory.
unsafe extern "C" {
    #[link_name = "__layout"]
    pub(crate) safe static LAYOUT: Layout;
}

impl Layout {
    /// The unmapped page below a core's stack.
    pub(crate) fn guard_page(&self, core: usize) -> Range<usize> {
        let start = self.stacks + core * self.stack_stride;
        start..start + PAGE
    }
}
