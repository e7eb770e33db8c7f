//! Separates defmt frames from the text between them.
//!
//! A frame ends with a zero, but with the usual encoder nothing marks its start. So bytes wait
//! until the next zero, and then the frame is sought from the end; what comes before it is text.
//! Decoding restarts at each zero, so it recovers from a late join or a reset.

use std::mem;
use std::time::{Duration, Instant};

use defmt_decoder::Frame;

use super::logs::Logs;

/// The boot stub sends this byte, which UTF-8 never has, and a zero before each frame. Some
/// other loggers do too.
const MARKER: u8 = 0xff;

/// How long whole lines of text wait for a zero before they are shown.
const SHORT_DELAY: Duration = Duration::from_millis(50);
/// How long bytes wait if they could be the start of a frame.
const LONG_DELAY: Duration = Duration::from_secs(1);
/// This many bytes are kept once shown, in case they were part of a frame after all.
const MAX_FRAME_BYTES: usize = 1 << 16;

/// What came before a zero.
pub struct Piece<'a> {
    /// All that is not part of a valid frame.
    pub text: Vec<u8>,
    pub frame: Option<Frame<'a>>,
    /// The stub had sent its marker, and no frame followed.
    pub is_broken: bool,
}

pub struct Splitter<'a> {
    logs: &'a Logs,
    has_stub: bool,
    /// The bytes since the last zero, and how many of them have been given out as overdue.
    pending: Vec<u8>,
    shown: usize,
    waiting_since: Instant,
    follows_marker: bool,
    has_seen_zero: bool,
}

impl<'a> Splitter<'a> {
    pub fn new(logs: &'a Logs, has_stub: bool) -> Self {
        Self {
            logs,
            has_stub,
            pending: Vec::new(),
            shown: 0,
            waiting_since: Instant::now(),
            follows_marker: false,
            has_seen_zero: false,
        }
    }

    pub fn push(&mut self, byte: u8) -> Option<Piece<'a>> {
        if byte == 0 {
            return Some(self.split());
        }
        if self.pending.len() == self.shown {
            self.waiting_since = Instant::now();
        }
        self.pending.push(byte);
        None
    }

    fn split(&mut self) -> Piece<'a> {
        let mut bytes = mem::take(&mut self.pending);
        let (shown, had_marker) = (mem::take(&mut self.shown), mem::take(&mut self.follows_marker));
        let text_length = text_length(&bytes);
        // Several starts may decode: the tail of a frame, or text together with the frame after it.
        // Prefer the start right after a marker, then one with only text before it, then one at
        // the start of a line, then the one that leaves the most text.
        let rank = |start: usize| {
            let is_text = start <= text_length;
            let is_at_line = start == 0 || bytes[start - 1] == b'\n';
            let from_best = if is_text { text_length - start } else { start };
            (had_marker && start != 0, !is_text, !is_at_line, from_best)
        };
        let ends_in_marker =
            bytes.last() == Some(&MARKER) && (self.has_stub || text_length + 1 == bytes.len());
        // An encoder also sends a zero before its first frame, so one can follow plain text.
        let is_first = !mem::replace(&mut self.has_seen_zero, true);
        let is_plain = match bytes[text_length..] {
            [] => is_first || bytes.ends_with(b"\n"),
            [MARKER] => true,
            _ => false,
        };
        let found = self.logs.last_frame(&bytes, rank).filter(|&(start, _)| {
            // Noise can end in what looks like a frame. The stub's own follow its marker.
            had_marker && start == 0 || !is_plain && (start <= text_length || !self.has_stub)
        });
        let (end, frame) = match found {
            Some((start, frame)) => (start, Some(frame)),
            None => {
                self.follows_marker = ends_in_marker;
                (bytes.len() - usize::from(ends_in_marker), None)
            }
        };
        bytes.truncate(end);
        let is_broken = had_marker && frame.is_none() && shown == 0;
        Piece { text: bytes.split_off(shown.min(end)), frame, is_broken }
    }

    /// The text that has waited long enough for a zero.
    pub fn overdue(&mut self, is_typing: bool) -> Vec<u8> {
        let waiting = &self.pending[self.shown..];
        let waited = self.waiting_since.elapsed();
        let text = &waiting[..text_length(waiting)];
        let length = if waited >= LONG_DELAY {
            if text == waiting { waiting.len() } else { through_last_line(waiting) }
        } else if waited >= SHORT_DELAY && !(self.follows_marker && self.shown == 0) {
            if is_typing { text.len() } else { through_last_line(text) }
        } else {
            0
        };
        let overdue = waiting[..length].to_vec();
        if length > 0 {
            self.waiting_since = Instant::now();
            let forgotten = (self.shown + length).saturating_sub(MAX_FRAME_BYTES);
            self.pending.drain(..forgotten);
            self.shown = self.shown + length - forgotten;
        }
        overdue
    }

    /// The bytes after the last zero.
    pub fn finish(&mut self) -> Piece<'a> {
        let is_broken = self.follows_marker && self.shown == 0;
        Piece { text: self.pending.split_off(self.shown), frame: None, is_broken }
    }
}

/// How many of the first bytes are UTF-8, with only the control characters that consoles use.
fn text_length(bytes: &[u8]) -> usize {
    let valid = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    valid.find(|c: char| c.is_control() && !"\x08\t\n\r\x1b".contains(c)).unwrap_or(valid.len())
}

pub fn is_text(bytes: &[u8]) -> bool {
    text_length(bytes) == bytes.len()
}

/// Where the last whole line ends. A blank one does not count, as a frame can start with newlines.
fn through_last_line(bytes: &[u8]) -> usize {
    let end = bytes.windows(2).rposition(|pair| pair[0] != b'\n' && pair[1] == b'\n');
    end.map_or(0, |end| end + 2)
}
