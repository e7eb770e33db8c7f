//! An image that a loader has put somewhere else than its link address.

use std::fs;
use std::io::{Read, Write};
use std::path::Path;
use std::process::{Command, Stdio};

use super::handover::{
    EVERY_CORE, FLAT_SURVEY, FOUR_CPUS, Handover, LINKED_AT, PSCI, digest, flatten, load, tree,
};
use crate::{HELLO, assert_has, check, firmware_for_board, firmware_with_map, plain_qemu, qemu};

const ALL_CORES: &str = "cores [0, 1, 2, 3]";

/// What `survey` prints if its code is as the file has it.
fn whole_code(output: &str) -> String {
    let size = output.split_once("code of ").and_then(|(_, rest)| rest.split(' ').next());
    let size: usize = size.expect(output).parse().unwrap();
    format!("code {}", digest(&fs::read(&*FLAT_SURVEY).unwrap()[..size]))
}

/// QEMU with U-Boot and `image` in its RAM, and the dialogue in which the manual boots that.
pub fn u_boot_with(image: &Path, machine: &str) -> (Command, [(&'static str, &'static str); 2]) {
    let u_boot =
        std::env::var("DEV_U_BOOT").unwrap_or("/usr/lib/u-boot/qemu_arm64/u-boot.bin".into());
    assert!(fs::exists(&u_boot).unwrap(), "{u_boot} is missing: `./dev test` installs it");
    let manual = include_str!("../../../docs/boards.md");
    let booti = manual.lines().find(|line| line.starts_with("booti ")).unwrap();
    let mut qemu = qemu(&format!("-semihosting -cpu cortex-a53 -smp 4 -M {machine}"));
    load(qemu.args(["-bios", &u_boot]), image, 0x4040_0000);
    (qemu, [("stop autoboot", ""), ("=> ", booti)])
}

/// Types a line after each prompt. Returns the whole output of a run that must succeed.
pub fn converse(command: &mut Command, dialogue: &[(&str, &str)]) -> String {
    let mut qemu = command.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let (mut keys, mut screen) = (qemu.stdin.take().unwrap(), qemu.stdout.take().unwrap());
    let mut output = String::new();
    for (prompt, answer) in dialogue {
        while !output.ends_with(prompt) {
            let mut byte = [0];
            screen.read_exact(&mut byte).unwrap_or_else(|_| panic!("{command:?}:\n{output}"));
            output.push(byte[0].into());
        }
        writeln!(keys, "{answer}").unwrap();
    }
    screen.read_to_string(&mut output).unwrap();
    assert!(qemu.wait().unwrap().success(), "{command:?}:\n{output}");
    output
}

#[test]
fn u_boot_starts_the_image_from_el1_and_el2() {
    for machine in ["virt", "virt,virtualization=on"] {
        let (mut qemu, dialogue) = u_boot_with(&FLAT_SURVEY, machine);
        let output = converse(&mut qemu, &dialogue);
        let (_, ours) = output.split_once("Starting kernel").expect(&output);
        assert_has(ours, &[ALL_CORES, "tree of ", &whole_code(ours)]);
        assert!(!ours.contains("warning"), "{ours}");
    }
}

#[test]
fn the_image_moves_itself_past_its_own_copy_and_the_tree() {
    // Larger than the distance that it is moved by, in the last case.
    let padding = format!("{PSCI} padding {{ bytes = [{}]; }};", "0123456789".repeat(2000));
    let tree = tree("in-the-way", FOUR_CPUS, &padding);
    let whole_tree = format!("tree {}", digest(&fs::read(&tree).unwrap()));
    let flat = fs::read(&*FLAT_SURVEY).unwrap();
    let image_end = LINKED_AT + u64::from_le_bytes(*flat[16..].first_chunk().unwrap());
    let clear = 0x4010_0000;
    for (machine, image_at, tree_at) in [
        ("virt", 0x4600_0000, clear),
        ("virt,secure=on", 0x4600_0000, clear),
        // The file overlaps its own place, from above and from below.
        ("virt", LINKED_AT + 0x1000, clear),
        ("virt", LINKED_AT + 8, clear),
        ("virt", LINKED_AT - 0x1000, clear),
        ("virt", LINKED_AT - 8, clear),
        // The tree is where the code goes, and then the file is where the tree would go.
        ("virt", 0x4600_0000, LINKED_AT),
        ("virt", image_end, LINKED_AT - 0x800),
        // Only the tree is in the way.
        ("virt", LINKED_AT, 0x4040_0000),
        ("virt", LINKED_AT, image_end - 0x100),
    ] {
        // At EL3 the loader holds the other cores back, and nothing here would release them.
        let (tree, tree_at) = if machine == "virt" { (Some(&*tree), tree_at) } else { (None, 8) };
        let handover = Handover { machine, image_at, tree, tree_at, ..Handover::of(&FLAT_SURVEY) };
        let expected = if tree.is_some() { &[ALL_CORES, &whole_tree][..] } else { &["cores [0]"] };
        let output = check(&mut handover.command(), 0, expected);
        assert_has(&output, &[&whole_code(&output)]);
    }
}

#[test]
fn the_image_copies_itself_out_of_flash() {
    let mut qemu = qemu("-semihosting -cpu cortex-a53 -smp 4 -M virt -bios");
    let output = check(qemu.arg(&*FLAT_SURVEY), 0, &[ALL_CORES]);
    assert_has(&output, &[&whole_code(&output)]);
}

#[test]
fn an_image_that_cannot_move_prints_both_addresses() {
    for (board, name) in [("qemu_virt", "no-ram"), ("UNMAPPED_CONSOLE", "no-ram-custom")] {
        let map = format!("MEMORY {{ RAM : ORIGIN = 0x80000000, LENGTH = 64M }} BOARD = {board};");
        let image = flatten(&firmware_with_map("survey", name, &map).unwrap());
        check(
            &mut Handover::of(&image).command(),
            103,
            &["cannot start: the image was loaded at 0x40200000 and is linked for 0x80000000"],
        );
    }
    let reserved = "reserved-memory { tee { reg = <0x40200000 0x1000>; no-map; }; };";
    let tree = tree("moved-onto-no-map", FOUR_CPUS, reserved);
    check(
        &mut Handover { image_at: 0x4600_0000, ..Handover::survey_with(&tree) }.command(),
        103,
        &[", no-map): change RAM", "loaded at 0x46000000, and moved itself to 0x40200000"],
    );
}

#[test]
fn cores_that_are_left_behind_in_the_first_copy_are_named() {
    let image = flatten(&firmware_for_board("survey", "IMPATIENT"));
    let (machine, core) = ("virt,secure=on", EVERY_CORE);
    let handover = Handover { machine, core, image_at: 0x4600_0000, ..Handover::of(&image) };
    check(&mut handover.command(), 103, &["did not come up", "loaded at 0x46000000, and moved"]);
}

#[test]
fn stacks_beyond_the_end_of_ram_are_reported() {
    check(
        &mut plain_qemu(&HELLO, "-semihosting -cpu cortex-a53 -M virt -m 4M"),
        103,
        &["it needs memory at 0x40400000, which is absent"],
    );
}
