//! The QEMU process.

use std::io::ErrorKind;
use std::os::fd::AsRawFd;
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc::{Receiver, sync_channel};

use anyhow::{Context, Result, bail};

use crate::feed::forward;

pub enum Output {
    Serial(Vec<u8>),
    /// QEMU's own messages, and what the guest writes to standard error through semihosting.
    Errors(Vec<u8>),
}

/// A QEMU process that cannot outlive this value, or the runner.
pub struct Qemu {
    pub process: Child,
    pub output: Receiver<Output>,
}

impl Qemu {
    /// Starts it paused, and returns our end of its monitor too.
    pub fn start(program: &str, arguments: Vec<String>) -> Result<(Self, UnixStream)> {
        let (ours, theirs) = UnixStream::pair()?;
        let descriptor = theirs.as_raw_fd();
        let mut command = Command::new(program);
        command.args(arguments).args(["-S", "-mon", "chardev=runner,mode=control", "-chardev"]);
        command.arg(format!("socket,id=runner,fd={descriptor}"));
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped());
        // Ctrl-C must not reach it, or there would be no stacks to print.
        command.process_group(0);
        let runner = std::process::id();
        // SAFETY: the closure makes only system calls, which are safe between fork and exec.
        unsafe {
            command.pre_exec(move || {
                // Covers every way for the runner to die.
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
            Err(error) if error.kind() == ErrorKind::NotFound && !program.contains('/') => bail!(
                "{program} is not on PATH. Install it:\n  \
                 Debian, Ubuntu: sudo apt-get install qemu-system-arm\n  \
                 Fedora:         sudo dnf install qemu-system-aarch64\n  \
                 Arch:           sudo pacman -S qemu-system-aarch64\n  \
                 macOS:          brew install qemu"
            ),
            process => process.with_context(|| format!("cannot start {program}"))?,
        };
        let (sender, output) = sync_channel(1024);
        forward(
            process.stdout.take().context("QEMU has no output")?,
            sender.clone(),
            Output::Serial,
        );
        forward(process.stderr.take().context("QEMU has no output")?, sender, Output::Errors);
        Ok((Self { process, output }, ours))
    }
}

impl Drop for Qemu {
    fn drop(&mut self) {
        // Both fail only if it has ended already.
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
