//! The stub, the runner and QEMU together, seen from outside.

mod examples;
mod runner;
mod setup;
mod shared_memory;
mod stub;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use anyhow::Result;
use tools::{build, build_runner, command, firmware_cargo, scratch, stdout_of};

const RAM: &str = "MEMORY { RAM : ORIGIN = 0x40200000, LENGTH = 126M }";

static RUNNER: LazyLock<PathBuf> = LazyLock::new(|| build_runner().unwrap());
static HELLO: LazyLock<PathBuf> = LazyLock::new(|| firmware("hello"));
static SCENARIOS: LazyLock<PathBuf> = LazyLock::new(|| firmware("scenarios"));

fn build_firmware(name: &str) -> Command {
    firmware_cargo(&format!("build --package test-firmware --bin {name}"))
}

fn firmware(name: &str) -> PathBuf {
    build(&mut build_firmware(name), name).unwrap()
}

fn hello_with_map(name: &str, map: &str) -> Result<PathBuf> {
    firmware_with_map("hello", name, map)
}

/// Builds `binary` with `map` in place of `linker.ld`, as the scratch file `name`.
fn firmware_with_map(binary: &str, name: &str, map: &str) -> Result<PathBuf> {
    build_with_map(&mut build_firmware(binary), name, map)
}

fn build_with_map(cargo: &mut Command, name: &str, map: &str) -> Result<PathBuf> {
    let path = scratch(&format!("{name}.ld"));
    fs::write(&path, map)?;
    build(cargo.env("BARE_LEFT_RIGHT_LINKER_LD", path), name)
}

/// Builds `binary` for one of the boards in the test firmware, with `virt`'s RAM.
fn firmware_for_board(binary: &str, board: &str) -> PathBuf {
    let map = format!("{RAM} BOARD = {board};");
    firmware_with_map(binary, &format!("{binary}-{board}"), &map).unwrap()
}

/// `program`, which is killed if it runs for longer than `seconds`.
fn with_time_limit(seconds: u32, program: &str) -> Command {
    let mut limited = command(env!("CARGO_BIN_EXE_time-limit"));
    limited.args([&seconds.to_string(), program]);
    limited
}

/// A command that the runner printed for `--print-command`.
fn printed_command(line: &str) -> Command {
    let mut shell = with_time_limit(60, "sh");
    shell.args(["-c", &format!("exec {line}")]);
    shell
}

/// QEMU without the runner.
fn qemu(arguments: &str) -> Command {
    let mut qemu = with_time_limit(60, "qemu-system-aarch64");
    qemu.args(["-nic", "none", "-nographic"]).args(arguments.split_whitespace());
    qemu
}

fn plain_qemu(image: &Path, arguments: &str) -> Command {
    let mut qemu = qemu(arguments);
    qemu.arg("-kernel").arg(image);
    qemu
}

fn runner(image: &Path, arguments: &str) -> Command {
    let mut runner = command(&*RUNNER);
    runner.env_remove("RUST_TEST_NOCAPTURE").env_remove("RUST_TEST_THREADS");
    runner.arg(image).args(arguments.split_whitespace());
    runner
}

fn scenario(name: &str) -> Command {
    runner(&SCENARIOS, &format!("--exact scenario::{name}"))
}

/// Checks a command's exit status, and that its output has each of `expected`. Returns the output.
#[track_caller]
fn check(command: &mut Command, status: i32, expected: &[&str]) -> String {
    let output = command.output().unwrap();
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    assert_eq!(output.status.code(), Some(status), "{command:?} printed:\n{text}");
    assert_has(&text, expected);
    text
}

#[track_caller]
fn assert_has(text: &str, expected: &[&str]) {
    for part in expected {
        assert!(text.contains(part), "{part:?} is not in:\n{text}");
    }
}

/// The stub's, not those that QEMU gives of a machine.
fn warnings(output: &str) -> usize {
    output.lines().filter(|line| line.starts_with("warning: ")).count()
}

fn kill(signal: &str, pid: &str) {
    stdout_of(command("sh").args(["-c", &format!("kill -s {signal} {pid}")])).unwrap();
}
