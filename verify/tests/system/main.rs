//! The stub, the runner and QEMU together, seen from outside.

mod aliasing;
mod boards;
mod console;
mod examples;
mod failures;
mod foreign;
mod habits;
mod memory_maps;
mod runner;
mod setup;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use anyhow::Result;
use verify::{build, build_runner, command, firmware_cargo, scratch, stdout_of};

static RUNNER: LazyLock<PathBuf> = LazyLock::new(|| build_runner().unwrap());
static HELLO: LazyLock<PathBuf> = LazyLock::new(|| firmware("hello"));
static SCENARIOS: LazyLock<PathBuf> = LazyLock::new(|| firmware("scenarios"));

fn build_firmware(name: &str) -> Command {
    firmware_cargo(&format!("build --package test-firmware --bin {name}"))
}

fn firmware(name: &str) -> PathBuf {
    build(&mut build_firmware(name), name).unwrap()
}

/// Builds `hello` with `map` in place of `linker.ld`.
fn hello_with_map(name: &str, map: &str) -> Result<PathBuf> {
    let path = scratch(&format!("{name}.ld"));
    fs::write(&path, map)?;
    build(build_firmware("hello").env("BARE_LEFT_RIGHT_LINKER_LD", path), name)
}

fn runner(image: &Path, arguments: &str) -> Command {
    let mut runner = command(&*RUNNER);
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

fn kill(signal: &str, pid: &str) {
    stdout_of(command("sh").args(["-c", &format!("kill -s {signal} {pid}")])).unwrap();
}
