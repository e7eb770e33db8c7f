//! What a heap may use. The firmware overwrites all of it, and checks that nothing was lost.

use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

use super::handover::{FOUR_CPUS, Handover, LINKED_AT, PSCI, flatten, tree};
use crate::{check, firmware_with_map};

/// Its board has a device at 0x44000000, and its map a second region at 0x44100000.
static HEAP: LazyLock<PathBuf> = LazyLock::new(|| {
    let map = "MEMORY { RAM : ORIGIN = 0x40200000, LENGTH = 64M \
               SHARED : ORIGIN = 0x44100000, LENGTH = 4K } BOARD = DEVICES_IN_RAM; \
               SECTIONS { .shared (NOLOAD) : { . += 8; } > SHARED }";
    flatten(&firmware_with_map("heap", "heap", map).unwrap())
});

fn image_end() -> u64 {
    LINKED_AT + u64::from_le_bytes(*fs::read(&*HEAP).unwrap()[16..].first_chunk().unwrap())
}

/// `edges` has the start and the end of each range.
#[track_caller]
fn assert_free(name: &str, nodes: &str, tree_at: u64, edges: &[u64]) {
    let tree = tree(name, FOUR_CPUS, &format!("{PSCI} {nodes}"));
    let handover = Handover { tree: Some(&tree), tree_at, ..Handover::of(&HEAP) };
    let output = check(&mut handover.command(), 0, &[]);
    let found: Vec<_> = output.lines().filter_map(|line| line.strip_prefix("free ")).collect();
    let expected = edges.chunks(2).map(|range| format!("{:#x?}", range[0]..range[1]));
    assert_eq!(found, expected.collect::<Vec<_>>());
}

#[test]
fn all_that_is_in_use_is_left_out() {
    let nodes = r#"
        memory { device_type = "memory"; reg = <0x40000000 0x3000000 0x43100800 0x4000000>; };
        chosen { linux,initrd-start = <0 0x42000010>; linux,initrd-end = <0x42001010>; };
        reserved-memory {
            log { reg = <0x42800000 0x1000>; };
            tee { reg = <0x42800800 0x1000>; no-map; };
        };"#;
    let edges = [
        [image_end(), 0x4100_0000],
        [0x4100_1000, 0x4200_0000], // after the tree
        [0x4200_2000, 0x4280_0000], // after the initrd
        [0x4280_2000, 0x4300_0000], // after the reserved memory
        [0x4310_1000, 0x4400_0000], // after the gap between the banks
        [0x4400_2000, 0x4410_0000], // after the device
        [0x4410_1000, 0x4420_0000], // after the second region
    ];
    assert_free("in-use", nodes, 0x4100_0000, edges.as_flattened());
}

#[test]
fn a_tree_that_was_moved_and_memory_that_is_not_usable_are_left_out() {
    let nodes = "chosen { linux,usable-memory-range = <0x40000000 0x1000000>; };";
    assert_free("usable", nodes, 0x4040_0000, &[image_end() + 0x1000, 0x4100_0000]);
}
