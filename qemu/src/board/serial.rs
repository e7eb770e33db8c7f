//! A serial device.

use std::fs::File;
use std::io::{self, Write};
use std::path::Path;
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
use rustix::fs::{Mode, OFlags, fcntl_setfl, open};
use rustix::termios::{ControlModes, InputModes, OptionalActions, Termios, tcgetattr, tcsetattr};

/// A loader polls its UART, and loses the rest of a line that comes at once.
const BETWEEN_KEYS: Duration = Duration::from_millis(2);

/// Set to raw 8N1 without flow control, and put back as it was when dropped.
pub struct Port {
    device: File,
    before: Termios,
}

impl Port {
    pub fn open(path: &Path, baud: u32) -> Result<Self> {
        // Without `NONBLOCK` this would wait for a carrier, which three wires do not bring.
        let flags = OFlags::RDWR | OFlags::NOCTTY | OFlags::NONBLOCK | OFlags::CLOEXEC;
        let device = File::from(open(path, flags, Mode::empty())?);
        let before = tcgetattr(&device).context("it is not a serial device")?;
        // The defaults would echo to the board, and eat or change bytes of its frames.
        let mut raw = before.clone();
        raw.make_raw();
        raw.input_modes -= InputModes::IXOFF;
        raw.control_modes -= ControlModes::CRTSCTS | ControlModes::CSTOPB;
        raw.control_modes |= ControlModes::CLOCAL | ControlModes::CREAD;
        raw.set_speed(baud)
            .and_then(|()| tcsetattr(&device, OptionalActions::Now, &raw))
            .with_context(|| format!("it cannot be set to {baud} baud"))?;
        fcntl_setfl(&device, OFlags::empty())?;
        Ok(Self { device, before })
    }

    pub fn reader(&self) -> io::Result<File> {
        self.device.try_clone()
    }

    /// For what the user types, so that one terminal serves for the loader's prompt too.
    pub fn writer(&self) -> io::Result<SlowWriter> {
        self.device.try_clone().map(SlowWriter)
    }
}

/// Sends one key at a time, and a newline as a serial terminal's Enter key.
pub struct SlowWriter(File);

impl Write for SlowWriter {
    fn write(&mut self, keys: &[u8]) -> io::Result<usize> {
        for &key in keys {
            self.0.write_all(&[if key == b'\n' { b'\r' } else { key }])?;
            thread::sleep(BETWEEN_KEYS);
        }
        Ok(keys.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        self.0.flush()
    }
}

impl Drop for Port {
    fn drop(&mut self) {
        // It fails only if the device has gone.
        let _ = tcsetattr(&self.device, OptionalActions::Now, &self.before);
    }
}
