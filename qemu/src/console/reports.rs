//! Finds the guest's status and its panic message in the lines that it prints.

use crate::outcome::{Outcome, PANICKED};

/// The boot stub's other statuses.
pub const FAULTED: u8 = 102;
pub const DID_NOT_START: u8 = 103;

/// Far more than any panic's message, and a bound for firmware that never ends.
const MAX_MESSAGE_BYTES: usize = 1 << 20;

#[derive(Default)]
pub struct Reports {
    has_stub: bool,
    /// The highest status among the stub's reports, which is the one that it exits with.
    pub status: Option<u8>,
    /// The stub's `exit` was called.
    pub exited: bool,
    /// Some panic handler printed its `PanicInfo`, or a `defmt` assertion failed.
    pub panicked: bool,
    /// `embedded-test` logged that the test returned `Err`.
    pub returned_error: bool,
    message: String,
}

impl Reports {
    pub fn new(has_stub: bool) -> Self {
        Self { has_stub, ..Self::default() }
    }

    /// The end of a guest that cannot exit. Without the stub, any printed panic is one.
    pub fn printed_outcome(&self) -> Option<Outcome> {
        match self.panicked && !self.has_stub && self.status < Some(PANICKED) {
            true => Some(Outcome::Panicked),
            false => self.status.map(Outcome::Exited),
        }
    }

    /// Reads a line of a log's message.
    pub fn read_log(&mut self, line: &str) {
        let message = after_panic(line);
        if message.is_some() && !self.panicked || self.message.len() > MAX_MESSAGE_BYTES {
            self.message.clear();
        }
        self.message.extend([message.unwrap_or(line), "\n"]);
        self.panicked |= message.is_some();
        self.returned_error |= line.contains("Test exited with Err(..)");
    }

    /// Reads a line of plain text, which is what the stub reports in.
    pub fn read_text(&mut self, line: &str) {
        self.read_log(line);
        let exit_status = after_core(line, " exits with status ").and_then(|it| it.parse().ok());
        self.exited |= exit_status.is_some() && line.starts_with("core ");
        let failure = if after_core(line, " panicked at ").and(after_panic(line)).is_some() {
            Some(PANICKED)
        } else if after_core(line, " faulted: ").is_some() {
            Some(FAULTED)
        } else {
            line.starts_with("cannot start: ").then_some(DID_NOT_START)
        };
        self.status = self.status.max(exit_status).max(failure);
    }

    /// What followed the location of the panic. If no handler printed that, all that was printed.
    pub fn panic_message(&self) -> &str {
        self.message.trim_start_matches('\n')
    }
}

/// What follows `core N` and `verb`. After a reset, that may be in the middle of a line.
fn after_core<'a>(line: &'a str, verb: &str) -> Option<&'a str> {
    let (before, after) = line.split_once(verb)?;
    let (before, number) = before.rsplit_once(' ')?;
    (before.ends_with("core") && number.parse::<u32>().is_ok()).then_some(after)
}

/// The message in `core`'s `panicked at FILE:LINE:COLUMN:…`, or in `defmt`'s `panicked at '…'`.
fn after_panic(line: &str) -> Option<&str> {
    fn after_number(text: &str) -> Option<&str> {
        let digits = text.strip_prefix(':')?;
        Some(digits.trim_start_matches(|c: char| c.is_ascii_digit()))
            .filter(|rest| rest.len() < digits.len())
    }
    let (_, rest) = line.split_once("panicked at ")?;
    if let Some(message) = rest.strip_prefix('\'') {
        return Some(message.strip_suffix('\'').unwrap_or(message));
    }
    rest.match_indices(':').find_map(|(colon, _)| {
        let (file, numbers) = rest.split_at(colon);
        let message = after_number(after_number(numbers)?)?;
        // A time of day has colons too.
        file.contains(char::is_alphabetic).then(|| message.trim_start_matches(':'))
    })
}
