//! What a region's header says of its history, and whether that is what a reader expects.

use super::RegionError;
use crate::protocol::region::{Description, Header};

const MAGIC: u64 = u64::from_le_bytes(*b"BLR-HIST");
const FORMAT: u64 = 1;

pub(super) fn describe<T, const DEPTH: usize>(tag: u64) -> Description {
    [MAGIC, FORMAT, size_of::<T>() as u64, align_of::<T>() as u64, DEPTH as u64, tag]
}

/// The region's generation, if it holds the history that is expected.
pub(super) fn check<T, const DEPTH: usize>(header: &Header, tag: u64) -> Result<u64, RegionError> {
    let (generation, description) = header.read().ok_or(RegionError::NotCreated)?;
    let mut words = description.into_iter().zip(describe::<T, DEPTH>(tag)).enumerate();
    Err(match words.find(|(_, (found, expected))| found != expected) {
        None => return Ok(generation),
        Some((0, _)) => RegionError::NotCreated,
        Some((1, (found, expected))) => RegionError::Format { found, expected },
        Some((2, (found, expected))) => RegionError::ValueSize { found, expected },
        Some((3, (found, expected))) => RegionError::ValueAlignment { found, expected },
        Some((4, (found, expected))) => RegionError::Depth { found, expected },
        Some((_, (found, expected))) => RegionError::Tag { found, expected },
    })
}
