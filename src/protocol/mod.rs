//! The two protocols. Nothing outside this folder touches these words.
//!
//! | Word        | Written by                              | Holds                             |
//! |-------------|-----------------------------------------|-----------------------------------|
//! | [`Version`] | the writer, and once the first `Reader` | the [`Stamp`] of the visible copy |
//! | [`Slot`]    | its reader, and the writer's `[answer]` | what its reader is doing          |
//! | [`Seat`]    | the writer                              | whether a writer exists           |
//!
//! A slot is 0 if free, and even if owned and idle. If odd, it holds a stamp or asks for one.
//!
//! `SPARES` picks `two_copies.rs` or `spares.rs`, here and at compile time. Each ordering has a
//! name in brackets, which `docs/verification.md` uses too.

mod bell;
mod free_copies;
#[cfg(feature = "shared")]
#[allow(unsafe_code)]
pub(crate) mod region;
#[allow(unsafe_code)]
mod ring;
mod seat;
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

pub(crate) use self::bell::EventCount;
pub(crate) use self::free_copies::FreeCopies;
pub(crate) use self::ring::{Kept, NoCopy, Position, Pusher, Ring};
pub(crate) use self::seat::{Seat, Seated};
pub(crate) use self::slot::{Occupied, OwnedSlot, Slot, Straggler};
pub(crate) use self::version::{MOST_SPARES, Stamp, Version};
use crate::arch::differ;

/// A read in progress: until this drops or moves on, the copy that `held` names is not written.
pub(crate) struct Hold<'a, const SPARES: usize> {
    occupied: Occupied<'a>,
    /// The version word that the slot stands for. With two copies, it is older than `held` if a
    /// publish came in between. That only makes the writer wait.
    announced: Stamp<SPARES>,
    held: Stamp<SPARES>,
}

impl<'a, const SPARES: usize> Hold<'a, SPARES> {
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
        let mut hold = Self::begin(Occupied::borrow(slots, announced)?, announced, version);
        hold.held = hold.held.odd();
        Some(hold)
    }

    #[inline(always)]
    fn begin(occupied: Occupied<'a>, announced: Stamp<SPARES>, version: &Version) -> Self {
        if SPARES == 0 {
            Self { held: two_copies::select(version), occupied, announced }
        } else {
            let held = spares::confirm(occupied.slot, announced, version);
            Self { held, occupied, announced: held }
        }
    }

    #[inline(always)]
    pub(crate) fn held(&self) -> Stamp<SPARES> {
        self.held
    }

    #[inline]
    pub(crate) fn slot(&self) -> &Slot {
        self.occupied.slot
    }

    /// Moves to the latest stamp, and returns it unless the slot was up to date.
    #[inline(always)]
    pub(crate) fn refresh(&mut self, version: &Version) -> Option<Stamp<SPARES>> {
        let latest = version.peek::<SPARES>();
        // Not `held`: a slot left behind must come forward, or the writer would wait for ever.
        if !differ(latest.0, self.announced.0) {
            return None;
        }
        core::hint::cold_path();
        self.held = if SPARES == 0 {
            two_copies::advance(self.occupied.slot, version)
        } else {
            spares::advance(self.occupied.slot, latest, version)
        };
        self.announced = self.held;
        Some(self.held)
    }

    /// Keeps the copy, and gives up moving on.
    #[inline(always)]
    pub(crate) fn into_occupied(self) -> Occupied<'a> {
        self.occupied
    }
}

/// Finds a copy that no reader uses, nor will before it is published, and returns the stamp to
/// publish it with. It calls `wait` each time there is none. Only the seat's holder may call this,
/// and `current` must be odd.
///
/// Where spares leave a choice, `choose` may make it, among all the copies that are free now.
#[inline]
pub(crate) fn next_stamp<E, const SPARES: usize>(
    slots: &[Slot],
    current: Stamp<SPARES>,
    free: &mut FreeCopies<SPARES>,
    choose: Option<impl FnOnce(&FreeCopies<SPARES>) -> usize>,
    wait: impl FnMut(Straggler<'_>) -> Result<(), E>,
) -> Result<Stamp<SPARES>, E> {
    if SPARES == 0 {
        two_copies::next_stamp(slots, current, wait)
    } else {
        spares::next_stamp(slots, current, free, choose, wait)
    }
}

/// Makes the copy that `next` names the visible one. `next` must come from [`next_stamp`].
#[inline]
pub(crate) fn publish<const SPARES: usize>(version: &Version, next: Stamp<SPARES>) {
    if SPARES == 0 { two_copies::publish(version, next) } else { spares::publish(version, next) }
}
