//! A free copy becomes `&mut T`.

use core::marker::PhantomData;

use super::{Copies, Desk, Storage};
use crate::protocol::{self, FreeCopies, Seated, Slot, Stamp, Straggler};

impl<T, S, const READERS: usize, const SPARES: usize> Storage<T, S, READERS, SPARES> {
    #[inline]
    pub(crate) fn write_access(&self) -> Option<WriteAccess<'_, T, S, SPARES>> {
        Some(self.access_with(self.desk.seat.take()?))
    }

    #[inline]
    fn access_with<'a>(&'a self, seated: Seated<'a>) -> WriteAccess<'a, T, S, SPARES> {
        WriteAccess {
            copies: &self.copies,
            slots: &self.slots,
            desk: &self.desk,
            // Only writers advance the version, and the seat orders us after the last one.
            current: self.latest().odd(),
            _seated: seated,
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
        let mut access = self.access_with(self.desk.seat.take_over());
        // SAFETY: the caller vouches that the writer lock is ours now.
        let (free, state) = unsafe { (&mut *self.desk.free.get(), &mut *self.desk.state.get()) };
        // A scan that was cut short lists copies that readers hold.
        *free = FreeCopies::new();
        reset(state, access.current.copy());
        // A publish that was cut short lacks its barrier and its wake-ups, so make it again.
        #[cfg(feature = "async")]
        self.copies.version.assume_awaited();
        let current = access.current;
        access.lease_of(current).publish();
        access
    }
}

/// A writer's state that may care which free copy is written next.
pub(crate) trait Choose {
    const CHOOSES: bool;

    /// The number of a copy for which `is_free` holds. There is one.
    fn choose(&mut self, is_free: impl Fn(usize) -> bool) -> usize;
}

/// The seat, and all that its holder may reach.
pub(crate) struct WriteAccess<'a, T, S, const SPARES: usize> {
    copies: &'a Copies<T, SPARES>,
    slots: &'a [Slot],
    desk: &'a Desk<T, S, SPARES>,
    current: Stamp<SPARES>,
    _seated: Seated<'a>,
}

impl<T, S, const SPARES: usize> WriteAccess<'_, T, S, SPARES> {
    pub(crate) fn version(&self) -> u64 {
        self.current.version()
    }

    pub(crate) fn visible(&self) -> &T {
        // SAFETY: only a `Lease` writes or flips, and `&self` rules one out.
        unsafe { self.copies.of(self.current).as_ref() }
    }

    /// Waits, by calling `wait`, until a hidden copy is ours.
    #[inline]
    pub(crate) fn lease<E>(
        &mut self,
        wait: impl FnMut(Straggler<'_>) -> Result<(), E>,
    ) -> Result<(Lease<'_, T, SPARES>, &mut S), E>
    where
        S: Choose,
    {
        // SAFETY: we hold the seat, and keep it for as long as `self` is borrowed.
        let (free, state) = unsafe { (&mut *self.desk.free.get(), &mut *self.desk.state.get()) };
        let choose = |free: &FreeCopies<SPARES>| state.choose(|copy| free.contains(copy));
        let choose = S::CHOOSES.then_some(choose);
        let next = protocol::next_stamp(self.slots, self.current, free, choose, wait)?;
        Ok((self.lease_of(next), state))
    }

    #[inline]
    fn lease_of(&mut self, next: Stamp<SPARES>) -> Lease<'_, T, SPARES> {
        Lease {
            copies: self.copies,
            #[cfg(feature = "async")]
            slots: &self.slots,
            current: &mut self.current,
            next,
            writes: PhantomData,
        }
    }
}

/// Proof that no reader uses the copy that `next` names, nor will before [`Lease::publish`].
pub(crate) struct Lease<'w, T, const SPARES: usize> {
    copies: &'w Copies<T, SPARES>,
    /// Behind a reference, so that it takes no registers unless a task waits.
    #[cfg(feature = "async")]
    slots: &'w &'w [Slot],
    current: &'w mut Stamp<SPARES>,
    next: Stamp<SPARES>,
    writes: PhantomData<&'w mut T>,
}

impl<T, const SPARES: usize> Lease<'_, T, SPARES> {
    /// The version of the visible copy.
    pub(crate) fn version(&self) -> u64 {
        self.current.version()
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
