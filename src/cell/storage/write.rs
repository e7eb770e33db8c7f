//! A free copy becomes `&mut T`.

use core::marker::PhantomData;

use super::{Copies, Storage, WriterState};
use crate::protocol::{
    self, BlockingReader, Choice, FreeCopies, Slot, TaggedVersion, WriterLockGuard,
};

impl<T, S, const READERS: usize, const SPARES: usize> Storage<T, S, READERS, SPARES> {
    #[inline]
    pub(crate) fn write_access(&self) -> Option<WriteAccess<'_, T, S, SPARES>> {
        Some(self.access_with(self.writer.lock.try_lock()?))
    }

    #[inline]
    fn access_with<'a>(&'a self, lock: WriterLockGuard<'a>) -> WriteAccess<'a, T, S, SPARES> {
        WriteAccess {
            copies: &self.copies,
            slots: &self.slots,
            writer: &self.writer,
            // Only writers advance the version, and the lock orders us after the last one.
            current: self.latest().with_reading_bit(),
            _lock: lock,
        }
    }

    /// Takes over from a killed writer. `reset` gets its state, and the visible copy's number.
    ///
    /// # Safety
    ///
    /// As for [`LeftRight::reclaim_writer`](crate::LeftRight::reclaim_writer).
    pub(crate) unsafe fn reclaim_write_access(
        &self,
        reset: impl FnOnce(&mut S, usize),
    ) -> WriteAccess<'_, T, S, SPARES> {
        let mut access = self.access_with(self.writer.lock.take_over());
        // SAFETY: the caller vouches that the writer lock is ours now.
        let (free, state) =
            unsafe { (&mut *self.writer.free.get(), &mut *self.writer.state.get()) };
        // A scan that was cut short lists copies that readers hold.
        *free = FreeCopies::new();
        reset(state, access.current.copy());
        // A publish that was cut short lacks its barrier and its wake-ups, so make it again.
        #[cfg(feature = "async")]
        self.copies.version.assume_awaited();
        let current = access.current;
        access.reserved_copy(current).publish();
        access
    }
}

/// The writer lock, and all that it protects.
pub(crate) struct WriteAccess<'a, T, S, const SPARES: usize> {
    copies: &'a Copies<T, SPARES>,
    slots: &'a [Slot],
    writer: &'a WriterState<T, S, SPARES>,
    current: TaggedVersion<SPARES>,
    _lock: WriterLockGuard<'a>,
}

impl<T, S, const SPARES: usize> WriteAccess<'_, T, S, SPARES> {
    pub(crate) fn version(&self) -> u64 {
        self.current.version()
    }

    pub(crate) fn visible(&self) -> &T {
        // SAFETY: only a `ReservedCopy` writes or publishes, and `&self` rules one out.
        unsafe { self.copies.of(self.current).as_ref() }
    }

    /// Waits, by calling `wait`, until a hidden copy is ours.
    #[inline(always)]
    pub(crate) fn reserve<E>(
        &mut self,
        choice: Choice,
        wait: impl FnMut(BlockingReader<'_>) -> Result<(), E>,
    ) -> Result<(ReservedCopy<'_, T, SPARES>, &mut S), E> {
        // SAFETY: we hold the writer lock, and keep it for as long as `self` is borrowed.
        let (free, state) =
            unsafe { (&mut *self.writer.free.get(), &mut *self.writer.state.get()) };
        let next = protocol::reserve_copy(self.slots, self.current, free, choice, wait)?;
        Ok((self.reserved_copy(next), state))
    }

    /// Lends out each hidden copy that no reader holds. Publishing would take it by value.
    pub(crate) fn for_each_free_copy(
        &mut self,
        mut visit: impl FnMut(&mut ReservedCopy<'_, T, SPARES>, &mut S),
    ) -> &S {
        // SAFETY: we hold the writer lock, and keep it for as long as `self` is borrowed.
        let (free, state) =
            unsafe { (&mut *self.writer.free.get(), &mut *self.writer.state.get()) };
        protocol::for_each_free_copy(self.slots, self.current, free, |next| {
            visit(&mut self.reserved_copy(next), state);
        });
        state
    }

    #[inline]
    fn reserved_copy(&mut self, next: TaggedVersion<SPARES>) -> ReservedCopy<'_, T, SPARES> {
        ReservedCopy {
            copies: self.copies,
            #[cfg(feature = "async")]
            slots: &self.slots,
            current: &mut self.current,
            next,
            writes: PhantomData,
        }
    }
}

/// Proof that no reader uses the copy that `next` names, nor will before [`ReservedCopy::publish`].
pub(crate) struct ReservedCopy<'w, T, const SPARES: usize> {
    copies: &'w Copies<T, SPARES>,
    /// Behind a reference, so that it takes no registers unless a task waits.
    #[cfg(feature = "async")]
    slots: &'w &'w [Slot],
    current: &'w mut TaggedVersion<SPARES>,
    next: TaggedVersion<SPARES>,
    writes: PhantomData<&'w mut T>,
}

impl<T, const SPARES: usize> ReservedCopy<'_, T, SPARES> {
    /// The version of the visible copy.
    pub(crate) fn version(&self) -> u64 {
        self.current.version()
    }

    #[inline]
    pub(crate) fn hidden_number(&self) -> usize {
        self.next.copy()
    }

    #[inline]
    pub(crate) fn visible_number(&self) -> usize {
        self.current.copy()
    }

    #[inline]
    pub(crate) fn hidden(&self) -> &T {
        // SAFETY: the hidden copy is ours, and `&self` rules out `hidden_mut`.
        unsafe { self.copies.of(self.next).as_ref() }
    }

    #[inline]
    pub(crate) fn hidden_and_visible(&mut self) -> (&mut T, &T) {
        let (mut hidden, visible) = (self.copies.of(self.next), self.copies.of(*self.current));
        // SAFETY: the hidden copy is ours. It is not the visible one, which nobody writes.
        unsafe { (hidden.as_mut(), visible.as_ref()) }
    }

    #[inline]
    pub(crate) fn hidden_mut(&mut self) -> &mut T {
        self.hidden_and_visible().0
    }

    /// With the `async` feature this runs wakers, which may unwind: call it last.
    #[inline]
    pub(crate) fn publish(self) {
        *self.current = self.next;
        protocol::publish(&self.copies.version, self.next);
        #[cfg(feature = "async")]
        protocol::waking::after_publish::<SPARES>(&self.copies.version, self.slots);
    }
}
