//! The RAM that is left for a heap.

use core::ops::Range;

use crate::board::BOARD;
use crate::board::device_tree::Tree;
use crate::bring_up::find_tree::device_tree;
use crate::bring_up::memory_map::{addresses, extent};
use crate::cpu::layout::{LAYOUT, PAGE};

/// The parts of `RAM` in `linker.ld` that nothing uses, in rising order. Each is whole 4 KiB pages,
/// mapped as writable, and not zeroed.
///
/// They leave out the image with its stacks and all its sections, any other region that holds one,
/// and the board's devices. With a device tree they also leave out the tree itself, an initrd,
/// reserved memory, and whatever its `memory` nodes, `linux,usable-memory` and
/// `linux,usable-memory-range` do not offer.
///
/// Every call gives the same ranges, so give them to one allocator, once. The call takes no lock,
/// but it walks the tree several times for each range.
///
/// ```no_run
/// # #![no_std]
/// # #![no_main]
/// # bare_left_right_boot::entry!(main);
/// # fn add_to_heap(_: *mut u8, _: usize) {}
/// # fn main() {
/// for range in bare_left_right_boot::free_ram() {
///     add_to_heap(range.start as *mut u8, range.len());
/// }
/// # }
/// ```
pub fn free_ram() -> impl Iterator<Item = Range<usize>> {
    let tree = device_tree().and_then(|bytes| Tree::new(bytes).ok());
    let mut start = LAYOUT.sections_end;
    core::iter::from_fn(move || {
        while let Some(range) = used(tree).find(|range| range.contains(&start)) {
            start = range.end;
        }
        let later = used(tree).map(|range| range.start).filter(|&next| next > start);
        let range = start..later.fold(LAYOUT.ram_end, usize::min);
        start = start.max(range.end);
        (!range.is_empty()).then_some(range)
    })
}

/// Every page that is not free. The ranges are in no order, and may overlap.
fn used(tree: Option<Tree<'static>>) -> impl Iterator<Item = Range<usize>> {
    let by_tree = tree.into_iter().flat_map(|tree| {
        let reserved = tree.reserved().map(|reserved| reserved.range);
        reserved.chain(tree.gaps()).map(addresses).chain([extent(tree)])
    });
    let round_up = |end: usize| end.checked_next_multiple_of(PAGE).unwrap_or(usize::MAX);
    let all = by_tree.chain(BOARD.device_ranges()).chain(LAYOUT.extra_regions());
    all.filter(|range| !range.is_empty())
        .map(move |range| range.start / PAGE * PAGE..round_up(range.end))
}
