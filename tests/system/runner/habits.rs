//! What users of `cargo test`, QEMU and gdb expect of the runner.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::net::TcpListener;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Command, Stdio};
use std::thread::sleep;
use std::time::Duration;

use tools::{command, root, scratch, stdout_of};

use super::foreign::KERNEL;
use crate::{HELLO, RUNNER, SCENARIOS, assert_has, check, kill, runner, scenario};

fn printed(arguments: &str) -> String {
    check(runner(&HELLO, arguments).arg("--print-command"), 0, &[])
}

#[test]
fn output_can_be_asked_for_as_libtest_spells_it() {
    check(&mut runner(&SCENARIOS, "--ignored --no-capture"), 0, &["the ignored test ran"]);
    let help = check(command(&*RUNNER).arg("--help"), 0, &["--no-capture", "--show-output"]);
    assert_eq!(help.matches("No-op").count(), 1, "only -Z does nothing:\n{help}");
}

#[test]
fn the_message_of_a_panic_is_checked() {
    let output = check(&mut scenario("should_panic_and_says_so"), 0, &["1 passed"]);
    assert!(!output.contains("warning"), "{output}");
    let difference = "message: \"wrong\"\nexpected: \"right\"";
    check(&mut scenario("should_panic_but_says_otherwise"), 101, &[difference]);

    // Renaming the section is as good as stripping it.
    let mut bytes = fs::read(&*SCENARIOS).unwrap();
    let name = bytes.windows(12).rposition(|name| name == b".debug_info\0").unwrap();
    bytes[name] = b'_';
    fs::write(scratch("no-debug-info"), bytes).unwrap();
    let warning = ["that is not checked", "debug = true"];
    check(&mut runner(&scratch("no-debug-info"), "says_so"), 0, &warning);
}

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
    let has_spoken = (0..6000).any(|_| {
        sleep(Duration::from_millis(10));
        sent().contains(words) || runner.try_wait().unwrap().is_some()
    });
    // Time for a deadline that should be off to pass.
    sleep(Duration::from_millis(500));
    kill(signal, &format!("-- -{}", runner.id()));
    let output = runner.wait_with_output().unwrap();
    assert!(has_spoken);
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

#[test]
fn icount_has_a_flag_that_an_image_can_bring() {
    assert!(!printed("").contains("-icount"));
    assert_has(&printed("--icount"), &["-icount 'shift=7,sleep=off'"]);
    assert_has(&printed("--icount=0"), &["shift=0,"]);
    assert_has(&printed("--icount 3"), &["shift=3,"]);
    check(&mut runner(&HELLO, "--icount 11"), 2, &["from 0 to 10"]);

    let mut bytes = fs::read(&*SCENARIOS).unwrap();
    let options = bytes.windows(23).rposition(|it| it == b"--cores 3 --deadline 50").unwrap();
    bytes[options..][..23].copy_from_slice(b"--cores 3 --icount 4   ");
    let image = scratch("brings-icount");
    fs::write(&image, bytes).unwrap();
    check(&mut runner(&image, "hang --print-command"), 0, &["shift=4,"]);
    let overridden = check(&mut runner(&image, "hang --print-command --icount=off"), 0, &[]);
    assert!(!overridden.contains("shift"));

    // The guest's clock no longer depends on the host's, so it logs the same time again.
    let logs = || {
        let output = check(&mut runner(&image, "returns_an_error --cores 1"), 101, &[]);
        output.lines().find(|line| line.contains(" core 0 INFO ")).unwrap().to_owned()
    };
    assert_eq!(logs(), logs());
}

#[test]
fn a_topology_counts_towards_gicv3() {
    for (cores, needs_v3) in [
        ("sockets=3,cores=4", true),
        ("cpus=9", true),
        ("2,maxcpus=16", true),
        ("sockets=1,clusters=3,cores=2,threads=2", true),
        ("sockets=2,cores=4", false),
        ("8,clusters=2,cores=4", false),
    ] {
        assert_eq!(printed(&format!("--cores {cores}")).contains("gic-version=3"), needs_v3);
    }
    check(&mut runner(&HELLO, "--cores sockets=3,cores=4"), 0, &["hello from 12 cores"]);
}

#[test]
fn a_later_flag_beats_the_one_in_the_runner_line() {
    assert_has(&printed("--cores 2 --cores 3"), &["-smp 3 "]);
}

#[test]
fn the_gdb_prompt_is_a_whole_command() {
    let image = scratch("an image");
    fs::copy(&*HELLO, &image).unwrap();
    let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port();
    let mut runner = runner(image.strip_prefix(root()).unwrap(), &format!("--gdb={port}"));
    let mut runner = runner.stderr(Stdio::piped()).spawn().unwrap();
    let mut errors = BufReader::new(runner.stderr.take().unwrap());
    let prompt = errors.by_ref().lines().next().unwrap().unwrap();
    runner.kill().and_then(|()| runner.wait()).unwrap();

    let print_words = format!("printf '%s\\n' {}", prompt.split_once(": ").unwrap().1);
    assert_eq!(
        stdout_of(command("sh").args(["-c", &print_words])).unwrap(),
        format!("gdb-multiarch\n{}\n-ex\ntarget remote :{port}\n", image.display())
    );
}
