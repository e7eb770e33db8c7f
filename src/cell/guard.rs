//! What a read returns. As with `std`'s guards, the functions take no `self`, so that they
//! never hide a method of the value.

use core::convert::Infallible;
use core::ops::Deref;

use super::storage::{Part, View};

/// One version of the value, whole and unchanging for as long as the guard lives.
///
/// A guard keeps its copy from the writer. In a [`WaitFree`](crate::WaitFree) that delays nobody.
/// With two copies the writer soon needs that copy, and waits until the guard is dropped or
/// [refreshed](Self::refresh). So there, never wait for a newer version while you hold a guard.
#[must_use = "the read ends as soon as the guard is dropped"]
pub struct ReadGuard<'a, T, const SPARES: usize = 0> {
    view: View<'a, T, SPARES>,
}

impl<'a, T, const SPARES: usize> ReadGuard<'a, T, SPARES> {
    #[inline(always)]
    pub(crate) fn new(view: View<'a, T, SPARES>) -> Self {
        Self { view }
    }

    /// Moves to the latest version, and says whether that is a different one.
    ///
    /// With no change this is one load and no barrier, which makes it the cheapest way to poll.
    #[inline(always)]
    pub fn refresh(guard: &mut Self) -> bool {
        guard.view.refresh()
    }

    /// The number of publishes that led to this value.
    #[inline(always)]
    pub fn version(guard: &Self) -> u64 {
        guard.view.version()
    }

    /// The number of the guard's slot, as [`Reader::slot`](crate::Reader::slot) gives it.
    pub fn slot(guard: &Self) -> usize {
        guard.view.slot_index()
    }

    /// Narrows the guard to a part of the value.
    ///
    /// ```
    /// # use bare_left_right::{LeftRight, ReadGuard};
    /// static PAIR: LeftRight<(u8, [u8; 3]), 1> = LeftRight::new((1, [2, 3, 4]));
    /// let tail = ReadGuard::map(PAIR.try_read()?, |pair| &pair.1[1..]);
    /// assert_eq!(*tail, [3, 4]);
    /// # Ok::<(), bare_left_right::NoFreeSlot>(())
    /// ```
    #[inline]
    pub fn map<U: ?Sized>(guard: Self, select: impl FnOnce(&T) -> &U) -> MappedReadGuard<'a, U> {
        let Ok(part) = guard.view.select(|value| Ok::<_, Infallible>(select(value)));
        MappedReadGuard { part }
    }

    /// Narrows the guard to a part that may be absent. If it is, the guard comes back.
    #[inline]
    pub fn try_map<U: ?Sized>(
        guard: Self,
        select: impl FnOnce(&T) -> Option<&U>,
    ) -> Result<MappedReadGuard<'a, U>, Self> {
        match guard.view.select(|value| select(value).ok_or(())) {
            Ok(part) => Ok(MappedReadGuard { part }),
            Err((view, ())) => Err(Self { view }),
        }
    }
}

impl<T, const SPARES: usize> Deref for ReadGuard<'_, T, SPARES> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        self.view.get()
    }
}

/// A part of one version of the value, from [`ReadGuard::map`]. It cannot be refreshed.
#[must_use = "the read ends as soon as the guard is dropped"]
pub struct MappedReadGuard<'a, T: ?Sized> {
    part: Part<'a, T>,
}

impl<'a, T: ?Sized> MappedReadGuard<'a, T> {
    /// The number of publishes that led to this value.
    #[inline]
    pub fn version(guard: &Self) -> u64 {
        guard.part.version()
    }

    /// Narrows the guard further.
    #[inline]
    pub fn map<U: ?Sized>(guard: Self, select: impl FnOnce(&T) -> &U) -> MappedReadGuard<'a, U> {
        let Ok(part) = guard.part.select(|value| Ok::<_, Infallible>(select(value)));
        MappedReadGuard { part }
    }

    /// Narrows the guard to a part that may be absent. If it is, the guard comes back.
    #[inline]
    pub fn try_map<U: ?Sized>(
        guard: Self,
        select: impl FnOnce(&T) -> Option<&U>,
    ) -> Result<MappedReadGuard<'a, U>, Self> {
        match guard.part.select(|value| select(value).ok_or(())) {
            Ok(part) => Ok(MappedReadGuard { part }),
            Err((part, ())) => Err(Self { part }),
        }
    }
}

impl<T: ?Sized> Deref for MappedReadGuard<'_, T> {
    type Target = T;

    #[inline(always)]
    fn deref(&self) -> &T {
        self.part.get()
    }
}
