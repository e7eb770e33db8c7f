//! A history's reads, each followed by a check that the writer has not started again.

use super::RegionError;
use super::description::check;
use crate::arch::cold_path;
use crate::history::latest;
use crate::protocol::region::Region;
use crate::{Cursor, LatestError, TryNextError};

/// Stands for no generation: it is odd, and further on than any writer can count.
const NO_GENERATION: u64 = u64::MAX >> 1;

/// A history in shared memory, from [`attach`](crate::SharedHistory::attach). It only loads.
#[derive(Clone, Copy)]
pub struct SharedReader<'a, T, const DEPTH: usize> {
    region: &'a Region<T, DEPTH>,
    tag: u64,
    generation: u64,
}

impl<'a, T: Copy, const DEPTH: usize> SharedReader<'a, T, DEPTH> {
    pub(super) fn new(region: &'a Region<T, DEPTH>, tag: u64, generation: u64) -> Self {
        Self { region, tag, generation }
    }

    /// As [`History::latest`](crate::History::latest).
    ///
    /// Once the writer has started again, this gives the new history's value. Each call then checks
    /// the whole header, until you attach again.
    #[inline(always)]
    pub fn latest(&self) -> Result<T, LatestError> {
        if let Some(result) = self.latest_of(self.generation) {
            return result;
        }
        cold_path();
        match current_generation(self.region, self.tag) {
            Ok(generation) => self.latest_of(generation).unwrap_or(Err(LatestError::Overtaken)),
            Err(Unusable::NotCreated) => Err(LatestError::Empty),
            Err(Unusable::Incompatible) => Err(LatestError::Incompatible),
        }
    }

    #[inline(always)]
    fn latest_of(&self, generation: u64) -> Option<Result<T, LatestError>> {
        let result = latest(&self.region.ring);
        self.region.header.is_still(generation).then_some(result)
    }

    /// A cursor that starts at the oldest value that is kept.
    #[inline]
    pub fn cursor(&self) -> SharedCursor<'a, T, DEPTH> {
        self.cursor_at(|| self.region.ring.kept().oldest())
    }

    /// A cursor that starts after the newest value, and so gets only those still to come.
    #[inline]
    pub fn cursor_from_now(&self) -> SharedCursor<'a, T, DEPTH> {
        self.cursor_at(|| self.region.ring.count())
    }

    /// `start` runs after the generation is known, so that its count is not an older writer's.
    #[inline]
    fn cursor_at(&self, start: impl FnOnce() -> u64) -> SharedCursor<'a, T, DEPTH> {
        let generation = current_generation(self.region, self.tag).unwrap_or(NO_GENERATION);
        let cursor = Cursor::new(&self.region.ring, start());
        SharedCursor { reader: Self { generation, ..*self }, cursor }
    }
}

/// One reader's place in a history in shared memory. See [`Cursor`].
#[derive(Clone)]
pub struct SharedCursor<'a, T, const DEPTH: usize> {
    reader: SharedReader<'a, T, DEPTH>,
    cursor: Cursor<'a, T, DEPTH>,
}

impl<T: Copy, const DEPTH: usize> SharedCursor<'_, T, DEPTH> {
    /// As [`Cursor::try_next`], but it also reports a writer that has started again.
    ///
    /// After [`Restarted`](TryNextError::Restarted), it gets or counts each of the new writer's
    /// values from the first. While a `create` is unfinished, the history is empty.
    #[inline(always)]
    pub fn try_next(&mut self) -> Result<T, TryNextError> {
        let SharedReader { region, tag, generation } = self.reader;
        let result = self.cursor.try_next();
        if region.header.is_still(generation) {
            return result;
        }
        cold_path();
        self.cursor = Cursor::new(&region.ring, 0);
        let current = current_generation(region, tag);
        self.reader.generation = current.unwrap_or(NO_GENERATION);
        Err(match current {
            Ok(_) => TryNextError::Restarted,
            Err(Unusable::NotCreated) => TryNextError::Empty,
            Err(Unusable::Incompatible) => TryNextError::Incompatible,
        })
    }
}

/// A [`RegionError`] as one whole word, which the translation for herd7 can follow.
#[derive(Clone, Copy)]
#[repr(u64)]
enum Unusable {
    NotCreated,
    Incompatible,
}

#[cold]
#[inline(never)]
fn current_generation<T, const DEPTH: usize>(
    region: &Region<T, DEPTH>,
    tag: u64,
) -> Result<u64, Unusable> {
    check::<T, DEPTH>(&region.header, tag).map_err(|error| match error {
        RegionError::NotCreated => Unusable::NotCreated,
        _ => Unusable::Incompatible,
    })
}
