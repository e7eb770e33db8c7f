//! Why a history gave no value.

use core::error::Error;
use core::fmt::{self, Display, Formatter};

const INCOMPATIBLE: &str = "the region now holds another kind of history: attach again to see why";

/// Why [`Cursor::try_next`](crate::Cursor::try_next) gave no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum TryNextError {
    /// The cursor has had every value so far.
    Empty,
    /// This many values were passed over. The next call goes on after them.
    Missed(u64),
    /// Only in shared memory: the writer has created the history anew. The next call starts on the
    /// new values. Those of the old writer that were still unread are gone, and are not counted.
    Restarted,
    /// Only in shared memory: the history was created anew with another format, size, depth or tag.
    Incompatible,
}

impl Display for TryNextError {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Empty => f.write_str("there is no new value"),
            Self::Missed(count) => write!(f, "the reader fell behind and missed {count}"),
            Self::Restarted => f.write_str("the writer has started again"),
            Self::Incompatible => f.write_str(INCOMPATIBLE),
        }
    }
}

impl Error for TryNextError {}

/// Why [`History::latest`](crate::History::latest) gave no value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub enum LatestError {
    /// Nothing has been pushed yet.
    Empty,
    /// The writer overwrote the value while it was being copied. Another call may succeed.
    Overtaken,
    /// Only in shared memory: as for [`TryNextError::Incompatible`].
    Incompatible,
}

impl Display for LatestError {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Empty => "nothing has been pushed yet",
            Self::Overtaken => "the value was overwritten while it was being copied",
            Self::Incompatible => INCOMPATIBLE,
        })
    }
}

impl Error for LatestError {}
