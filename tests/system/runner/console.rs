//! Reading a board's console, from a file, a pipe and a pseudo-terminal.

use std::fs::{self, File};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStderr, ChildStdout, Command, Stdio};
use std::sync::LazyLock;
use std::thread;
use std::time::{Duration, Instant};

use rustix::io::{FdFlags, fcntl_setfd};
use rustix::pty::{OpenptFlags, grantpt, openpt, ptsname, unlockpt};
use rustix::termios::{LocalModes, tcgetattr};
use tools::{scratch, stdout_of};

use super::foreign::KERNEL;
use crate::{HELLO, SCENARIOS, assert_has, check, firmware, printed_command, runner, scenario};

const LOADER: &[u8] = b"\r\n\r\nLoader 1.0\r\nHit any key:  1 \x08\x08\x08 0\r\nStarting ...\r\n";
/// macOS has no such flag, so there another test's child may briefly inherit the descriptor.
#[cfg(target_os = "linux")]
const CLOSE_ON_EXEC: OpenptFlags = OpenptFlags::CLOEXEC;
#[cfg(not(target_os = "linux"))]
const CLOSE_ON_EXEC: OpenptFlags = OpenptFlags::empty();
const EXIT: &[u8] = b"core 0 exits with status 0\r\n";

/// Two frames of the stub's, from `SCENARIOS`.
static FRAMES: LazyLock<[Vec<u8>; 2]> = LazyLock::new(|| {
    let bytes = record(&mut scenario("passes_and_logs"));
    let parts: Vec<_> = bytes.split_inclusive(|&byte| byte == 0).collect();
    [parts[..2].concat(), parts[2..4].concat()]
});
const FIRST: &str = "WARN  LeftRight { version: 1, .. } 5 ";
const SECOND: &str = "INFO  {1: 2, 3: 4} Err(TableFull { .. })  (tests/system/firmware/";

/// The bytes that the UART sends in a run.
pub fn record(runner: &mut Command) -> Vec<u8> {
    let printed = stdout_of(runner.arg("--print-command")).unwrap();
    printed_command(printed.lines().last().unwrap()).output().unwrap().stdout
}

/// What the runner makes of a file of these bytes, and its status.
pub fn decode(image: &Path, bytes: &[u8]) -> (String, i32) {
    let file = scratch(&format!("console-{}-{:?}", std::process::id(), thread::current().id()));
    fs::write(&file, bytes).unwrap();
    let output = runner(image, "--console").arg(&file).output().unwrap();
    fs::remove_file(file).unwrap();
    (String::from_utf8(output.stdout).unwrap(), output.status.code().unwrap())
}

/// At its deadline of 60 seconds the runner prints all and ends, whatever it should have done before.
#[track_caller]
fn assert_is_before_the_deadline(start: Instant) {
    assert!(start.elapsed().as_secs() < 45, "it took the deadline to get there");
}

/// Our end of a new pseudo-terminal, and the path of the other.
pub fn pseudo_terminal() -> (File, String) {
    let ours = openpt(OpenptFlags::RDWR | OpenptFlags::NOCTTY | CLOSE_ON_EXEC).unwrap();
    fcntl_setfd(&ours, FdFlags::CLOEXEC).unwrap();
    grantpt(&ours).and_then(|()| unlockpt(&ours)).unwrap();
    let path = ptsname(&ours, []).unwrap().into_string().unwrap();
    (ours.into(), path)
}

/// A runner that listens to a pseudo-terminal, and the board's end of that.
pub struct FakeBoard {
    pub port: File,
    pub runner: Child,
    pub output: BufReader<ChildStdout>,
    _errors: BufReader<ChildStderr>,
}

impl FakeBoard {
    pub fn new(image: &Path, arguments: &str) -> Self {
        let (port, device) = pseudo_terminal();
        let mut runner = runner(image, &format!("--console {device} --deadline 60 {arguments}"));
        runner.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let mut runner = runner.spawn().unwrap();
        let mut errors = BufReader::new(runner.stderr.take().unwrap());
        assert_has(&errors.by_ref().lines().next().unwrap().unwrap(), &["Listening on", &device]);
        let output = BufReader::new(runner.stdout.take().unwrap());
        Self { port, runner, output, _errors: errors }
    }

    /// The text must be shown without the help of any later byte.
    #[track_caller]
    pub fn send(&mut self, bytes: &[u8], shown: &str) {
        self.port.write_all(bytes).unwrap();
        let (mut seen, start) = (Vec::new(), Instant::now());
        while !seen.ends_with(shown.as_bytes()) {
            let Some(byte) = self.output.by_ref().bytes().next() else {
                panic!("{shown:?} is not in:\n{}", String::from_utf8_lossy(&seen));
            };
            seen.push(byte.unwrap());
        }
        assert_is_before_the_deadline(start);
    }

    pub fn status(&mut self) -> Option<i32> {
        self.runner.wait().unwrap().code()
    }
}

