//! What the stub does with trees like those of real boards. `tests/host/device_tree.rs` tests the reader.

use std::fs;

use tools::scratch;

use super::handover::{FLAT_SURVEY, FOUR_CPUS, Handover, PSCI, digest, flatten, tree};
use crate::{check, firmware_for_board, firmware_with_map, plain_qemu, runner, warnings};

/// Boots with this tree, and checks that there are no warnings but those in `expected`.
#[track_caller]
fn boot(name: &str, cpus: &str, rest: &str, status: i32, expected: &[&str]) {
    let tree = tree(name, cpus, rest);
    let output = check(&mut Handover::survey_with(&tree).command(), status, expected);
    assert_eq!(warnings(&output), expected.concat().matches("warning").count(), "{output}");
}

fn reserved(nodes: &str) -> String {
    format!(
        "{PSCI} reserved-memory {{ #address-cells = <1>; #size-cells = <1>; ranges; {nodes} }};"
    )
}

#[test]
fn main_gets_a_tree_with_long_names_and_psci_under_firmware() {
    let rest = format!("firmware {{ {PSCI} }}; {0} {{ {0}; }};", "long-name-".repeat(9));
    let tree = tree("long-names", FOUR_CPUS, &rest);
    let bytes = format!("tree {}", digest(&fs::read(&tree).unwrap()));
    check(&mut Handover::survey_with(&tree).command(), 0, &["cores [0, 1, 2, 3]", &bytes]);
}

#[test]
fn the_tree_of_a_versal_is_read() {
    let map = "MEMORY { RAM : ORIGIN = 0x200000, LENGTH = 64M } BOARD = VERSAL;";
    let image = flatten(&firmware_with_map("survey", "versal", map).unwrap());
    let output =
        check(&mut plain_qemu(&image, "-semihosting -M xlnx-versal-virt"), 0, &["cores [0, 1]"]);
    assert_eq!(warnings(&output), 0, "{output}");
}

#[test]
fn a_core_that_cannot_be_started_costs_no_other() {
    let cpus = r#"
        cpu@0 { reg = <0>; };
        cpu@1 { reg = <1>; };
        cpu@70 { reg = <0x70>; enable-method = "psci"; status = "disabled"; };
        cpu@71 { reg = <0x71>; enable-method = "spin-table"; cpu-release-addr = <0 0>; };
        cpu@72 { reg = <0x72>; enable-method = "spin-table"; cpu-release-addr = <0 0x40200000>; };
        cpu@73 { reg = <0x73>; enable-method = "spin-table"; cpu-release-addr = <0 0x70000000>; };
        cpu@2 { reg = <2>; enable-method = "psci"; status = "disabled"; };
        cpu@3 { reg = <3>; enable-method = "psci"; };
        again@3 { device_type = "cpu"; reg = <3>; enable-method = "psci"; };"#;
    let expected = [
        "warning: skipping the core with MPIDR 0x1: it has no `enable-method`",
        "warning: skipping the core with MPIDR 0x70: PSCI says: Invalid parameters",
        "warning: skipping the core with MPIDR 0x71: its `cpu-release-addr` is 0",
        "warning: skipping the core with MPIDR 0x72: its spin table is inside the image",
        "warning: skipping the core with MPIDR 0x73: its spin table is where no memory answers",
        "cores [0, 2, 3]",
    ];
    boot("skipped", cpus, PSCI, 0, &expected);

    let enabled = r#"cpu@70 { reg = <0x70>; enable-method = "psci"; };"#;
    boot("refused", enabled, PSCI, 103, &["core 1 (MPIDR 0x70) was not started: PSCI says"]);
    boot("no-cpus", "", PSCI, 0, &["warning: the device tree has no cpu", "cores [0]"]);
}

