//! One boot: start QEMU, pass on what the guest prints, and find out how it ended.
//!
//! QEMU's exit status alone says too little: it is also 0 after SIGTERM or a power-off. So the
//! guest starts only once the monitor is connected, which then reports every such shutdown.

mod backtrace;
mod machine;
mod monitor;
mod process;

use std::io::{self, Write};
use std::mem;
use std::os::unix::process::ExitStatusExt;
use std::path;
use std::process::ExitStatus;
use std::sync::OnceLock;
use std::sync::mpsc::RecvTimeoutError;
use std::time::{Duration, Instant};

use anyhow::{Result, anyhow};
use serde_json::json;

use self::backtrace::where_cores_are;
pub use self::machine::Machine;
use self::monitor::Monitor;
use self::process::{Output, Qemu};
use crate::console::reports::Reports;
use crate::console::{Console, Logs};
use crate::ending::Ending;
use crate::image::{Image, Test};
use crate::interrupt;

/// For QEMU's own work, which a short deadline for the guest should not cut off.
const QEMU_PATIENCE: Duration = Duration::from_secs(20);
/// For the last output of a QEMU that has been killed, or that never answered.
const LAST_OUTPUT: Duration = Duration::from_secs(1);

/// An image, ready to be booted any number of times.
pub struct Guest {
    pub image: Image,
    pub machine: Machine,
    /// Read at the first boot, so that a list of tests needs none.
    logs: OnceLock<Result<Logs>>,
}

/// A running QEMU, and where its output goes.
struct Relay<'a> {
    qemu: Qemu,
    console: Console<'a>,
    is_watched: bool,
    /// QEMU's standard error. A test holds it back, because it belongs in the verdict.
    errors: Vec<u8>,
    holds_errors: bool,
}

impl Guest {
    pub fn new(image: Image, machine: Machine) -> Self {
        Self { image, machine, logs: OnceLock::new() }
    }

    /// What the guest prints goes to `capture`, or without that to standard output.
    pub fn boot(
        &self,
        test: Option<&Test>,
        mut capture: Option<&mut Vec<u8>>,
    ) -> Result<(Ending, Reports)> {
        let Self { image, logs, machine } = self;
        let logs = logs.get_or_init(|| Logs::new(image.elf.data()));
        let logs = logs.as_ref().map_err(|error| anyhow!("{error:#}"))?;
        let (mut stdout, is_watched) = (io::stdout(), capture.is_none());
        let output =
            capture.as_deref_mut().map_or(&mut stdout as &mut dyn Write, |capture| capture);
        let console = Console::new(image, logs, output);
        let (qemu, socket) = Qemu::start(&machine.qemu, machine.arguments(test))?;
        let mut monitor = Monitor::connect(socket, QEMU_PATIENCE).ok();
        // The reason why gdb ended a run is among the errors, as is why QEMU did not start.
        let holds_errors = test.is_some() || monitor.is_none() || machine.gdb_port.is_some();
        let mut relay = Relay { qemu, console, is_watched, errors: Vec::new(), holds_errors };

        let mut cut_short = None;
        if let Some(monitor) = &mut monitor {
            match machine.gdb_port {
                Some(port) => eprintln!("Waiting for gdb: {}", gdb_command(image, port)?),
                // The guest may have exited before the answer is sent. The status will tell.
                None => drop(monitor.execute("cont", json!({}))),
            }
            let (start, deadline) = (Instant::now(), machine.deadline(test));
            let passed = || deadline.filter(|&deadline| start.elapsed() >= deadline);
            if !relay.until(|| passed().is_some() || interrupt::has_come())? {
                let passed = passed();
                let cores =
                    where_cores_are(image, monitor).unwrap_or_else(|error| format!("{error:#}"));
                cut_short = Some(match passed {
                    Some(deadline) => Ending::Hung { deadline, cores },
                    None => Ending::Interrupted { cores },
                });
                relay.qemu.process.kill()?;
            }
        }
        let start = Instant::now();
        if !relay.until(|| start.elapsed() >= LAST_OUTPUT)? {
            relay.qemu.process.kill()?;
        }
        let status = relay.qemu.process.wait()?;
        let mut reports = relay.console.finish()?;

        let mut said = String::from_utf8_lossy(&relay.errors).into_owned();
        // A panic handler may print through semihosting, and then these are the test's words too.
        let had_panicked = reports.panicked;
        said.lines().for_each(|line| reports.read_log(line));
        if let Some(capture) = capture.filter(|_| reports.panicked && !had_panicked) {
            capture.extend(mem::take(&mut said).bytes());
        }
        let stopped = match monitor {
            _ if cut_short.is_some() => None,
            // The one exit with status 0 that the monitor does not report.
            _ if said.contains("Terminated via GDBstub") => {
                Some(Ending::Lost(format!("gdb ended the run\n{said}")))
            }
            Some(monitor) => why_qemu_stopped(status, monitor.shutdown_reason(), &said),
            None => Some(Ending::Lost(format!("QEMU did not start the guest ({status})\n{said}"))),
        };
        let ending = stopped.unwrap_or_else(|| {
            eprint!("{said}");
            cut_short.unwrap_or(Ending::Exited(status.code().unwrap_or(1) as u8))
        });
        Ok((ending, reports))
    }
}

impl Relay<'_> {
    /// Passes output on until QEMU ends, or returns `false` once `is_time` says so.
    fn until(&mut self, is_time: impl Fn() -> bool) -> io::Result<bool> {
        while !is_time() {
            match self.qemu.output.recv_timeout(interrupt::POLL) {
                Ok(Output::Serial(bytes)) => self.console.receive(&bytes)?,
                Ok(Output::Errors(bytes)) if self.holds_errors => self.errors.extend(bytes),
                Ok(Output::Errors(bytes)) => io::stderr().write_all(&bytes)?,
                Err(RecvTimeoutError::Disconnected) => return Ok(true),
                Err(RecvTimeoutError::Timeout) => {}
            }
            if self.is_watched {
                self.console.catch_up()?;
            }
        }
        Ok(false)
    }
}

/// It is typed in another terminal, so the path is absolute.
fn gdb_command(image: &Image, port: u16) -> Result<String> {
    let path = path::absolute(&image.path)?;
    let attach = format!("target remote :{port}");
    Ok(shlex::try_join(["gdb-multiarch", &path.to_string_lossy(), "-ex", &attach])?)
}

fn why_qemu_stopped(status: ExitStatus, reason: Option<String>, said: &str) -> Option<Ending> {
    let lost = |how| Ending::Lost(format!("QEMU was {how} before the guest gave a status\n{said}"));
    if let Some(signal) = status.signal() {
        return Some(lost(format!("killed by signal {signal}")));
    }
    reason.map(|reason| match reason.starts_with("guest") {
        true => Ending::GuestStopped(format!(
            "the guest stopped the machine ({reason}) without a status: exit through semihosting\n{said}"
        )),
        false => lost(format!("stopped ({reason})")),
    })
}
