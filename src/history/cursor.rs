//! A reader's place in a history, and how it goes on after it has fallen behind.

use super::TryNextError;
use crate::protocol::{Kept, NoCopy, Position, Ring};

/// One reader's place in a [`History`](crate::History).
///
/// It gets every value in order, or the count of those that it missed: values received and values
/// missed add up to the values pushed since its start, exactly. The history does not know of it,
/// so there can be any number. Each has room for one `T`.
#[derive(Clone)]
pub struct Cursor<'a, T, const DEPTH: usize> {
    ring: &'a Ring<T, DEPTH>,
    next: Position<DEPTH>,
    missed: u64,
    /// The number of the value after the last gap.
    resumed_at: u64,
    /// A copy of that value, or `None` if a push overtook the attempt. Without this, a reader that
    /// is slower than the writer would find that value gone too, and would only ever count gaps.
    saved: Option<T>,
}

impl<'a, T: Copy, const DEPTH: usize> Cursor<'a, T, DEPTH> {
    #[inline]
    pub(crate) fn new(ring: &'a Ring<T, DEPTH>, start: u64) -> Self {
        let (next, resumed_at) = (Position::of(start), start.wrapping_sub(1));
        Self { ring, next, missed: 0, resumed_at, saved: None }
    }

    /// The next value, or the size of the gap before it.
    ///
    /// After a gap it goes on with the oldest value that is kept, which it copies at once and saves
    /// for the next call. But if a push overtakes a copy, it goes to the newest, so that it gets
    /// values even from a writer that never pauses. Then it misses values that were still kept,
    /// and counts them like any others.
    ///
    /// A copy of the newest value succeeds unless `DEPTH` pushes finish during it. Against a writer
    /// in a tight loop on another core, a `DEPTH` of 1 or 2 can lose most of those races.
    #[inline(always)]
    pub fn try_next(&mut self) -> Result<T, TryNextError> {
        let kept = self.ring.kept();
        let value = match kept.copy(self.next) {
            Ok(value) => value,
            Err(NoCopy::NotPushedYet) => return Err(TryNextError::Empty),
            Err(NoCopy::Overwritten { newest }) => self.recover(kept, newest)?,
        };
        self.next.advance();
        Ok(value)
    }

    /// The next value is gone from the history. Returns the saved copy, or moves past a gap.
    #[inline(always)]
    fn recover(&mut self, kept: Kept<'_, T, DEPTH>, newest: u64) -> Result<T, TryNextError> {
        let next = self.next.number();
        let follows_a_gap = self.resumed_at == next;
        if follows_a_gap && let Some(value) = self.saved {
            return Ok(value);
        }
        let was_overtaken = kept.oldest() <= next;
        let start = if follows_a_gap || was_overtaken { newest } else { kept.oldest() };
        (self.resumed_at, self.saved) = match self.ring.kept().copy(Position::of(start)) {
            Err(NoCopy::Overwritten { newest }) => (newest, None),
            copy => (start, copy.ok()),
        };
        let gap = self.resumed_at.wrapping_sub(next);
        self.next = Position::of(self.resumed_at);
        self.missed = self.missed.wrapping_add(gap);
        Err(TryNextError::Missed(gap))
    }

    /// The values that are waiting, for a `for` loop. It passes over gaps, which
    /// [`missed`](Self::missed) still counts.
    ///
    /// It ends after `DEPTH + 2` calls of [`try_next`](Self::try_next) at most, however fast the
    /// writer is. That is enough for all that was waiting when it began.
    #[inline]
    pub fn drain(&mut self) -> impl Iterator<Item = T> {
        let attempts = (0..DEPTH.saturating_add(2)).map(move |_| self.try_next());
        attempts.take_while(|next| !matches!(next, Err(TryNextError::Empty))).flatten()
    }

    /// Whether [`try_next`](Self::try_next) has a value or a gap to report.
    #[inline]
    pub fn has_next(&self) -> bool {
        self.ring.count() > self.next.number()
    }

    /// The total of all gaps so far, whether `try_next` or `drain` met them.
    #[inline]
    pub fn missed(&self) -> u64 {
        self.missed
    }
}
