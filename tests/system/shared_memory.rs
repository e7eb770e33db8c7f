//! Firmware pushes under QEMU, while processes on the host read its RAM.

use std::io::{BufRead, BufReader};
use std::path::Path;
use std::process::{Child, Command, Stdio};

use tools::c_reader::{C_COMPILERS, build_c};
use tools::shared_ram::{REGION_OFFSET, SAMPLES, firmware_with_ram_in_a_file};
use tools::{build, command, host_cargo};

use crate::{assert_has, check, with_time_limit};

fn read(reader: &Path, ram: &Path, count: u64) -> Child {
    let mut command: Command = with_time_limit(120, reader.to_str().unwrap());
    command.arg(ram).args([REGION_OFFSET, count].map(|number| number.to_string()));
    command.stdout(Stdio::piped()).spawn().unwrap()
}

/// Samples that were pushed earlier, received and missed. The reader has checked each value.
fn totals(reader: Child) -> [u64; 3] {
    let output = reader.wait_with_output().unwrap();
    let text = String::from_utf8(output.stdout).unwrap();
    assert!(output.status.success(), "{text}");
    let words = text.lines().last().unwrap().split(' ');
    Vec::from_iter(words.filter_map(|word| word.parse().ok())).try_into().unwrap()
}

#[test]
fn rust_and_c_readers_account_for_every_sample_while_others_are_killed() {
    let programs = [
        build(&mut host_cargo("build --package host-reader --bin host-reader"), "rust-reader")
            .unwrap(),
        build_c(C_COMPILERS[0], "examples/host-reader/reader.c", "c-reader").unwrap(),
    ];
    let (mut firmware, ram) = firmware_with_ram_in_a_file("test.ram").unwrap();
    let start = |count| programs.each_ref().map(|program| read(program, &ram, count));
    let (survivors, victims) = (start(SAMPLES), start(u64::MAX));
    let firmware = firmware.stdout(Stdio::piped()).spawn().unwrap();

    for mut victim in victims {
        let mut output = BufReader::new(victim.stdout.take().unwrap());
        let mut line = String::new();
        output.read_line(&mut line).unwrap();
        assert_has(&line, &["reader: sample"]);
        victim.kill().unwrap();
        assert_eq!(victim.wait().unwrap().code(), None, "it had ended by itself");
    }
    let output = firmware.wait_with_output().unwrap();
    assert!(output.status.success(), "{output:?}");
    for counts @ [_, received, _] in survivors.map(totals) {
        assert_eq!(counts.iter().sum::<u64>(), SAMPLES);
        assert!(received > 128, "more than the history keeps must have been read live: {counts:?}");
    }
    // The writer is gone, and its last values are still there.
    assert_eq!(start(SAMPLES).map(totals), [[SAMPLES - 128, 128, 0]; 2]);
}

#[test]
fn the_demo_is_one_command() {
    let mut demo = command(tools::root().join("dev"));
    check(demo.args(["demo", "shared"]), 0, &["firmware: pushed 3000", " received, "]);
}
