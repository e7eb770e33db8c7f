//! Why a region was refused.

use core::error::Error;
use core::fmt::{self, Display, Formatter};

/// Why `create` or `attach` refused a region. `found` is what its header says.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
#[allow(missing_docs, reason = "the fields' names say it all")]
pub enum RegionError {
    /// The address is 0, which Rust cannot use. Map the region elsewhere.
    Null,
    /// The address is no multiple of `alignment`.
    Misaligned { address: usize, alignment: usize },
    /// The region has fewer bytes than the history needs.
    TooShort { length: usize, needed: usize },
    /// No `create` has finished there, or one is in progress. A later call may succeed.
    NotCreated,
    /// The history is in a format that this version of the library does not know.
    Format { found: u64, expected: u64 },
    /// The writer's values have another size, in bytes.
    ValueSize { found: u64, expected: u64 },
    /// The writer's values have another alignment, in bytes.
    ValueAlignment { found: u64, expected: u64 },
    /// The writer has another `DEPTH`.
    Depth { found: u64, expected: u64 },
    /// The writer has given its values another meaning.
    Tag { found: u64, expected: u64 },
}

impl Display for RegionError {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (what, found, expected) = match *self {
            Self::Null => return f.write_str("the region's address is null"),
            Self::Misaligned { address, alignment } => {
                return write!(
                    f,
                    "the region's address {address:#x} is not aligned to {alignment}"
                );
            }
            Self::TooShort { length, needed } => {
                return write!(f, "the region has {length} bytes, but the history needs {needed}");
            }
            Self::NotCreated => {
                return f.write_str("no history has been created in the region yet");
            }
            Self::Format { found, expected } => ("format version", found, expected),
            Self::ValueSize { found, expected } => ("value size", found, expected),
            Self::ValueAlignment { found, expected } => ("value alignment", found, expected),
            Self::Depth { found, expected } => ("depth", found, expected),
            Self::Tag { found, expected } => ("tag", found, expected),
        };
        write!(f, "the history's {what} is {found}, but this reader expects {expected}")
    }
}

impl Error for RegionError {}
