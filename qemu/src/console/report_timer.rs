//! When to stop reading a guest that has printed its status and cannot exit.

use std::time::{Duration, Instant};

/// Nothing marks the end of a report, and other cores may add theirs. This much silence ends it.
const SILENCE: Duration = Duration::from_secs(1);
/// A board that is reset after its report may never fall silent.
const MAX_DURATION: Duration = Duration::from_secs(5);

pub struct ReportTimer {
    last_byte: Instant,
    started: Option<Instant>,
}

impl ReportTimer {
    pub fn new() -> Self {
        Self { last_byte: Instant::now(), started: None }
    }

    /// Call it after each read, whether or not that gave bytes.
    pub fn update(&mut self, got_bytes: bool, has_status: bool) {
        if got_bytes {
            self.last_byte = Instant::now();
        }
        self.started = self.started.or(has_status.then(Instant::now));
    }

    pub fn is_silent(&self) -> bool {
        self.started.is_some() && self.last_byte.elapsed() >= SILENCE
    }

    pub fn is_overlong(&self) -> bool {
        self.started.is_some_and(|started| started.elapsed() >= MAX_DURATION)
    }
}
