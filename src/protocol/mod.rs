//! The lock-free protocols. Nothing outside this folder touches their atomic words.
//!
//! | File            | Protocol                                                     |
//! |-----------------|--------------------------------------------------------------|
//! | `two_copies.rs` | a cell without spares, whose writer waits. Read this first.  |
//! | `spares.rs`     | a cell with spares, whose writer picks a copy that is free   |
//! | `ring.rs`       | a history, and with `region.rs` one in shared memory         |
//! | `bell.rs`       | a bell                                                       |
//! | `waking.rs`     | waking async tasks, for cells and bells                      |
//!
//! This file picks one of the first two by `SPARES`, at compile time. They use the same words:
//!
//! | Word           | Holds                                     | Written by                  |
//! |----------------|-------------------------------------------|-----------------------------|
//! | [`Version`]    | the [`TaggedVersion`] of the visible copy | the writer                  |
//! | [`Slot`]       | what one reader is doing                  | that reader, and a `[help]` |
//! | [`WriterLock`] | whether a writer exists                   | the writer                  |
//!
//! A slot is 0 if it is free. During a read it has bit 0 set, the *reading bit*, and holds the
//! tagged version that the reader announced or a request for help. Any other value means that it is
//! idle.
//!
//! Each ordering has a name in brackets. The checks in `verify/` find it by that name.

mod bell;
mod choice;
mod free_copies;
#[cfg(feature = "shared")]
#[allow(unsafe_code)]
pub(crate) mod region;
#[allow(unsafe_code)]
mod ring;
mod slot;
mod spares;
mod two_copies;
mod version;
#[cfg(feature = "async")]
#[allow(unsafe_code)]
mod waker_slot;
#[cfg(feature = "async")]
#[allow(unsafe_code)]
pub(crate) mod waking;
mod writer_lock;

pub(crate) use self::bell::EventCount;
pub(crate) use self::choice::Choice;
pub(crate) use self::free_copies::FreeCopies;
pub(crate) use self::ring::{Kept, Position, Pusher, Ring};
pub(crate) use self::slot::{ActiveSlot, BlockingReader, OwnedSlot, Slot};
pub(crate) use self::version::{MOST_SPARES, TaggedVersion, Version};
pub(crate) use self::writer_lock::{WriterLock, WriterLockGuard};
use crate::arch::{cold_path, differ};

/// A read in progress: until this drops or moves on, the copy that `held` names is not written.
pub(crate) struct ReadSection<'a, const SPARES: usize> {
    active: ActiveSlot<'a>,
    /// The version in the slot. With two copies, it is older than `held` if a publish came just as
    /// the read began. That only makes the writer wait.
    announced: TaggedVersion<SPARES>,
    held: TaggedVersion<SPARES>,
}

impl<'a, const SPARES: usize> ReadSection<'a, SPARES> {
    /// Starts a read. `version` is the one that the slot was claimed with.
    #[inline(always)]
    pub(crate) fn enter(owned: &'a mut OwnedSlot<'_>, version: &Version) -> Self {
        let announced = version.peek();
        Self::begin(owned.announce(announced), announced, version)
    }

    /// Starts a read in any free slot, which is free again afterwards.
    #[inline(always)]
    pub(crate) fn borrow(slots: &'a [Slot], version: &Version) -> Option<Self> {
        let announced = version.peek();
        let mut section = Self::begin(ActiveSlot::borrow(slots, announced)?, announced, version);
        section.held = section.held.with_reading_bit();
        Some(section)
    }

    #[inline(always)]
    fn begin(active: ActiveSlot<'a>, announced: TaggedVersion<SPARES>, version: &Version) -> Self {
        if SPARES == 0 {
            Self { held: two_copies::select(version), active, announced }
        } else {
            let held = spares::confirm(active.slot, announced, version);
            Self { held, active, announced: held }
        }
    }

    #[inline(always)]
    pub(crate) fn held(&self) -> TaggedVersion<SPARES> {
        self.held
    }

    #[inline]
    pub(crate) fn slot(&self) -> &Slot {
        self.active.slot
    }

    /// Moves to the latest version, and returns it unless the slot was up to date.
    #[inline(always)]
    pub(crate) fn refresh(&mut self, version: &Version) -> Option<TaggedVersion<SPARES>> {
        let latest = version.peek::<SPARES>();
        // Compare with the slot, not with `held`: a writer waits for ever on an outdated slot.
        if !differ(latest.0, self.announced.0) {
            return None;
        }
        cold_path();
        self.held = if SPARES == 0 {
            two_copies::refresh(self.active.slot, version)
        } else {
            spares::refresh(self.active.slot, latest, version)
        };
        self.announced = self.held;
        Some(self.held)
    }

    /// Keeps holding the copy, but can no longer be refreshed.
    #[inline(always)]
    pub(crate) fn into_active_slot(self) -> ActiveSlot<'a> {
        self.active
    }
}

/// Finds a copy that no reader uses, nor will before it is published, and returns the version
/// to publish it as. It calls `wait` each time there is none. The caller must hold the writer lock,
/// and `current` must have its reading bit.
#[inline]
pub(crate) fn reserve_copy<E, const SPARES: usize>(
    slots: &[Slot],
    current: TaggedVersion<SPARES>,
    free: &mut FreeCopies<SPARES>,
    choice: Choice,
    wait: impl FnMut(BlockingReader<'_>) -> Result<(), E>,
) -> Result<TaggedVersion<SPARES>, E> {
    if SPARES == 0 {
        two_copies::reserve_copy(slots, current, wait)
    } else {
        spares::reserve_copy(slots, current, free, choice, wait)
    }
}

/// Calls `visit` for each hidden copy that no reader uses now. The caller may write that copy, but
/// not publish it. It never waits, and asks of the caller what [`reserve_copy`] does.
pub(crate) fn for_each_free_copy<const SPARES: usize>(
    slots: &[Slot],
    current: TaggedVersion<SPARES>,
    free: &mut FreeCopies<SPARES>,
    visit: impl FnMut(TaggedVersion<SPARES>),
) {
    if SPARES == 0 {
        two_copies::reserve_copy(slots, current, |_| Err(())).into_iter().for_each(visit);
    } else {
        spares::free_copies(slots, current, free).for_each(visit);
    }
}

/// Makes the copy that `next` names the visible one. `next` must come from [`reserve_copy`].
#[inline]
pub(crate) fn publish<const SPARES: usize>(version: &Version, next: TaggedVersion<SPARES>) {
    if SPARES == 0 { two_copies::publish(version, next) } else { spares::publish(version, next) }
}
