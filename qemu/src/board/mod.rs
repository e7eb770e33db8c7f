//! Reads a board's console, or a record of one, in place of QEMU's.
//!
//! No semihosting gives the status here, so it comes from the words of the guest's last report.

mod serial;

use std::convert::identity;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::sync::mpsc::{RecvTimeoutError, SyncSender, sync_channel};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};

use self::serial::Port;
use crate::console::reports::{PANICKED, Reports};
use crate::console::{Console, Logs};
use crate::ending::Ending;
use crate::feed::forward;
use crate::image::Image;
use crate::interrupt;

/// Nothing marks the end of a report, and other cores may add theirs. This much silence ends it.
const SILENCE: Duration = Duration::from_secs(1);
/// A board that is reset after its report may never fall silent.
const LONGEST_REPORT: Duration = Duration::from_secs(5);

enum Source {
    File,
    Pipe,
    Serial { _port: Port },
}

impl Source {
    /// Starts to send its bytes.
    fn open(path: &Path, baud: u32, sender: SyncSender<Vec<u8>>) -> Result<Self> {
        if path == Path::new("-") {
            forward(io::stdin(), sender, identity);
            return Ok(Self::Pipe);
        }
        let kind = fs::metadata(path)?.file_type();
        ensure!(!kind.is_dir(), "it is a folder");
        if !kind.is_char_device() {
            forward(File::open(path)?, sender, identity);
            return Ok(if kind.is_file() { Self::File } else { Self::Pipe });
        }
        let port = Port::open(path, baud)?;
        port.send_standard_input()?;
        forward(port.reader()?, sender, identity);
        eprintln!("Listening on {} at {baud} baud. Lines that you type are sent.", path.display());
        Ok(Self::Serial { _port: port })
    }
}

pub fn listen(image: &Image, path: &Path, baud: u32, deadline: Option<Duration>) -> Result<Ending> {
    let (logs, mut stdout) = (Logs::new(image.elf.data())?, io::stdout());
    let mut console = Console::new(image, &logs, &mut stdout);
    let (sender, input) = sync_channel(1024);
    let source = Source::open(path, baud, sender)
        .with_context(|| format!("cannot read the console {}", path.display()))?;
    // Not before: opening a named pipe waits for its writer.
    interrupt::catch();

    let status = |reports: &Reports| {
        reports.status.or((reports.panicked && !image.has_stub()).then_some(PANICKED))
    };
    let (start, mut last_byte, mut reported) = (Instant::now(), Instant::now(), None);
    let otherwise = loop {
        let is_idle = match input.recv_timeout(interrupt::POLL) {
            Ok(bytes) => {
                console.receive(&bytes)?;
                last_byte = Instant::now();
                false
            }
            Err(RecvTimeoutError::Timeout) => true,
            Err(RecvTimeoutError::Disconnected) => {
                break Ending::Lost("the console ended before the guest gave a status".into());
            }
        };
        console.catch_up()?;
        if let Some(status) = status(console.reports()) {
            let is_silent = is_idle && last_byte.elapsed() >= SILENCE;
            let is_overlong = reported.get_or_insert_with(Instant::now).elapsed() >= LONGEST_REPORT;
            let is_over = match source {
                Source::File => false,
                // It is live if we are ever ahead of it.
                Source::Pipe => is_silent || is_idle && is_overlong,
                Source::Serial { .. } => is_silent || is_overlong,
            };
            if is_over {
                break Ending::Exited(status);
            }
        }
        if interrupt::has_come() {
            break Ending::Interrupted { cores: String::new() };
        }
        if let Some(deadline) = deadline.filter(|&deadline| start.elapsed() >= deadline) {
            break Ending::Hung { deadline, cores: String::new() };
        }
    };
    Ok(status(&console.finish()?).map_or(otherwise, Ending::Exited))
}
