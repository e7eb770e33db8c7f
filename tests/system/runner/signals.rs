//! Ctrl-C and SIGTERM.

use std::fs;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use tools::scratch;

use super::foreign::KERNEL;
use crate::{SCENARIOS, assert_has, kill, runner};

/// Signals the runner's whole group, as a terminal does, once its guest has printed `words`.
fn interrupt(mut runner: Command, words: &str, signal: &str) -> (Option<i32>, String) {
    let log = scratch(&format!("interrupted-{}", words.len()));
    _ = fs::remove_file(&log);
    // The runner may be capturing the UART, so QEMU traces it too.
    runner.arg(format!("--qemu-args=-trace pl011_write -D '{}'", log.display()));
    let runner = runner.process_group(0).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut runner = runner.spawn().unwrap();
    let sent = || -> String {
        let trace = fs::read_to_string(&log).unwrap_or_default();
        let bytes = trace.lines().filter_map(|line| {
            let (address, value) = line.split_once("addr 0x")?.1.split_once(" value 0x")?;
            let byte = u8::from_str_radix(value.split(' ').next()?, 16).ok()?;
            address.trim_matches('0').is_empty().then_some(char::from(byte))
        });
        bytes.collect()
    };
    let has_printed = (0..6000).any(|_| {
        sleep(Duration::from_millis(10));
        sent().contains(words) || runner.try_wait().unwrap().is_some()
    });
    // Time for a deadline that should be off to pass.
    sleep(Duration::from_millis(500));
    kill(signal, &format!("-- -{}", runner.id()));
    let output = runner.wait_with_output().unwrap();
    assert!(has_printed);
    (output.status.signal(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap())
}

#[test]
fn ctrl_c_on_a_hung_test_prints_its_output_and_stacks_and_runs_no_more() {
    let tests = runner(&SCENARIOS, "announces_and_hangs passes_and_logs");
    let (signal, output) = interrupt(tests, "running\r\n", "INT");
    assert_eq!(signal, Some(2), "{output}");
    let failure = "announces_and_hangs ----\nrunning\nthe run was interrupted\ncore 0 is at";
    assert_has(&output, &[failure, "scenario::spin_for_ever at", "0 passed; 1 failed; 1 ignored"]);
}

#[test]
fn firmware_can_run_without_a_deadline() {
    let mut endless = runner(&KERNEL, "--cores 1 --deadline off");
    endless.env("BARE_LEFT_RIGHT_DEADLINE", "0.01");
    let (signal, output) = interrupt(endless, "is on fire\n", "TERM");
    assert_eq!(signal, Some(15), "{output}");
    assert_has(&output, &["is on fire", "the run was interrupted", "foreign_kernel::halt"]);
}
