//! The guest's input, and the terminal that it comes from.

use std::fs::{self, File};
use std::io::{Read, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::path::Path;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::fs::OFlags;
use rustix::process::{ioctl_tiocsctty, setsid};
use rustix::termios::tcgetattr;
use tools::{command, scratch};

use super::console::pseudo_terminal;
use super::foreign::{HIGHER_HALF, image, with_input};
use crate::{RUNNER, assert_has, check, kill, runner};

/// A pseudo-terminal that controls a session, as a user's does.
struct Terminal {
    user: File,
    device: File,
    mode_at_start: String,
    screen: Vec<u8>,
}

impl Terminal {
    fn new() -> Self {
        let (user, path) = pseudo_terminal();
        let mut options = File::options();
        options.read(true).write(true).custom_flags(OFlags::NOCTTY.bits() as i32);
        let device = options.open(path).unwrap();
        let mut terminal = Self { user, device, mode_at_start: String::new(), screen: Vec::new() };
        terminal.mode_at_start = terminal.mode();
        terminal
    }

    fn mode(&self) -> String {
        format!("{:?}", tcgetattr(&self.device).unwrap())
    }

    fn is_as_at_start(&self) -> bool {
        self.mode() == self.mode_at_start
    }

    fn spawn(&self, command: &mut Command) -> Child {
        let device = || Stdio::from(self.device.try_clone().unwrap());
        command.stdin(device()).stdout(device()).stderr(device());
        // SAFETY: the closure makes only system calls, which are safe between fork and exec.
        unsafe {
            command.pre_exec(|| Ok(setsid().and_then(|_| ioctl_tiocsctty(rustix::stdio::stdin()))?))
        };
        command.spawn().unwrap()
    }

    /// Starts a guest, and waits until it reads keys.
    fn boot(&mut self, image: &Path, arguments: &str) -> Child {
        let runner = self.spawn(&mut runner(image, &format!("--cores 1 {arguments}")));
        self.expect("ready");
        assert!(!self.is_as_at_start());
        runner
    }

    fn press(&mut self, keys: &str) {
        self.user.write_all(keys.as_bytes()).unwrap();
    }

    /// Returns all that is shown up to the end of `text`.
    #[track_caller]
    fn expect(&mut self, text: &str) -> String {
        let start = Instant::now();
        self.screen.clear();
        while !self.screen.ends_with(text.as_bytes()) {
            if rustix::io::ioctl_fionread(&self.user).unwrap() > 0 {
                let mut byte = [0];
                self.user.read_exact(&mut byte).unwrap();
                self.screen.extend(byte);
                continue;
            }
            let screen = String::from_utf8_lossy(&self.screen);
            assert!(start.elapsed().as_secs() < 45, "{text:?} is not in:\n{screen}");
            sleep(Duration::from_millis(5));
        }
        String::from_utf8_lossy(&self.screen).into_owned()
    }

    #[track_caller]
    fn assert_restored_by(&self, mut runner: Child) -> ExitStatus {
        let status = runner.wait().unwrap();
        assert_eq!(self.mode(), self.mode_at_start);
        status
    }
}

#[test]
fn a_pipe_is_passed_to_the_guest() {
    let mut runner = runner(&HIGHER_HALF, "--power-off pass");
    let output = check(with_input(&mut runner, &format!("{}\no", "ab".repeat(500))), 0, &[]);
    assert_has(&output, &[&format!("ready\n{}<\n>", "<a><b>".repeat(500))]);
}

#[test]
fn each_key_reaches_the_guest_at_once_and_ctrl_c_ends_the_run() {
    let mut terminal = Terminal::new();
    let runner = terminal.boot(&HIGHER_HALF, "");
    terminal.expect("\n");
    // Enter, delete, and what would mean end of file, suspend, quit, stop or quote.
    for key in "a\r\x7f\x04\x1a\x1c\x13\x16".chars() {
        terminal.press(&key.to_string());
        assert_eq!(terminal.expect(">"), format!("<{key}>"));
    }
    terminal.press("\x03");
    terminal.expect("the run was interrupted\r\ncore 0 is at");
    assert_eq!(terminal.assert_restored_by(runner).signal(), Some(2));
}

#[test]
fn an_echo_is_not_held_back_as_a_possible_frame() {
    let mut terminal = Terminal::new();
    let runner = terminal.boot(&image("echo"), "");
    terminal.expect("\n");
    // Any other unfinished line is held back for a whole second, so one quick echo is proof.
    let is_quick = ('a'..='t').any(|key| {
        let start = Instant::now();
        terminal.press(&key.to_string());
        terminal.expect(&key.to_string());
        start.elapsed() < Duration::from_secs(1)
    });
    terminal.press("\x03");
    terminal.assert_restored_by(runner);
    assert!(is_quick);
}

#[test]
fn the_terminal_is_restored_however_the_run_ends() {
    let mut terminal = Terminal::new();
    for (arguments, keys, status) in
        [("--power-off pass", "o", 0), ("", "r", 125), ("--deadline 3", "l", 124)]
    {
        let runner = terminal.boot(&HIGHER_HALF, arguments);
        terminal.press(keys);
        assert_eq!(terminal.assert_restored_by(runner).code(), Some(status));
    }
    for arguments in ["--qemu /absent", "--cpu pentium"] {
        let runner = terminal.spawn(&mut runner(&HIGHER_HALF, arguments));
        assert_eq!(terminal.assert_restored_by(runner).code(), Some(125));
    }

    let pid_file = scratch("keyboard.pid");
    let mut with_pid = runner(&HIGHER_HALF, "--cores 1");
    let running =
        terminal.spawn(with_pid.arg(format!("--qemu-args=-pidfile '{}'", pid_file.display())));
    terminal.expect("ready");
    kill("KILL", fs::read_to_string(pid_file).unwrap().trim());
    assert_eq!(terminal.assert_restored_by(running).code(), Some(125));
}

#[test]
#[cfg_attr(not(target_os = "linux"), ignore = "only Linux ends QEMU with a killed runner")]
fn the_terminal_is_restored_after_any_signal() {
    for signal in ["TERM", "HUP", "ALRM", "KILL"] {
        let mut terminal = Terminal::new();
        let mut runner = terminal.boot(&HIGHER_HALF, "");
        kill(signal, &format!("-- -{}", runner.id()));
        runner.wait().unwrap();
        (0..3000)
            .take_while(|_| !terminal.is_as_at_start())
            .for_each(|_| sleep(Duration::from_millis(10)));
        assert!(terminal.is_as_at_start(), "after SIG{signal}: {}", terminal.mode());
    }
}

#[test]
fn a_background_job_and_a_pipeline_leave_the_terminal_alone() {
    // `set -m` gives a job its own process group, as an interactive shell does.
    for script in [r#"set -m; "$@" & wait $!"#, r#""$@" | cat"#] {
        let mut terminal = Terminal::new();
        let mut shell = command("sh");
        shell.args(["-c", script, "sh"]).args([&*RUNNER, &*HIGHER_HALF]);
        let shell = terminal.spawn(shell.args(["--cores", "1", "--deadline", "3"]));
        terminal.expect("ready");
        assert!(terminal.is_as_at_start(), "{script}");
        terminal.expect("still running at the deadline");
        terminal.assert_restored_by(shell);
    }
}
