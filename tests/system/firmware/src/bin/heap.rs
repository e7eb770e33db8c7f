//! Gives all free RAM to an allocator, and overwrites all that it can allocate.

#![no_std]
#![no_main]

use core::alloc::Layout;

use bare_left_right_boot::{device_tree, entry, free_ram, println, scope};
use buddy_system_allocator::Heap;
use test_firmware as _;

entry!(main);

fn main() {
    let checksum =
        || device_tree().map(|tree| tree.iter().map(|&byte| u64::from(byte)).sum::<u64>());
    let before = checksum();

    let mut heap = Heap::<32>::new();
    for range in free_ram() {
        println!("free {range:#x?}");
        // SAFETY: nothing else uses the free RAM.
        unsafe { heap.add_to_heap(range.start, range.end) };
    }
    let mut allocated = 0_usize;
    while let Ok(page) = heap.alloc(Layout::new::<[u8; 4096]>()) {
        // SAFETY: it was just allocated.
        unsafe { page.write_bytes(0xa5, 4096) };
        allocated += 4096;
    }

    assert_eq!(allocated, free_ram().map(|range| range.len()).sum::<usize>());
    assert_eq!(scope(|scope| scope.spawn(checksum).unwrap().join()), before);
}
