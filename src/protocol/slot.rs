//! Taking a reader slot, announcing a read in it, and giving it back: the same in both protocols.

use core::sync::atomic::Ordering::{Acquire, SeqCst};

use super::version::{TaggedVersion, Version};
use crate::arch::{AtomicU64, load_acquire, sleep_while, store_release};

const FREE: u64 = 0;

#[repr(C, align(128))]
pub(crate) struct Slot {
    pub(super) word: AtomicU64,
    #[cfg(feature = "async")]
    pub(super) waker: super::waker_slot::WakerSlot,
}

impl Slot {
    pub(crate) const fn new() -> Self {
        Self {
            word: AtomicU64::new(FREE),
            #[cfg(feature = "async")]
            waker: super::waker_slot::WakerSlot::new(),
        }
    }

    /// Any value would do that is not 0 and lacks the reading bit. The address is in a register
    /// already.
    #[inline(always)]
    fn idle(&self) -> u64 {
        core::ptr::from_ref(self).addr() as u64
    }

    #[inline(always)]
    fn claim(&self, value: u64) -> bool {
        // [test slot] pairs with [claim]: we see the slots in order, so we do not count one reader
        // twice as it moves to a lower slot. Loading first also keeps a busy slot's line shared.
        if load_acquire(&self.word) != FREE {
            return false;
        }
        // [claim] pairs with [leave] and [free]. Where it fails, it acts as [test slot]. For
        // `try_read` it is also the announcement, which must stay ahead of the next `ldar`.
        self.word.compare_exchange(FREE, value, SeqCst, Acquire).is_ok()
    }

    #[inline(always)]
    pub(super) fn announce<const SPARES: usize>(&self, tagged: TaggedVersion<SPARES>) {
        // [announce] pairs with [scan], [spare scan] and [help]. It is a release because a guard
        // that was forgotten, or is being refreshed, has run no [leave].
        store_release(&self.word, tagged.0);
    }
}

/// A slot that one reader keeps between reads.
pub(crate) struct OwnedSlot<'a>(pub(super) &'a Slot);

impl<'a> OwnedSlot<'a> {
    #[inline]
    pub(crate) fn claim(slots: &'a [Slot], version: &Version) -> Option<Self> {
        Self::claim_any(slots).inspect(|_| version.set_reading_bit())
    }

    /// Takes a slot that will announce no read, as a bell's are.
    #[inline]
    pub(crate) fn claim_any(slots: &'a [Slot]) -> Option<Self> {
        slots.iter().find(|slot| slot.claim(slot.idle())).map(Self)
    }

    /// Frees the slot of a killed reader, and drops its waker. The caller vouches that this reader
    /// never runs again.
    pub(crate) fn free_abandoned(slot: &'a Slot) {
        let _freed_last = Self(slot);
        #[cfg(feature = "async")]
        slot.waker.take();
    }

    #[inline]
    pub(crate) fn slot(&self) -> &Slot {
        self.0
    }

    #[inline(always)]
    pub(super) fn announce<const SPARES: usize>(
        &mut self,
        tagged: TaggedVersion<SPARES>,
    ) -> ActiveSlot<'_> {
        self.0.announce(tagged);
        ActiveSlot { slot: self.0, on_leave: self.0.idle() }
    }
}

impl Drop for OwnedSlot<'_> {
    #[inline]
    fn drop(&mut self) {
        // [free] pairs with [scan], [spare scan], [help] and [claim]. It is a release because a
        // guard that was forgotten has run no [leave].
        store_release(&self.0.word, FREE);
    }
}

/// A slot with a read in it. Dropping this ends the read.
pub(crate) struct ActiveSlot<'a> {
    pub(super) slot: &'a Slot,
    on_leave: u64,
}

impl<'a> ActiveSlot<'a> {
    #[inline(always)]
    pub(super) fn borrow<const SPARES: usize>(
        slots: &'a [Slot],
        tagged: TaggedVersion<SPARES>,
    ) -> Option<Self> {
        let slot = slots.iter().find(|slot| slot.claim(tagged.with_reading_bit().0))?;
        Some(Self { slot, on_leave: FREE })
    }
}

impl Drop for ActiveSlot<'_> {
    #[inline(always)]
    fn drop(&mut self) {
        // [leave] pairs with [scan], [spare scan], [help] and [claim]: our loads from the copy
        // come first.
        store_release(&self.slot.word, self.on_leave);
    }
}

/// A reader that is in the writer's way.
pub(crate) struct BlockingReader<'a> {
    pub(crate) index: usize,
    pub(crate) version: u64,
    /// The slot to sleep on and its value, if only a change to that slot can unblock the writer.
    pub(super) watch: Option<(&'a Slot, u64)>,
}

impl BlockingReader<'_> {
    #[inline]
    pub(crate) fn pause(&self) {
        match self.watch {
            Some((slot, seen)) => sleep_while(&slot.word, seen),
            None => crate::arch::spin(),
        }
    }
}
