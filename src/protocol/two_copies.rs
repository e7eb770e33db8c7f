//! The protocol without spares, in which the writer waits.
//!
//! A reader announces the version that it saw, and then uses whichever is the latest. The writer
//! touches the hidden copy only after it has seen every slot idle or at the current stamp.

use super::slot::{Slot, Straggler};
use super::version::{ODD, Stamp, Version};
use crate::arch::{differ, full_barrier, load_acquire, release_acquire_barrier, store_release};

/// The stamp that a reader may use, now that its slot holds an announcement.
#[inline(always)]
pub(super) fn select<const SPARES: usize>(version: &Version) -> Stamp<SPARES> {
    // [enter barrier] pairs with [flip barrier]: the writer sees our slot, or we see its flip.
    release_acquire_barrier(&version.word);
    // [select] pairs with [flip].
    Stamp(load_acquire(&version.word))
}

/// Moves a read to the latest stamp.
///
/// No barrier: the slot is never idle on the way, so the writer cannot overlook it.
#[inline(always)]
pub(super) fn advance<const SPARES: usize>(slot: &Slot, version: &Version) -> Stamp<SPARES> {
    // [follow] pairs with [flip]. The word has changed, so it is odd.
    let latest = load_acquire(&version.word);
    // [advance] pairs with [scan]: our loads from the old copy come first.
    store_release(&slot.word, latest);
    Stamp(latest)
}

/// Returns `Ok` once no reader uses the hidden copy, and calls `wait` each time one might.
///
/// One pass is enough: a reader that enters behind the scan selects the visible copy.
#[inline]
pub(super) fn next_stamp<E, const SPARES: usize>(
    slots: &[Slot],
    current: Stamp<SPARES>,
    mut wait: impl FnMut(Straggler<'_>) -> Result<(), E>,
) -> Result<Stamp<SPARES>, E> {
    let mut rest = slots;
    // Readers take the lowest slots, so a long row ends in idle ones. Four of those take one test.
    while let [_, _, _, _, .., a, b, c, d] = rest
        && (scan(a) | scan(b) | scan(c) | scan(d)) & ODD == 0
    {
        rest = &rest[..rest.len() - 4];
    }
    for (index, slot) in rest.iter().enumerate() {
        loop {
            let seen = scan(slot);
            // `differ` keeps the compiler from making an idle slot pay for both tests.
            if seen & ODD == 0 || !differ(seen, current.0) {
                break;
            }
            core::hint::cold_path();
            let version = Stamp::<SPARES>(seen).version();
            wait(Straggler { index, version, watch: Some((slot, seen)) })?;
        }
    }
    Ok(current.next())
}

#[inline(always)]
fn scan(slot: &Slot) -> u64 {
    // [scan] pairs with [leave], [advance], [announce] and [free].
    load_acquire(&slot.word)
}

#[inline]
pub(super) fn publish<const SPARES: usize>(version: &Version, next: Stamp<SPARES>) {
    // [flip] pairs with [select] and [follow]: the edit is complete before it is visible.
    store_release(&version.word, next.0);
    // [flip barrier] pairs with [enter barrier] and [await barrier]: the flip precedes the next
    // [scan], and the look for waiting tasks.
    full_barrier();
}
