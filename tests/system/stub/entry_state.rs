//! Control registers that a loader has left in a state of its own.

use super::handover::{FLAT_SURVEY, Handover};
use crate::check;

/// The loader turns on every fine-grained trap that the core has.
#[test]
#[ignore = "QEMU 7.2 has no such traps; `./dev test-wfe` runs this"]
fn traps_that_a_loader_left_on_at_el2_are_turned_off() {
    let machine = "virt,virtualization=on -cpu max";
    let mut qemu = Handover { machine, ..Handover::of(&FLAT_SURVEY) }.command();
    check(&mut qemu, 0, &["cores [0, 1, 2, 3]", "fine-grained traps: true"]);
}
