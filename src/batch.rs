//! Writes that a journal records, so that the other copy catches up at the cost of the changes.

use crate::deadline::{AT_ONCE, Deadline};
use crate::journal::{Batching, Journal, Lag};
use crate::storage::Turn;
use crate::writer::Ready;
use crate::{Blocked, Writer};

impl<T, J: Journal<T>> Writer<'_, T, J> {
    /// Starts a batch of operations on a [`Log`](crate::Log), or of changes to a
    /// [`Table`](crate::Table). The previous batch is replayed on the hidden copy first.
    #[inline]
    pub fn batch(&mut self) -> Batch<'_, T, J>
    where
        J: Batching<T>,
    {
        Batch::new(self.ready())
    }

    /// [`batch`](Self::batch), unless a reader is in the way.
    #[inline]
    pub fn try_batch(&mut self) -> Result<Batch<'_, T, J>, Blocked>
    where
        J: Batching<T>,
    {
        self.batch_until(AT_ONCE)
    }

    /// [`batch`](Self::batch), giving up at `deadline`.
    #[inline]
    pub fn batch_until(&mut self, mut deadline: impl Deadline) -> Result<Batch<'_, T, J>, Blocked>
    where
        J: Batching<T>,
    {
        self.ready_until(&mut deadline).map(Batch::new)
    }
}

/// Changes that readers see all at once, or not at all. Nothing on it waits.
///
/// A batch that is dropped, forgotten or unwound is never published, by this writer or the next.
#[must_use = "a batch is discarded unless it is published"]
pub struct Batch<'w, T, J: Batching<T>> {
    turn: Turn<'w, T>,
    lag: Abandoning<'w, T, J>,
}

/// Drops unpublished operations promptly. If it is forgotten, the next write drops them.
struct Abandoning<'w, T, J: Batching<T>>(&'w mut Lag<T, J>);

impl<T, J: Batching<T>> Drop for Abandoning<'_, T, J> {
    #[inline]
    fn drop(&mut self) {
        self.0.journal.abandon();
    }
}

impl<'w, T, J: Batching<T>> Batch<'w, T, J> {
    #[inline]
    fn new((mut turn, lag): Ready<'w, T, J>) -> Self {
        let (hidden, visible) = turn.hidden_and_visible();
        lag.catch_up(hidden, visible);
        Self { turn, lag: Abandoning(lag) }
    }

    /// Shows every change to readers at once. It never waits.
    #[inline]
    pub fn publish(self) {
        let Self { mut turn, lag } = self;
        lag.0.guarded(|journal| journal.commit(turn.hidden_mut()));
        turn.publish();
        core::mem::forget(lag);
    }

    #[inline]
    pub(crate) fn parts(&self) -> (&T, &J) {
        (self.turn.hidden(), &self.lag.0.journal)
    }

    #[inline]
    pub(crate) fn parts_mut(&mut self) -> (&mut T, &mut J) {
        (self.turn.hidden_mut(), &mut self.lag.0.journal)
    }
}