#[test]
fn psci_0_1_is_called_by_the_number_that_the_tree_gives() {
    let psci = |number| {
        format!(r#"psci {{ compatible = "arm,psci"; method = "hvc"; cpu_on = <{number}>; }};"#)
    };
    boot("psci-0-1", FOUR_CPUS, &psci("0x95c1ba60"), 0, &["cores [0, 1, 2, 3]"]);
    boot("psci-0-1", FOUR_CPUS, &psci("0x84000011"), 103, &["PSCI call not supported"]);
}

#[test]
fn no_map_ranges_are_left_unmapped() {
    // Each needs a translation table of its own, and is not made of whole pages.
    let starts = (0..54).map(|index| 0x4090_0000 + index * 0x20_0000);
    let nodes: String = starts
        .clone()
        .map(|start| format!("hole@{start:x} {{ reg = <{} 0x1000>; no-map; }};", start + 0x800))
        .collect();
    let holes: String =
        starts.map(|start| format!("{start:#x}..{:#x} unmapped, ", start + 0x2000)).collect();
    let others = r#"
        shared@47800000 { reg = <0x47800000 0x1000>; };
        off@47900000 { reg = <0x47900000 0x1000>; no-map; status = "disabled"; };
        last@47fff000 { reg = <0x47fff000 0x10000000>; no-map; };"#;
    let expected = format!("free RAM: [{holes}then unmapped]");
    boot("no-map", FOUR_CPUS, &reserved(&(nodes + others)), 0, &[&expected]);
}

#[test]
fn a_device_inside_ram_is_mapped_as_a_device() {
    check(
        &mut runner(&firmware_for_board("survey", "DEVICES_IN_RAM"), ""),
        0,
        &[
            "free RAM: [0x44000000..0x44002000 device, then normal]",
            "lie on the board's device at 0x40200000..0x40201000",
        ],
    );
}

#[test]
fn an_image_on_reserved_or_absent_memory_says_so() {
    // This page is among the stacks.
    let on_stacks =
        |no_map| reserved(&format!("tee@40400000 {{ reg = <0x40400000 0x1000>; {no_map} }};"));
    let (fatal, warning) = ("cannot start: the image and its stacks", "warning: the image and");
    let name = "reserves (tee@40400000, 0x40400000..0x40401000";
    boot("on-no-map", FOUR_CPUS, &on_stacks("no-map;"), 103, &[fatal, name]);
    boot("on-reserved", FOUR_CPUS, &on_stacks(""), 0, &[warning, name]);

    let small =
        format!(r#"{PSCI} memory {{ device_type = "memory"; reg = <0x40000000 0x400000>; }};"#);
    let expected = [warning, "device tree has none at 0x40400000", "warning: RAM in linker.ld"];
    boot("on-absent", FOUR_CPUS, &small, 0, &expected);
}

#[test]
fn a_gap_between_banks_is_left_unmapped() {
    let banks = "0x40000000 0x4000800 0x44200800 0x10000000";
    let gap = format!(r#"{PSCI} memory {{ device_type = "memory"; reg = <{banks}>; }};"#);
    let expected = [
        "warning: RAM in linker.ld has memory that the device tree lacks, first at 0x44000800",
        "free RAM: [0x44000000..0x44201000 unmapped, then normal]",
    ];
    boot("gap", FOUR_CPUS, &gap, 0, &expected);
}

#[test]
fn a_tree_that_is_not_all_there_means_one_core() {
    let header = scratch("header.dtb");
    fs::write(&header, [0xd00d_feed_u32, 0x1000].map(u32::to_be_bytes).concat()).unwrap();
    for (tree, tree_at, cause) in [
        (Some(&*header), 0x47ff_fff8, "damaged (it is cut short)"),
        (None, 0x7000_0000, "there is no device tree at 0x70000000"),
        (None, 0x4000_0003, "there is no device tree at 0x40000003"),
    ] {
        let handover = Handover { tree, tree_at, ..Handover::of(&FLAT_SURVEY) };
        check(&mut handover.command(), 0, &[cause, "cores [0]", "no tree"]);
    }
}
