//! `time-limit SECONDS PROGRAM [ARGUMENTS]` runs a program, and kills it if it takes longer.
//!
//! macOS has no `timeout`, and QEMU ignores `SIGALRM`. This process becomes the program, so a test
//! sees the program's own status and can signal it. A child stays behind as the watchdog.

use std::env;
use std::io::{self, Error};
use std::os::unix::process::CommandExt;
use std::process::{self, Command, Stdio};
use std::thread::sleep;
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, getppid, kill_process};

fn main() -> io::Result<()> {
    match &env::args().skip(1).collect::<Vec<_>>()[..] {
        [flag, seconds, parent] if flag == "--watch" => {
            let limit = Duration::from_secs(seconds.parse().map_err(Error::other)?);
            let parent = Pid::from_raw(parent.parse().map_err(Error::other)?);
            watch(parent.ok_or(Error::other("0 is no process"))?, limit)
        }
        [seconds, program, arguments @ ..] => {
            let mut watchdog = Command::new(env::current_exe()?);
            watchdog.args(["--watch", seconds, &process::id().to_string()]);
            watchdog.stdin(Stdio::null()).stdout(Stdio::null()).stderr(Stdio::null()).spawn()?;
            Err(Command::new(program).args(arguments).exec())
        }
        _ => Err(Error::other("usage: time-limit SECONDS PROGRAM [ARGUMENTS]")),
    }
}

fn watch(parent: Pid, limit: Duration) -> io::Result<()> {
    let start = Instant::now();
    while getppid() == Some(parent) {
        if start.elapsed() >= limit {
            // After `SIGTERM`, QEMU would exit with 0.
            return Ok(kill_process(parent, Signal::KILL)?);
        }
        sleep(Duration::from_millis(100));
    }
    Ok(())
}
