//! A kernel on `aarch64-rt`, with `log`, `defmt` and `embedded-test`, and without the stub.

use std::io::{self, Write};
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use tools::{build, firmware_cargo};

use super::console::{decode, record};
use crate::{assert_has, check, runner};

pub static KERNEL: LazyLock<PathBuf> = LazyLock::new(|| image("kernel"));
pub static KERNEL_TESTS: LazyLock<PathBuf> = LazyLock::new(|| image("kernel-tests"));
pub static HIGHER_HALF: LazyLock<PathBuf> = LazyLock::new(|| image("higher-half"));

pub fn image(name: &str) -> PathBuf {
    let mut cargo = firmware_cargo(&format!("build --package foreign-kernel --bin {name}"));
    build(&mut cargo, &format!("foreign-{name}")).unwrap()
}

/// Gives the runner `keys` on a pipe.
pub fn with_input<'a>(runner: &'a mut Command, keys: &str) -> &'a mut Command {
    let (reader, mut writer) = io::pipe().unwrap();
    writer.write_all(keys.as_bytes()).unwrap();
    runner.stdin(reader)
}

/// The lines, less the source location of each log.
fn lines(output: &str) -> Vec<&str> {
    output.lines().map(|line| line.split("  (tests/system/kernel/").next().unwrap()).collect()
}

#[test]
fn text_frames_and_noise_all_appear_in_order() {
    let output = check(&mut runner(&KERNEL, "--cores 2 --deadline 3"), 124, &["kernel.rs:16)"]);
    let long_frame = format!("INFO  frame {:?}", [0xff; 300]);
    let expected = [
        "[INFO] before any frame",
        "INFO  frame 1",
        "[WARN] between frames, at 20 °C",
        "INFO  frame of",
        "two lines",
        "INFO  frame 0xff000a0d",
        "unfinished",
        &long_frame,
        r"\x01\xfe noise (not a whole log)",
        "INFO  frame after noise",
        r"\x02\x80 (not a whole log)",
        "panicked at tests/system/kernel/src/bin/kernel.rs:25:5:",
        "sensor 3 is on fire",
    ];
    assert_eq!(lines(&output)[..expected.len()], expected);
    assert_has(&output, &["in foreign_kernel::halt at", "discards `.eh_frame`"]);
}

#[test]
fn text_and_frames_that_look_alike_are_told_apart() {
    let bytes = record(&mut runner(&KERNEL_TESTS, "look_alike"));
    let letters = || ('a'..='z').chain('A'..='V').map(String::from);
    let numbers = (0..100).map(|index| format!("168430090 0 {index}"));
    let mut expected = Vec::new();
    for (count, log) in (1..).zip(letters().cycle().take(3 * 48).chain(numbers)) {
        let line = (0..count % 9).map(|offset| char::from(b' ' + (count + offset) % 48));
        expected.extend([line.collect(), format!("INFO  {log}")]);
    }
    expected.push("INFO  1 2".into());
    let (output, _) = decode(&KERNEL_TESTS, &bytes);
    assert_eq!(lines(&output)[..expected.len()], expected);

    // Any character may be the index of a log: before a frame, and before an encoder's first zero.
    let frame = bytes.split(|&byte| byte == 0).nth(2).unwrap().strip_prefix(b"\"#\n").unwrap();
    let (mut bytes, mut expected) = (b"!~\0".to_vec(), vec!["!~".to_owned()]);
    for (first, zero) in (' '..='~').flat_map(|first| [(first, ""), (first, "\0")]) {
        bytes.extend([format!("{first}text\n{zero}").as_bytes(), frame, b"\0"].concat());
        expected.extend([format!("{first}text"), "INFO  b".into()]);
    }
    assert_eq!(lines(&decode(&KERNEL_TESTS, &bytes).0), expected);

    // The stub's mark may be another logger's too, or noise.
    let parts = [b"\xff\0", frame, b"\0\x01\xff\0\xff\0line\n", frame, b"\0"];
    let expected = ["INFO  b", r"\x01\xff (not a whole log)", "line", "INFO  b"];
    assert_eq!(lines(&decode(&KERNEL_TESTS, &parts.concat()).0), expected);
}

#[test]
fn the_usual_ways_to_die_of_a_panic_are_accepted() {
    let output = check(&mut runner(&KERNEL_TESTS, "--cores 1 passes::by_"), 0, &["8 passed"]);
    assert!(!output.contains("warning") && !output.contains("panicked"), "{output}");
    let by_semihosting = ["101 stdout ----\npanicked at", "the right words"];
    check(&mut runner(&KERNEL_TESTS, "by_semihosting --show-output"), 0, &by_semihosting);
}

#[track_caller]
fn fails(name: &str, expected: &[&str]) -> String {
    let mut runner = runner(&KERNEL_TESTS, &format!("--cores 2 --exact fails::{name}"));
    check(&mut runner, 101, &[expected, &["0 passed; 1 failed"]].concat())
}

#[test]
fn an_abort_is_called_what_it_was() {
    let output = fails("by_panic", &["[INFO] a line first", "right words", "the test panicked"]);
    assert!(!output.contains("returned an error"), "{output}");
    fails("by_error", &["Err(7)", "the test returned an error"]);
    fails("by_error_for_a_panic", &["the test returned an error"]);
}

#[test]
fn another_end_says_what_came_and_what_was_expected() {
    let expected = "a panic is an exit with status 101, or a printed `PanicInfo`";
    fails("by_an_abort_that_could_be_either", &["status 134 and did not say why", expected]);
    fails("by_silent_1", &["exited with status 1\n", expected]);
    fails("by_0", &["exited with status 0\n", expected]);
}

#[test]
fn only_the_message_can_hold_what_is_expected() {
    fails("by_abort", &["message: \"the right words\"\nexpected: \"wrong words\""]);
    fails("by_expecting_the_place", &["does not contain the expected text"]);
}

#[test]
fn what_qemu_prints_is_shown_but_is_no_part_of_a_message() {
    // A warning at the start, and a log while the guest runs.
    let mut noisy = runner(&KERNEL_TESTS, "--cores 1 --exact fails::by_abort");
    noisy.arg("--qemu-args=-netdev hubport,id=unused,hubid=0 -d int");
    check(&mut noisy, 101, &["message: \"the right words\"\n", "has no peer", "Taking exception"]);
    let expected = ["message: \"on fire\"\n", "qemu-system-aarch64: warning: wrong words"];
    fails("by_expecting_a_warning_of_qemu", &expected);
}

#[test]
fn a_hang_shows_callers_and_the_cores_that_are_off() {
    let stack = ["in foreign_kernel::halt at", "in kernel_tests::fails::by_hanging at"];
    assert_has(&fails("by_hanging", &stack), &["core 0 is at", "core 1 is off"]);
}
