//! A held copy becomes `&T`.

use core::marker::PhantomData;
use core::ptr::{self, NonNull};

use super::{Copies, Storage};
use crate::protocol::{ActiveSlot, OwnedSlot, ReadSection, Slot, Version};

impl<T, S, const READERS: usize, const SPARES: usize> Storage<T, S, READERS, SPARES> {
    #[inline]
    pub(crate) fn read_access(&self) -> Option<ReadAccess<'_, T, SPARES>> {
        let slot = OwnedSlot::claim(&self.slots, &self.copies.version)?;
        Some(ReadAccess { copies: &self.copies, slot })
    }

    #[inline(always)]
    pub(crate) fn borrow_view(&self) -> Option<View<'_, T, SPARES>> {
        Some(View::new(&self.copies, ReadSection::borrow(&self.slots, &self.copies.version)?))
    }

    /// # Safety
    ///
    /// As for [`LeftRight::reclaim_slot`](crate::LeftRight::reclaim_slot).
    #[track_caller]
    pub(crate) unsafe fn reclaim_slot(&self, index: usize) {
        OwnedSlot::free_abandoned(&self.slots[index]);
    }
}

impl<T, const SPARES: usize> Copies<T, SPARES> {
    /// Derived from where `Storage` puts its slots, so that no handle need keep the index.
    fn index_of(&self, slot: &Slot) -> usize {
        let first_slot = ptr::from_ref(self).addr() + size_of::<Self>();
        (ptr::from_ref(slot).addr() - first_slot) / size_of::<Slot>()
    }
}

/// A slot, and the copies that it protects.
pub(crate) struct ReadAccess<'a, T, const SPARES: usize> {
    copies: &'a Copies<T, SPARES>,
    slot: OwnedSlot<'a>,
}

impl<T, const SPARES: usize> ReadAccess<'_, T, SPARES> {
    #[inline(always)]
    pub(crate) fn view(&mut self) -> View<'_, T, SPARES> {
        View::new(self.copies, ReadSection::enter(&mut self.slot, &self.copies.version))
    }

    /// The view, if `accept` takes it. If not, the read ends, and `self` comes back with the
    /// version that was refused. A loop cannot return a borrow from one round only without this.
    #[inline]
    pub(crate) fn view_if(
        &mut self,
        accept: impl FnOnce(&T) -> bool,
    ) -> Result<View<'_, T, SPARES>, (&mut Self, u64)> {
        let this = core::ptr::from_mut(self);
        // SAFETY: this is `self`, which is not used again.
        let view = unsafe { &mut *this }.view();
        if accept(view.get()) {
            return Ok(view);
        }
        let refused = view.version();
        drop(view);
        // SAFETY: the borrow above ended with the view.
        Err((unsafe { &mut *this }, refused))
    }

    #[inline]
    pub(crate) fn version(&self) -> &Version {
        &self.copies.version
    }

    #[inline]
    pub(crate) fn latest_version(&self) -> u64 {
        self.copies.version.peek::<SPARES>().version()
    }

    pub(crate) fn slot_index(&self) -> usize {
        self.copies.index_of(self.slot.slot())
    }

    /// Has `waker` woken by the publish after the version that this returns, or sooner.
    #[cfg(feature = "async")]
    #[inline]
    pub(crate) fn register(&mut self, waker: core::task::Waker) -> u64 {
        self.slot.register(&self.copies.version.awaited, waker);
        self.latest_version()
    }

    #[cfg(feature = "async")]
    #[inline]
    pub(crate) fn unregister(&mut self) {
        self.slot.unregister();
    }
}

/// A `&U` into a copy that is held by the same struct as this.
struct CopyRef<'a, U: ?Sized>(NonNull<U>, PhantomData<&'a U>);

// SAFETY: it acts as `&U`.
unsafe impl<U: ?Sized + Sync> Send for CopyRef<'_, U> {}
// SAFETY: it acts as `&U`.
unsafe impl<U: ?Sized + Sync> Sync for CopyRef<'_, U> {}

impl<'a, U: ?Sized> CopyRef<'a, U> {
    #[inline(always)]
    fn get(&self) -> &U {
        // SAFETY: the `View` or `Part` that owns this keeps the writer away from the copy.
        unsafe { self.0.as_ref() }
    }

    #[inline]
    fn select<V: ?Sized, E>(
        &self,
        select: impl FnOnce(&U) -> Result<&V, E>,
    ) -> Result<CopyRef<'a, V>, E> {
        select(self.get()).map(|part| CopyRef(NonNull::from(part), PhantomData))
    }
}

/// A whole held copy, which can therefore move to another.
pub(crate) struct View<'a, T, const SPARES: usize> {
    copies: &'a Copies<T, SPARES>,
    value: CopyRef<'a, T>,
    section: ReadSection<'a, SPARES>,
}

impl<'a, T, const SPARES: usize> View<'a, T, SPARES> {
    #[inline(always)]
    fn new(copies: &'a Copies<T, SPARES>, section: ReadSection<'a, SPARES>) -> Self {
        Self { copies, value: CopyRef(copies.of(section.held()), PhantomData), section }
    }

    #[inline(always)]
    pub(crate) fn get(&self) -> &T {
        self.value.get()
    }

    #[inline(always)]
    pub(crate) fn version(&self) -> u64 {
        self.section.held().version()
    }

    pub(crate) fn slot_index(&self) -> usize {
        self.copies.index_of(self.section.slot())
    }

    #[inline]
    pub(crate) fn select<U: ?Sized, E>(
        self,
        select: impl FnOnce(&T) -> Result<&U, E>,
    ) -> Result<Part<'a, U>, (Self, E)> {
        match self.value.select(select) {
            Ok(value) => {
                Ok(Part { value, version: self.version(), active: self.section.into_active_slot() })
            }
            Err(error) => Err((self, error)),
        }
    }

    #[inline(always)]
    pub(crate) fn refresh(&mut self) -> bool {
        let before = self.version();
        let Some(tagged) = self.section.refresh(&self.copies.version) else {
            return false;
        };
        self.value.0 = self.copies.of(tagged);
        tagged.version() != before
    }
}

/// A part of a held copy.
pub(crate) struct Part<'a, U: ?Sized> {
    value: CopyRef<'a, U>,
    version: u64,
    active: ActiveSlot<'a>,
}

impl<'a, U: ?Sized> Part<'a, U> {
    #[inline(always)]
    pub(crate) fn get(&self) -> &U {
        self.value.get()
    }

    #[inline(always)]
    pub(crate) fn version(&self) -> u64 {
        self.version
    }

    #[inline]
    pub(crate) fn select<V: ?Sized, E>(
        self,
        select: impl FnOnce(&U) -> Result<&V, E>,
    ) -> Result<Part<'a, V>, (Self, E)> {
        match self.value.select(select) {
            Ok(value) => Ok(Part { value, version: self.version, active: self.active }),
            Err(error) => Err((self, error)),
        }
    }
}
