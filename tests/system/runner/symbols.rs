//! The names in the stacks of a hang, and images that have none.

use std::path::Path;

use tools::{build, firmware_cargo};

use super::foreign::{HIGHER_HALF, with_input};
use crate::{check, firmware, runner};

const STRIP: &str = "`strip = \"symbols\"`";

fn hang(image: &Path, key: &str, expected: &[&str]) -> String {
    check(with_input(&mut runner(image, "--cores 1 --deadline 2"), key), 124, expected)
}

#[test]
fn a_physical_address_in_a_higher_half_kernel_is_named() {
    let stack = ["is at 0x4028", "in foreign_kernel::halt at", "in higher_half::main at"];
    hang(&HIGHER_HALF, "h", &stack);
}

#[test]
fn other_code_at_the_physical_address_is_not_named() {
    // A later `-kernel` wins, so the runner reads one image while QEMU boots another.
    let mut runner = runner(&HIGHER_HALF, "--cores 1 --deadline 1");
    let endless_loop = "-device loader,addr=0x40280000,data=0x14000000,data-len=4";
    let start_there = "-device loader,addr=0x40280000,cpu-num=0";
    runner.arg(format!(
        "--qemu-args=-kernel '{}' {endless_loop} {start_there}",
        firmware("foreign").display()
    ));
    check(&mut runner, 124, &["core 0 is at 0x40280000, outside the image's code"]);
}

#[test]
fn assembly_gets_its_own_label_or_no_name() {
    for (key, name) in [("l", "in label_without_size+0x4 "), ("n", "in unnamed code at 0xffff")] {
        let output = hang(&HIGHER_HALF, key, &[name]);
        assert!(!output.contains("neighbour"), "{output}");
    }
}

#[test]
fn a_stack_goes_past_a_signed_frame_and_says_why_it_ends_early() {
    let mut signing = runner(&HIGHER_HALF, "--cores 1 --cpu max --deadline 2");
    check(with_input(&mut signing, "s"), 124, &["in signs_its_frame", "in higher_half::main at"]);
    let output = hang(&HIGHER_HALF, "e", &["in exception_entry"]);
    assert!(output.trim_end().ends_with("such as an exception's entry)"), "{output}");
}

#[test]
fn a_long_name_loses_its_generic_arguments() {
    hang(&HIGHER_HALF, "g", &["in <Cell<…> as Trait>::read::<…> at"]);
}

#[test]
fn a_core_with_zeroed_registers_is_not_called_off() {
    let mut runner = runner(&HIGHER_HALF, "--cores 3 --deadline 2");
    check(with_input(&mut runner, "z"), 124, &["core 1 is at", "idle_at_el0", "core 2 is off"]);
}

#[test]
fn a_stripped_image_is_told_which_setting_to_change() {
    let stripped = |package: &str, binary: &str| {
        let setting = format!("profile.dev.package.{package}.strip='symbols'");
        let arguments = format!("build --package {package} --bin {binary} --config {setting}");
        build(&mut firmware_cargo(&arguments), "stripped").unwrap()
    };
    let tests = stripped("foreign-kernel", "kernel-tests");
    check(&mut runner(&tests, ""), 125, &["tests have no symbols", STRIP]);
    check(&mut runner(&stripped("test-firmware", "logs"), ""), 0, &[STRIP]);
    let expected = ["logs cannot be decoded", "is on fire", "functions are not named", STRIP];
    hang(&stripped("foreign-kernel", "kernel"), "", &expected);
}
