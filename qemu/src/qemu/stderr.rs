//! Separates QEMU's own messages from what the guest writes to standard error through semihosting.
//!
//! QEMU sends both to one descriptor. Only the guest's part may count as the message of a panic.

use std::io::{self, Write};
use std::path::Path;

/// A bound for firmware that never ends.
const MAX_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Stderr {
    /// Whether to leave the printing to the caller, at the end.
    is_captured: bool,
    qemu: Vec<u8>,
    mixed: Vec<u8>,
}

impl Stderr {
    pub fn new(is_captured: bool) -> Self {
        Self { is_captured, ..Self::default() }
    }

    /// For bytes that cannot be the guest's.
    pub fn push_qemu(&mut self, bytes: &[u8]) -> io::Result<()> {
        if self.is_captured {
            self.qemu.extend(bytes);
            return Ok(());
        }
        io::stderr().write_all(bytes)
    }

    pub fn push_mixed(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.mixed.extend(bytes);
        if self.is_captured {
            return Ok(());
        }
        if self.mixed.len() > 2 * MAX_BYTES {
            self.mixed.drain(..MAX_BYTES);
        }
        io::stderr().write_all(bytes)
    }

    /// QEMU's text and the guest's. QEMU starts each message with the name of its `program`, but
    /// may do so in the middle of a line of the guest's.
    pub fn split(&self, program: &str) -> (String, String) {
        let name = Path::new(program).file_name().unwrap_or_default().to_string_lossy();
        let prefixes = ["qemu-system-aarch64", &name].map(|name| format!("{name}: "));
        let (mut qemu, mut guest) =
            (String::from_utf8_lossy(&self.qemu).into_owned(), String::new());
        for line in String::from_utf8_lossy(&self.mixed).split_inclusive('\n') {
            let start = prefixes.iter().filter_map(|prefix| line.find(prefix)).min();
            let (guests, qemus) = line.split_at(start.unwrap_or(line.len()));
            guest += guests;
            qemu += qemus;
        }
        (qemu, guest)
    }
}
