//! The runner's command line, and how it starts and stops QEMU.

use std::fs;
use std::io::{BufRead, BufReader, Read};
use std::os::unix::fs::symlink;
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, ChildStdout, Stdio};
use std::thread::sleep;
use std::time::Duration;

use tools::{root, scratch};

use crate::{
    HELLO, RUNNER, assert_has, check, firmware, kill, printed_command, runner, scenario,
    with_time_limit,
};

#[test]
fn logs_are_decoded_with_time_and_core() {
    let warning = " core 2 WARN  LeftRight { version: 1, .. } 5 Blocked { slot: 0, version: 0, .. }  (tests/system/";
    let table = "INFO  {1: 2, 3: 4} Err(TableFull { .. })";
    let output = check(scenario("passes_and_logs").arg("--nocapture"), 0, &[warning, table]);
    let time = output.split(warning).next().unwrap().split_whitespace().last().unwrap();
    assert!(time.parse::<f64>().unwrap() > 0.0);
}

#[test]
fn logs_from_all_cores_stay_whole() {
    let output = check(scenario("passes_with_all_cores_logging").arg("--nocapture"), 0, &[]);
    for (core, line) in (0..3).flat_map(|core| (0..40).map(move |line| (core, line))) {
        let frame = format!("core {core} INFO  frame {line} of core {core} ");
        assert_has(&output, &[&frame, &format!("\ntext {line} of core {core}\n")]);
    }
}

#[test]
fn a_foreign_kernel_passes_through() {
    let output = runner(&firmware("foreign"), "").output().unwrap();
    assert_eq!(
        (&output.stdout[..], output.status.code()),
        (&b"plain text\r\n\xff\0no newline"[..], Some(7))
    );
}

#[test]
fn the_printed_command_works() {
    let printed = check(&mut runner(&HELLO, "--print-command --cores 2"), 0, &[]);
    check(&mut printed_command(&printed), 0, &["hello from 2 cores"]);
}

#[test]
fn a_run_prints_nothing_but_what_the_guest_does() {
    let output = runner(&HELLO, "").output().unwrap();
    assert_eq!(
        (String::from_utf8_lossy(&output.stderr), output.status.code()),
        ("".into(), Some(0))
    );
}

#[test]
fn the_time_limit_of_these_tests_ends_a_stuck_qemu() {
    let mut paused = with_time_limit(1, "qemu-system-aarch64");
    let output = paused.args("-M virt -nic none -display none -S".split(' ')).output().unwrap();
    assert_eq!(output.status.signal(), Some(9), "{output:?}");
}

#[test]
fn a_program_that_hangs_meets_its_deadline() {
    // Its only core is never started.
    let mut stuck = runner(&HELLO, "--cores 1");
    stuck
        .arg("--qemu-args=-device loader,addr=0x1000,cpu-num=0")
        .env("BARE_LEFT_RIGHT_DEADLINE", "0.5");
    check(&mut stuck, 124, &["deadline of 500ms", "outside the image's code"]);
    check(&mut runner(&HELLO, "--deadline 0"), 2, &["above 0"]);
}

#[test]
fn a_file_that_is_not_firmware_is_refused() {
    for file in [root().join("linker.ld"), scratch("truncated")] {
        fs::write(scratch("truncated"), &fs::read(&*HELLO).unwrap()[..200]).unwrap();
        check(
            &mut runner(&file, ""),
            125,
            &["is not an AArch64 image", "--target aarch64-unknown-none"],
        );
    }
    check(&mut runner(&RUNNER, ""), 125, &["--target aarch64-unknown-none"]);
    check(&mut runner(&scratch("absent"), ""), 125, &["cannot read"]);
}

#[test]
fn qemu_that_is_missing_or_refuses_is_explained() {
    check(
        runner(&HELLO, "").env("PATH", "/nonexistent"),
        125,
        &["apt-get install qemu-system-arm"],
    );
    check(
        &mut runner(&HELLO, "--cpu pentium"),
        125,
        &["QEMU did not start the guest", "'pentium'"],
    );
    check(&mut runner(&HELLO, "--qemu-args -frobnicate"), 125, &["-frobnicate: invalid option"]);

    let impostor = scratch("impostor");
    fs::create_dir_all(&impostor).unwrap();
    let _ = symlink("/usr/bin/true", impostor.join("qemu-system-aarch64"));
    check(
        runner(&HELLO, "").env("PATH", impostor),
        125,
        &["QEMU did not start the guest (exit status: 0)"],
    );
}

/// A runner whose guest is spinning, the rest of its output, and the process id of its QEMU.
fn running_guest(name: &str) -> (Child, BufReader<ChildStdout>, String) {
    let pid_file = scratch(&format!("{name}.pid"));
    let mut runner = scenario("announces_and_hangs");
    runner.arg("--nocapture").arg(format!("--qemu-args=-pidfile '{}'", pid_file.display()));
    let mut runner = runner.stdout(Stdio::piped()).spawn().unwrap();
    let mut output = BufReader::new(runner.stdout.take().unwrap());
    assert!(output.by_ref().lines().any(|line| line.unwrap().ends_with("running")));
    (runner, output, fs::read_to_string(pid_file).unwrap().trim().into())
}

#[test]
fn a_killed_qemu_fails_the_run() {
    for (signal, expected) in
        [("TERM", "terminating on signal 15"), ("KILL", "QEMU was killed by signal 9")]
    {
        let (mut runner, output, qemu) = running_guest("killed");
        kill(signal, &qemu);
        assert_has(&std::io::read_to_string(output).unwrap(), &[expected, "1 failed"]);
        assert_eq!(runner.wait().unwrap().code(), Some(101));
    }
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "only Linux ends a child with its parent")]
fn qemu_does_not_outlive_the_runner() {
    for signal in ["INT", "TERM", "KILL"] {
        let (mut runner, _output, qemu) = running_guest("orphan");
        let is_alive =
            || fs::read(format!("/proc/{qemu}/cmdline")).is_ok_and(|line| !line.is_empty());
        assert!(is_alive());
        kill(signal, &runner.id().to_string());
        runner.wait().unwrap();
        (0..1000).take_while(|_| is_alive()).for_each(|_| sleep(Duration::from_millis(10)));
        assert!(!is_alive());
    }
}
