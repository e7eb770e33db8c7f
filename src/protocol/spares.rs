//! The protocol with spares, in which the writer steps round readers.
//!
//! For that it must know exactly which copy each reader holds. So a reader uses a stamp only if its
//! slot named it while it was still the latest, or if the writer put it there. Each slot then pins
//! one copy, one more is visible, and all the others are free. So the readers on old versions
//! include one that is in the middle of entering, and has announced a stamp that it will not use.
//!
//! A reader whose announcement is out of date could announce again, but a busy writer could make
//! that go on for ever. It sets its slot to [`ASKING`] instead, and the first of the two to replace
//! that with a stamp decides. Only then does a writer store to a slot.

use core::sync::atomic::Ordering::Acquire;

use super::free_copies::FreeCopies;
use super::slot::{Slot, Straggler};
use super::version::{ODD, Stamp, Version};
use crate::arch::{
    differ, full_barrier, load_acquire, release_acquire_barrier, replace_if_equal, store_release,
};

/// Odd, so that a scan's one test for an idle slot does not pass it. It is no stamp.
const ASKING: u64 = u64::MAX;

/// The stamp that a reader may use, now that its slot holds `announced`. The slot ends up with it.
#[inline(always)]
pub(super) fn confirm<const SPARES: usize>(
    slot: &Slot,
    announced: Stamp<SPARES>,
    version: &Version,
) -> Stamp<SPARES> {
    // [confirm barrier] pairs with [scan barrier]: a scan sees our slot, or we see every flip
    // before that scan.
    release_acquire_barrier(&version.word);
    // [confirm] pairs with [spare flip]: once the version wraps, an equal stamp may be a new one.
    let latest = load_acquire(&version.word);
    if differ(latest, announced.0) {
        core::hint::cold_path();
        return ask(slot, version);
    }
    Stamp(latest)
}

#[inline(always)]
fn ask<const SPARES: usize>(slot: &Slot, version: &Version) -> Stamp<SPARES> {
    // [ask] pairs with [spare scan] and [answer]: our accesses to earlier copies come first, those
    // of a forgotten guard too. As a release, it also stays ahead of [look].
    store_release(&slot.word, ASKING);
    // [ask barrier] pairs with [scan barrier]: a scan sees us asking, or we see every flip before
    // that scan.
    release_acquire_barrier(&version.word);
    // [look] pairs with [spare flip]. The word has changed, so it is odd.
    let latest = load_acquire(&version.word);
    // [settle] pairs with [scan barrier]: if we were answered, that copy is complete.
    Stamp(replace_if_equal(&slot.word, ASKING, latest))
}

/// Moves a read to `latest` or beyond.
///
/// The barrier-free advance of two copies would be a race here: the writer could reuse the new
/// copy before the slot names it.
#[inline(always)]
pub(super) fn advance<const SPARES: usize>(
    slot: &Slot,
    latest: Stamp<SPARES>,
    version: &Version,
) -> Stamp<SPARES> {
    slot.announce(latest);
    confirm(slot, latest, version)
}

/// Takes a free copy, and calls `wait` each time there is none.
///
/// A free copy stays free until it is published, so one scan serves as many writes as it found.
#[inline]
pub(super) fn next_stamp<E, const SPARES: usize>(
    slots: &[Slot],
    current: Stamp<SPARES>,
    free: &mut FreeCopies<SPARES>,
    choose: Option<impl FnOnce(&FreeCopies<SPARES>) -> usize>,
    mut wait: impl FnMut(Straggler<'_>) -> Result<(), E>,
) -> Result<Stamp<SPARES>, E> {
    if choose.is_none()
        && let Some(copy) = free.take_lowest()
    {
        return Ok(current.next_in(copy));
    }
    while let Err(oldest) = scan(slots, current, free) {
        wait(oldest)?;
    }
    let copy = match choose {
        Some(choose) => free.take(choose(free)),
        None => free.take_lowest(),
    };
    Ok(current.next_in(copy.expect("the scan found a copy, and only such a one is chosen")))
}

/// Lists the free copies anew. If there is none, it names the reader of the oldest version.
#[inline]
fn scan<const SPARES: usize>(
    slots: &[Slot],
    current: Stamp<SPARES>,
    free: &mut FreeCopies<SPARES>,
) -> Result<(), Straggler<'static>> {
    // [scan barrier] pairs with [confirm barrier], [ask barrier] and [settle]: every flip precedes
    // the scan, and every edit precedes an [answer].
    full_barrier();
    free.fill_except(current.copy());
    let mut oldest = (0, ASKING);
    for (index, slot) in slots.iter().enumerate() {
        // [spare scan] pairs with [leave], [announce], [ask] and [free].
        let mut seen = load_acquire(&slot.word);
        if seen & ODD == 0 {
            continue;
        }
        core::hint::cold_path();
        if seen == ASKING {
            // [answer] pairs with [leave], [announce], [ask] and [free]: since
            // [spare scan], the reader may have settled, read, and left or asked again.
            match slot.word.compare_exchange(ASKING, current.0, Acquire, Acquire) {
                Err(now) if now & ODD != 0 => seen = now,
                _ => continue,
            }
        }
        free.remove(Stamp::<SPARES>(seen).copy());
        if seen < oldest.1 {
            oldest = (index, seen);
        }
    }
    if !free.is_empty() {
        return Ok(());
    }
    core::hint::cold_path();
    // Any of several readers could let the writer on, and a core can watch only one word.
    Err(Straggler { index: oldest.0, version: Stamp::<SPARES>(oldest.1).version(), watch: None })
}

#[inline]
pub(super) fn publish<const SPARES: usize>(version: &Version, next: Stamp<SPARES>) {
    // [spare flip] pairs with [confirm] and [look]: the edit is complete before it is visible.
    store_release(&version.word, next.0);
}
