//! What a spawn returns when it has no core.

use core::error::Error;
use core::fmt::{self, Debug, Display, Formatter};

/// Why a task was not started.
#[derive(Clone, Copy, Debug, PartialEq, Eq, defmt::Format)]
#[non_exhaustive]
pub enum SpawnCause {
    /// Every other core has a task, or there is no other.
    NoFreeCore,
    /// The number is not below [`core_count`](crate::core_count).
    NoSuchCore(usize),
    /// That core has a task, runs `main`, or is the caller.
    Busy(usize),
}

/// A task that was not started.
#[non_exhaustive]
pub struct SpawnError<F> {
    /// Why not.
    pub cause: SpawnCause,
    /// The closure, which has not run.
    pub task: F,
}

impl<F> Debug for SpawnError<F> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Debug::fmt(&self.cause, f)
    }
}

impl<F> Display for SpawnError<F> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.cause {
            SpawnCause::NoFreeCore => write!(f, "no core is free"),
            SpawnCause::NoSuchCore(core) => write!(f, "there is no core {core}"),
            SpawnCause::Busy(core) => write!(f, "core {core} is busy"),
        }
    }
}

impl<F> Error for SpawnError<F> {}

impl<F> defmt::Format for SpawnError<F> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{}", self.cause);
    }
}
