//! How a run ends, under QEMU or on a board.

use std::fmt::{self, Display, Formatter};
use std::time::Duration;

/// The boot stub's status for a panic, as Rust's own.
pub const PANICKED: u8 = 101;
/// The runner could not do its job, as opposed to a guest that failed.
pub const RUNNER_FAILED: u8 = 125;
const DEADLINE_PASSED: u8 = 124;
const INTERRUPTED: u8 = 130;

pub enum Outcome {
    /// The guest gave a status.
    Exited(u8),
    /// The guest printed a panic, and could give no status.
    Panicked,
    /// `cores` says where each core was, if that can be known.
    Hung {
        deadline: Duration,
        cores: String,
    },
    Interrupted {
        cores: String,
    },
    /// The guest powered the machine off, or reset it.
    GuestStopped(String),
    /// QEMU, or the console, ended before the guest gave a status.
    Disconnected(String),
}

impl Outcome {
    pub fn status(&self) -> u8 {
        match self {
            Self::Exited(status) => *status,
            Self::Panicked => PANICKED,
            Self::Hung { .. } => DEADLINE_PASSED,
            Self::Interrupted { .. } => INTERRUPTED,
            Self::GuestStopped(_) | Self::Disconnected(_) => RUNNER_FAILED,
        }
    }
}

impl Display for Outcome {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let text = match self {
            Self::Exited(status) => format!("the guest exited with status {status}"),
            Self::Panicked => format!("the guest panicked, which counts as status {PANICKED}"),
            Self::Hung { deadline, cores } => format!(
                "the guest was still running at the deadline of {deadline:?} (see --deadline)\n{cores}"
            ),
            Self::Interrupted { cores } => format!("the run was interrupted\n{cores}"),
            Self::GuestStopped(why) | Self::Disconnected(why) => why.clone(),
        };
        f.write_str(text.trim_end())
    }
}
