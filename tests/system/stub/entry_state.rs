//! Control registers that a loader has left in a state of its own.

use tools::scratch;

use super::handover::{FLAT_SURVEY, Handover};
use crate::{HELLO, check, runner};

const WITH_EL3: &str = "virt,secure=on,virtualization=on";

// Values of `SCR_EL3`.
const NON_SECURE_AARCH64: u64 = 1 | 3 << 4 | 1 << 10;
const FINE_GRAINED_TRAPS: u64 = 1 << 27;

/// The loader turns on every fine-grained trap that the core has.
#[test]
#[ignore = "QEMU 7.2 has no such traps; `./dev test-wfe` runs this"]
fn traps_that_a_loader_left_on_at_el2_are_turned_off() {
    let machine = "virt,virtualization=on -cpu max";
    let mut qemu = Handover { machine, ..Handover::of(&FLAT_SURVEY) }.command();
    check(&mut qemu, 0, &["cores [0, 1, 2, 3]", "fine-grained traps: true"]);

    // Below firmware that has not enabled them, they do nothing, and the stub must not write them.
    let machine = &format!("{WITH_EL3} -cpu max -smp 1");
    for scr_el3 in [NON_SECURE_AARCH64 | FINE_GRAINED_TRAPS, NON_SECURE_AARCH64] {
        let mut qemu = Handover { machine, scr_el3, ..Handover::of(&FLAT_SURVEY) }.command();
        check(&mut qemu, 0, &["cores [0]", "fine-grained traps: true"]);
    }
}

/// QEMU 7.2's PSCI starts a core at EL2 without enabling `HCRX_EL2`.
#[test]
fn a_register_that_el3_has_not_enabled_is_left_alone() {
    let mut runner = runner(&HELLO, &format!("--cpu max --cores 2 --machine {WITH_EL3} --raw"));
    check(runner.arg(scratch("below-el3.img")), 0, &["hello from 2 cores"]);
}