#[test]
fn a_record_gives_the_output_and_the_status_of_qemu() {
    for image in [HELLO.clone(), firmware("panics")] {
        let under_qemu = runner(&image, "").output().unwrap();
        let expected = String::from_utf8(under_qemu.stdout).unwrap();
        let decoded = decode(&image, &record(&mut runner(&image, "")));
        assert_eq!(decoded, (expected, under_qemu.status.code().unwrap()));
    }
    let (fault, status) = decode(&SCENARIOS, &record(&mut scenario("data_abort")));
    assert!(status == 102 && fault.contains("store_to at tests/system/firmware/"), "{fault}");
    check(&mut scenario("data_abort"), 101, &[&fault]);

    for (text, status) in [
        ("core 3 exits with status 7\n", 7),
        ("cannot start: no cores\n", 103),
        ("core 1 faulted: badly\ncore 0 exits with status 0\n", 102),
        ("the last boot panicked at 10:30:00\n", 125),
        ("", 125),
    ] {
        assert_eq!(decode(&HELLO, text.as_bytes()), (text.into(), status));
    }
}

#[test]
fn a_frame_that_is_joined_late_or_cut_by_a_reset_costs_only_itself() {
    let [first, second] = &*FRAMES;
    let mut bytes = Vec::new();
    for cut in 3..first.len() - 1 {
        let (head, tail) = first.split_at(cut);
        bytes.extend([tail, b"a line\r\n", second, head, LOADER, second].concat());
    }
    let (output, status) = decode(&SCENARIOS, &[&bytes, EXIT].concat());
    let count = |text| output.matches(text).count();
    let cuts = first.len() - 4;
    assert_eq!(
        [count("\na line\n"), count("\nLoader 1.0\n"), count("\nStarting ...\n"), count(SECOND)],
        [cuts, cuts, cuts, 2 * cuts],
        "{output}"
    );
    assert_eq!((count("WARN"), status), (0, 0), "{output}");
}

#[test]
fn no_byte_of_noise_is_dropped() {
    let noise: Vec<u8> = (1..=254).filter(|&byte| byte != b'\n').collect();
    let (output, _) = decode(&SCENARIOS, &[b"\xff\0", &noise[..], b"\0", &FRAMES[1]].concat());
    let escaped = noise.iter().map(|&byte| match byte {
        b' '..=b'~' => char::from(byte).to_string(),
        _ => format!("\\x{byte:02x}"),
    });
    assert_has(&output, &[&format!("{} (not a whole log)\n", escaped.collect::<String>()), SECOND]);

    // The stub marks its frames, so this is noise that only looks like one.
    let (output, _) = decode(&SCENARIOS, &[b"\x01", &FRAMES[1][2..]].concat());
    assert!(output.starts_with(r"\x01") && !output.contains(SECOND), "{output}");
}

#[test]
fn a_serial_device_is_followed_through_a_loader_and_a_reset() {
    let [first, second] = &*FRAMES;
    let mut board = FakeBoard::new(&SCENARIOS, "--baud 1500000");
    assert_eq!(tcgetattr(&board.port).unwrap().output_speed(), 1_500_000);
    board.send(&first[9..], "(not a whole log)\n");
    board.send(second, SECOND);
    board.send(&[&first[..9], LOADER].concat(), "Starting ...\n");
    board.send(b"=> ", "=> ");

    // The board must get what is typed, and no echo of its own.
    board.runner.stdin.as_ref().unwrap().write_all(b"boot\n").unwrap();
    let mut typed = [0; 5];
    board.port.read_exact(&mut typed).unwrap();
    assert_eq!(&typed, b"boot\r");

    // These mean something to a terminal that is not raw.
    board.send(b"\x03\x04\x11\x13\x7f\r\x15\n", "\\x03\\x04\\x11\\x13\\x7f\\x0d\\x15\n");
    board.send(first, FIRST);
    board.port.write_all(&record(&mut scenario("data_abort"))).unwrap();
    assert_eq!(board.status(), Some(102));
    let rest = std::io::read_to_string(&mut board.output).unwrap();
    assert_has(&rest, &["core 1 faulted: data abort", "store_to at tests/system/firmware/"]);
    assert!(tcgetattr(&board.port).unwrap().local_modes.contains(LocalModes::ECHO));
}

#[test]
fn a_board_that_never_falls_silent_or_is_unplugged_ends_the_run() {
    let mut board = FakeBoard::new(&KERNEL, "");
    board.send(b"panicked at src/main.rs:1:2:\r\non fire\r\n", "on fire\n");
    let start = Instant::now();
    while board.runner.try_wait().unwrap().is_none() {
        // It fails once the runner has gone.
        _ = board.port.write_all(LOADER);
        thread::sleep(Duration::from_millis(100));
    }
    assert_is_before_the_deadline(start);
    assert_eq!(board.status(), Some(101));

    let FakeBoard { port, mut runner, _errors, .. } = FakeBoard::new(&HELLO, "");
    drop(port);
    assert_eq!(runner.wait().unwrap().code(), Some(125));
}

#[test]
fn standard_input_need_not_close() {
    for (bytes, deadline, status) in [(EXIT, 60, 0), (LOADER, 1, 124)] {
        let mut runner = runner(&HELLO, &format!("--console - --deadline {deadline}"));
        runner.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::null());
        let (mut runner, start) = (runner.spawn().unwrap(), Instant::now());
        let mut input = runner.stdin.take().unwrap();
        input.write_all(bytes).unwrap();
        assert_eq!(runner.wait().unwrap().code(), Some(status));
        assert_is_before_the_deadline(start);
    }
}

#[test]
fn what_is_no_console_is_refused() {
    for (path, why) in
        [("absent", "No such file"), ("src", "folder"), ("/dev/null", "not a serial")]
    {
        check(runner(&HELLO, "--console").arg(path), 125, &["cannot read the console", why]);
    }
    check(&mut runner(&HELLO, "--baud 9600"), 2, &["--console"]);
}
