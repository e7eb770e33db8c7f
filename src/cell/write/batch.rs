//! Writes that a journal records, so that other copies catch up at the cost of the changes.

use super::{Turn, Writer};
use crate::Blocked;
use crate::cell::journal::{Backlog, Batching, Journal};
use crate::cell::storage::ReservedCopy;
use crate::deadline::{AT_ONCE, Deadline};

impl<T, J: Journal<T>, const SPARES: usize> Writer<'_, T, J, SPARES> {
    /// Runs `change` on a batch, and publishes it **whatever `change` returns**. Use
    /// [`batch_if_ok`](Self::batch_if_ok) for changes that must all succeed.
    #[inline]
    pub fn with_batch<R>(&mut self, change: impl FnOnce(&mut Batch<'_, T, J, SPARES>) -> R) -> R
    where
        J: Batching<T>,
    {
        self.turn().with_batch(change)
    }

    /// Runs `change` on a batch, and publishes it only if `change` returns `Ok`.
    ///
    /// ```
    /// # use bare_left_right::Table;
    /// static ROUTES: Table<u8, u8, 1, 1> = Table::new(); // room for one entry
    ///
    /// let outcome = ROUTES.lock_writer().batch_if_ok(|routes| {
    ///     routes.insert(1, 10)?;
    ///     routes.insert(2, 20)
    /// });
    /// assert_eq!(outcome.unwrap_err().key, 2);
    /// assert!(ROUTES.try_read()?.is_empty());
    /// # Ok::<(), bare_left_right::NoFreeSlot>(())
    /// ```
    #[inline]
    pub fn batch_if_ok<R, E>(
        &mut self,
        change: impl FnOnce(&mut Batch<'_, T, J, SPARES>) -> Result<R, E>,
    ) -> Result<R, E>
    where
        J: Batching<T>,
    {
        self.turn().batch_if_ok(change)
    }

    /// Starts a batch of operations on a [`Log`](crate::Log), or of changes to a
    /// [`Table`](crate::Table). The hidden copy catches up with earlier batches first.
    ///
    /// It has no effect until you [`publish`](Batch::publish) it, and the compiler cannot warn of
    /// `writer.batch().insert(..)`. [`batch_if_ok`](Self::batch_if_ok) cannot be got wrong that
    /// way.
    #[inline]
    pub fn batch(&mut self) -> Batch<'_, T, J, SPARES>
    where
        J: Batching<T>,
    {
        self.turn().batch()
    }

    /// [`batch`](Self::batch), unless a reader is in the way.
    #[inline]
    pub fn try_batch(&mut self) -> Result<Batch<'_, T, J, SPARES>, Blocked>
    where
        J: Batching<T>,
    {
        self.batch_until(AT_ONCE)
    }

    /// [`batch`](Self::batch), giving up at `deadline`.
    #[inline]
    pub fn batch_until(
        &mut self,
        deadline: impl Deadline,
    ) -> Result<Batch<'_, T, J, SPARES>, Blocked>
    where
        J: Batching<T>,
    {
        self.turn_until(deadline).map(Turn::batch)
    }
}

impl<'w, T, J: Journal<T>, const SPARES: usize> Turn<'w, T, J, SPARES> {
    /// As [`Writer::with_batch`], which publishes whatever `change` returns.
    #[inline]
    pub fn with_batch<R>(self, change: impl FnOnce(&mut Batch<'_, T, J, SPARES>) -> R) -> R
    where
        J: Batching<T>,
    {
        let mut batch = self.batch();
        let result = change(&mut batch);
        batch.publish();
        result
    }

    /// As [`Writer::batch_if_ok`].
    #[inline]
    pub fn batch_if_ok<R, E>(
        self,
        change: impl FnOnce(&mut Batch<'_, T, J, SPARES>) -> Result<R, E>,
    ) -> Result<R, E>
    where
        J: Batching<T>,
    {
        let mut batch = self.batch();
        let result = change(&mut batch);
        if result.is_ok() {
            batch.publish();
        }
        result
    }

    /// As [`Writer::batch`].
    #[inline(always)]
    pub fn batch(self) -> Batch<'w, T, J, SPARES>
    where
        J: Batching<T>,
    {
        let Self { mut reserved, backlog } = self;
        backlog.catch_up(&mut reserved);
        Batch { reserved, backlog: Abandoning(backlog) }
    }
}

/// Changes that readers see all at once, or not at all. Nothing on it waits.
///
/// A batch that is dropped, forgotten or unwound is never published, by this writer or the next.
#[must_use = "a batch is discarded unless it is published"]
pub struct Batch<'w, T, J: Batching<T>, const SPARES: usize = 0> {
    reserved: ReservedCopy<'w, T, SPARES>,
    backlog: Abandoning<'w, T, J>,
}

/// Drops unpublished operations promptly. If it is forgotten, the next write drops them.
struct Abandoning<'w, T, J: Batching<T>>(&'w mut Backlog<T, J>);

impl<T, J: Batching<T>> Drop for Abandoning<'_, T, J> {
    #[inline]
    fn drop(&mut self) {
        self.0.journal.abandon();
    }
}

impl<T, J: Batching<T>, const SPARES: usize> Batch<'_, T, J, SPARES> {
    /// Shows every change to readers at once. It never waits.
    #[inline(always)]
    pub fn publish(self) {
        let Self { mut reserved, backlog } = self;
        backlog.0.commit(&mut reserved);
        core::mem::forget(backlog);
        reserved.publish();
    }

    #[inline]
    pub(crate) fn copy_number(&self) -> usize {
        self.reserved.hidden_number()
    }

    #[inline]
    pub(crate) fn parts(&self) -> (&T, &J) {
        (self.reserved.hidden(), &self.backlog.0.journal)
    }

    #[inline]
    pub(crate) fn parts_mut(&mut self) -> (&mut T, &mut J) {
        (self.reserved.hidden_mut(), &mut self.backlog.0.journal)
    }
}
