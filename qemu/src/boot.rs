//! One boot: start QEMU, pass on what the guest prints, and find out how it ended.
//!
//! QEMU's exit status alone says too little: it is also 0 after SIGTERM or a power-off. So the
//! guest starts only once the monitor is connected, which then reports every such shutdown.

use std::fmt::{self, Display, Formatter};
use std::io::{self, ErrorKind, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::{CommandExt, ExitStatusExt};
use std::process::{Child, Command, ExitStatus, Stdio};
use std::sync::mpsc::{Receiver, RecvTimeoutError, SyncSender, sync_channel};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use serde_json::json;

use crate::backtrace::where_cores_are;
use crate::console::Console;
use crate::image::{Image, Test};
use crate::machine::Machine;
use crate::monitor::Monitor;

/// The boot stub's status after a panic.
pub const PANICKED: u8 = 101;

/// For QEMU's own work, which a short deadline for the guest should not cut off.
const QEMU_PATIENCE: Duration = Duration::from_secs(20);

pub enum Ending {
    /// The guest gave a status through semihosting; `by_exit` if with the stub's `exit`.
    Exited {
        status: u8,
        by_exit: bool,
    },
    Hung {
        deadline: Duration,
        cores: String,
    },
    QemuStopped(String),
}

impl Display for Ending {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Exited { status, .. } => write!(f, "the guest exited with status {status}"),
            Self::Hung { deadline, cores } => {
                write!(
                    f,
                    "the guest was still running at the deadline of {deadline:?} (see --deadline)\n{}",
                    cores.trim_end()
                )
            }
            Self::QemuStopped(why) => f.write_str(why.trim_end()),
        }
    }
}

pub fn boot(
    image: &Image,
    machine: &Machine,
    test: Option<&Test>,
    output: &mut dyn Write,
) -> Result<Ending> {
    let mut console = Console::new(image, output)?;
    let (mut qemu, socket) = Qemu::start(&machine.qemu, machine.arguments(test))?;
    let deadline = machine.deadline(test);

    let mut monitor = Monitor::connect(socket, QEMU_PATIENCE).ok();
    let mut hang = None;
    if let Some(monitor) = &mut monitor {
        match machine.gdb_port {
            Some(port) => eprintln!(
                "Waiting for gdb. In gdb-multiarch, open the image and type: target remote :{port}"
            ),
            // The guest may have exited before the answer is sent. The status will tell.
            None => drop(monitor.execute("cont", json!({}))),
        }
        if !qemu.relay(&mut console, deadline)? {
            let cores =
                where_cores_are(image, monitor).unwrap_or_else(|error| format!("{error:#}"));
            hang = deadline.map(|deadline| Ending::Hung { deadline, cores });
            qemu.process.kill()?;
        }
    }
    if !qemu.relay(&mut console, Some(Duration::from_secs(1)))? {
        qemu.process.kill()?;
    }
    let status = qemu.process.wait()?;
    let by_exit = console.finish()?;

    let said = String::from_utf8_lossy(&qemu.errors);
    let stopped = match monitor {
        _ if hang.is_some() => None,
        // The one exit with status 0 that the monitor does not report.
        _ if said.contains("Terminated via GDBstub") => Some("gdb ended the run".into()),
        Some(monitor) => why_qemu_stopped(status, monitor.shutdown_reason()),
        None => Some(format!("QEMU did not start the guest ({status})")),
    };
    if let Some(why) = stopped {
        return Ok(Ending::QemuStopped(format!("{why}\n{said}")));
    }
    eprint!("{said}");
    Ok(hang.unwrap_or(Ending::Exited { status: status.code().unwrap_or(1) as u8, by_exit }))
}

fn why_qemu_stopped(status: ExitStatus, shutdown_reason: Option<String>) -> Option<String> {
    if let Some(signal) = status.signal() {
        return Some(format!("QEMU was killed by signal {signal} before the guest gave a status"));
    }
    shutdown_reason.map(|reason| match reason.starts_with("guest") {
        true => format!(
            "the guest stopped the machine ({reason}) without a status: exit through semihosting"
        ),
        false => format!("QEMU was stopped ({reason}) before the guest gave a status"),
    })
}

enum Output {
    Serial(Vec<u8>),
    Errors(Vec<u8>),
}

/// A QEMU process that cannot outlive this value, or the runner.
struct Qemu {
    process: Child,
    output: Receiver<Output>,
    errors: Vec<u8>,
}

impl Qemu {
    /// Starts it paused, and returns our end of its monitor too.
    fn start(program: &str, arguments: Vec<String>) -> Result<(Self, UnixStream)> {
        let (ours, theirs) = UnixStream::pair()?;
        let descriptor = theirs.as_raw_fd();
        let mut command = Command::new(program);
        command.args(arguments).args(["-S", "-mon", "chardev=runner,mode=control", "-chardev"]);
        command.arg(format!("socket,id=runner,fd={descriptor}"));
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        let runner = std::process::id();
        // SAFETY: the closure makes only system calls, which are safe between fork and exec.
        unsafe {
            command.pre_exec(move || {
                // Covers every way for the runner to die. Elsewhere, Ctrl-C reaches QEMU too.
                #[cfg(target_os = "linux")]
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                if libc::getppid() as u32 != runner
                    || libc::fcntl(descriptor, libc::F_SETFD, 0) == -1
                {
                    return Err(ErrorKind::Other.into());
                }
                Ok(())
            });
        }
        let mut process = match command.spawn() {
            Err(error) if error.kind() == ErrorKind::NotFound => bail!(
                "{program} is not on PATH. Install it:\n  \
                 Debian, Ubuntu: sudo apt-get install qemu-system-arm\n  \
                 Fedora:         sudo dnf install qemu-system-aarch64\n  \
                 Arch:           sudo pacman -S qemu-system-aarch64\n  \
                 macOS:          brew install qemu"
            ),
            process => process.with_context(|| format!("cannot start {program}"))?,
        };
        let (sender, output) = sync_channel(1024);
        forward(process.stdout.take(), sender.clone(), Output::Serial);
        forward(process.stderr.take(), sender, Output::Errors);
        Ok((Self { process, output, errors: Vec::new() }, ours))
    }

    /// Passes output on until QEMU ends, or returns `false` when `limit` has passed.
    fn relay(&mut self, console: &mut Console<'_>, limit: Option<Duration>) -> io::Result<bool> {
        let start = Instant::now();
        while let Some(left) = limit.unwrap_or(Duration::MAX).checked_sub(start.elapsed()) {
            match self.output.recv_timeout(left) {
                Ok(Output::Serial(bytes)) => console.receive(&bytes)?,
                Ok(Output::Errors(bytes)) => self.errors.extend(bytes),
                Err(RecvTimeoutError::Disconnected) => return Ok(true),
                Err(RecvTimeoutError::Timeout) => break,
            }
        }
        Ok(false)
    }
}

impl Drop for Qemu {
    fn drop(&mut self) {
        // Both fail only if it has ended already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

fn forward(
    pipe: Option<impl Read + Send + 'static>,
    sender: SyncSender<Output>,
    wrap: fn(Vec<u8>) -> Output,
) {
    let mut pipe = pipe.expect("it was set to piped");
    thread::spawn(move || {
        let mut buffer = [0; 4096];
        while let Ok(length @ 1..) = pipe.read(&mut buffer)
            && sender.send(wrap(buffer[..length].to_vec())).is_ok()
        {}
    });
}
