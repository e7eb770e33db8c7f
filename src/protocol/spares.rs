//! The protocol with spares, in which the writer picks a copy that no reader holds.
//!
//! The slots work as hazard pointers. A reader stores a version in its slot, and may use that copy
//! only if the version is then still the latest. Each slot pins one copy, one more is visible, and
//! all the others are free. A slot also pins a copy while its reader is entering, even if that
//! reader will find its version out of date.
//!
//! Such a reader could simply try again, but a busy writer could make that go on for ever. So it
//! sets its slot to [`NEEDS_HELP`], and loads the version once more. Then the reader and the
//! writer's scan race to replace `NEEDS_HELP` with a recent version, and the reader uses whichever
//! got there first. That is the only time that a writer stores to a slot.

use core::sync::atomic::Ordering::Acquire;

use super::choice::Choice;
use super::free_copies::FreeCopies;
use super::slot::{BlockingReader, Slot};
use super::version::{READING, TaggedVersion, Version};
use crate::arch::{
    cold_path, differ, full_barrier, load_acquire, release_acquire_barrier, replace_if_equal,
    store_release,
};

/// It has the reading bit, so a scan does not take the slot for idle. No version has this value.
const NEEDS_HELP: u64 = u64::MAX;

/// The version that a reader may use, now that its slot holds `announced`. The slot ends up with
/// it.
#[inline(always)]
pub(super) fn confirm<const SPARES: usize>(
    slot: &Slot,
    announced: TaggedVersion<SPARES>,
    version: &Version,
) -> TaggedVersion<SPARES> {
    // [confirm barrier] pairs with [scan barrier]: a scan sees our slot, or we see every publish
    // before that scan.
    release_acquire_barrier(&version.word);
    // [confirm] pairs with [spare publish]: once the version wraps, an equal one may be new.
    let latest = load_acquire(&version.word);
    if differ(latest, announced.0) {
        cold_path();
        return request_help(slot, version);
    }
    TaggedVersion(latest)
}

#[inline(always)]
fn request_help<const SPARES: usize>(slot: &Slot, version: &Version) -> TaggedVersion<SPARES> {
    // [request help] pairs with [spare scan] and [help]: our accesses to earlier copies come first,
    // those of a forgotten guard too. As a release, it also stays ahead of [reload].
    store_release(&slot.word, NEEDS_HELP);
    // [request barrier] pairs with [scan barrier]: a scan sees our request, or we see every publish
    // before that scan.
    release_acquire_barrier(&version.word);
    // [reload] pairs with [spare publish]. After any publish the word has its reading bit.
    let latest = load_acquire(&version.word);
    // [cancel request] pairs with [scan barrier]: if we were helped, that copy is complete.
    TaggedVersion(replace_if_equal(&slot.word, NEEDS_HELP, latest))
}

/// Moves a read to `latest` or beyond.
///
/// It must confirm, unlike a refresh with two copies: the writer could reuse the new copy before
/// the slot names it.
#[inline(always)]
pub(super) fn refresh<const SPARES: usize>(
    slot: &Slot,
    latest: TaggedVersion<SPARES>,
    version: &Version,
) -> TaggedVersion<SPARES> {
    slot.announce(latest);
    confirm(slot, latest, version)
}

/// Takes a free copy, and calls `wait` each time there is none.
///
/// A free copy stays free until it is published, so one scan serves as many writes as it found.
#[inline]
pub(super) fn reserve_copy<E, const SPARES: usize>(
    slots: &[Slot],
    current: TaggedVersion<SPARES>,
    free: &mut FreeCopies<SPARES>,
    choice: Choice,
    mut wait: impl FnMut(BlockingReader<'_>) -> Result<(), E>,
) -> Result<TaggedVersion<SPARES>, E> {
    if let Some(copy) = choice.before_scan(free, current.copy()) {
        return Ok(current.next_in(copy));
    }
    while let Err(oldest) = scan(slots, current, free) {
        wait(oldest)?;
    }
    let copy = choice.after_scan(free, current.copy());
    Ok(current.next_in(copy.expect("the scan found a copy")))
}

/// Every copy that a new scan finds free. They stay in the list.
pub(super) fn free_copies<const SPARES: usize>(
    slots: &[Slot],
    current: TaggedVersion<SPARES>,
    free: &mut FreeCopies<SPARES>,
) -> impl Iterator<Item = TaggedVersion<SPARES>> {
    // A scan that fails leaves the list empty.
    let _ = scan(slots, current, free);
    (0..SPARES + 2).filter(|&copy| free.contains(copy)).map(move |copy| current.next_in(copy))
}

/// Lists the free copies anew. If there is none, it names the reader of the oldest version.
#[inline]
fn scan<const SPARES: usize>(
    slots: &[Slot],
    current: TaggedVersion<SPARES>,
    free: &mut FreeCopies<SPARES>,
) -> Result<(), BlockingReader<'static>> {
    // [scan barrier] pairs with [confirm barrier], [request barrier] and [cancel request]: every
    // publish precedes the scan, and every edit precedes a [help].
    full_barrier();
    free.fill_except(current.copy());
    let mut oldest = (0, NEEDS_HELP);
    for (index, slot) in slots.iter().enumerate() {
        // [spare scan] pairs with [leave], [announce], [request help] and [free].
        let mut seen = load_acquire(&slot.word);
        if seen & READING == 0 {
            continue;
        }
        cold_path();
        if seen == NEEDS_HELP {
            // [help] pairs with [leave], [announce], [request help] and [free]: since [spare scan],
            // the reader may have cancelled its request, read, and left or made another.
            match slot.word.compare_exchange(NEEDS_HELP, current.0, Acquire, Acquire) {
                Err(now) if now & READING != 0 => seen = now,
                _ => continue,
            }
        }
        free.remove(TaggedVersion::<SPARES>(seen).copy());
        if seen < oldest.1 {
            oldest = (index, seen);
        }
    }
    if !free.is_empty() {
        return Ok(());
    }
    cold_path();
    // Any of several readers could unblock the writer, and a core can watch only one word.
    Err(BlockingReader {
        index: oldest.0,
        version: TaggedVersion::<SPARES>(oldest.1).version(),
        watch: None,
    })
}

#[inline]
pub(super) fn publish<const SPARES: usize>(version: &Version, next: TaggedVersion<SPARES>) {
    // [spare publish] pairs with [confirm] and [reload]: the edit is complete before it is visible.
    store_release(&version.word, next.0);
}
