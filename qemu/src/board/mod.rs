//! Reads a board's console, or a record of one, in place of QEMU's.
//!
//! No semihosting gives the status here, so it comes from the guest's last report.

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
use crate::console::{Console, Logs, ReportTimer};
use crate::image::Image;
use crate::outcome::Outcome;
use crate::reader_thread::forward;
use crate::{keyboard, signals};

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
        keyboard::forward(port.writer()?);
        forward(port.reader()?, sender, identity);
        eprintln!("Listening on {} at {baud} baud. Lines that you type are sent.", path.display());
        Ok(Self::Serial { _port: port })
    }
}

pub fn listen(
    image: &Image,
    path: &Path,
    baud: u32,
    deadline: Option<Duration>,
) -> Result<Outcome> {
    let (logs, mut stdout) = (Logs::new(image)?, io::stdout());
    let mut console = Console::new(image, &logs, &mut stdout);
    let (sender, input) = sync_channel(1024);
    let source = Source::open(path, baud, sender)
        .with_context(|| format!("cannot read the console {}", path.display()))?;
    // Not before: opening a named pipe waits for its writer.
    signals::install_handlers();

    let (start, mut timer) = (Instant::now(), ReportTimer::new());
    let otherwise = loop {
        let is_idle = match input.recv_timeout(signals::POLL_INTERVAL) {
            Ok(bytes) => {
                console.receive(&bytes)?;
                false
            }
            Err(RecvTimeoutError::Timeout) => true,
            Err(RecvTimeoutError::Disconnected) => {
                break Outcome::Disconnected(
                    "the console ended before the guest gave a status".into(),
                );
            }
        };
        console.flush_overdue(false)?;
        let printed = console.reports().printed_outcome();
        timer.update(!is_idle, printed.is_some());
        if let Some(outcome) = printed {
            let (is_silent, is_overlong) = (is_idle && timer.is_silent(), timer.is_overlong());
            let is_over = match source {
                Source::File => false,
                // A pipe that is never idle is replaying a record, which is read to its end.
                Source::Pipe => is_silent || is_idle && is_overlong,
                Source::Serial { .. } => is_silent || is_overlong,
            };
            if is_over {
                break outcome;
            }
        }
        if signals::received() {
            break Outcome::Interrupted { cores: String::new() };
        }
        if let Some(deadline) = deadline.filter(|&deadline| start.elapsed() >= deadline) {
            break Outcome::Hung { deadline, cores: String::new() };
        }
    };
    Ok(console.finish()?.printed_outcome().unwrap_or(otherwise))
}
