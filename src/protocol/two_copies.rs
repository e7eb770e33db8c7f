//! The protocol without spares, in which the writer waits.
//!
//! Even versions lie in one copy and odd versions in the other.
//!
//! ```text
//! reader                                 writer
//! load the version                       wait until each slot is idle or current [scan]
//! store it in its slot      [announce]   edit the hidden copy
//! load the version again    [select]     store the next version                  [publish]
//! read the copy that this names
//! mark its slot idle        [leave]
//! ```
//!
//! The danger is a reader on the copy that the last publish hid. But the reader stores its slot
//! before it selects, and the writer stored that version before it scans. So either the scan sees
//! the reader's old version and waits, or the reader sees the publish and uses the visible copy.
//!
//! The names in brackets mark the ordered accesses. `ReadSection` in `mod.rs` runs the reader's
//! steps, and `slot.rs` has the stores to a slot.

use super::slot::{BlockingReader, Slot};
use super::version::{READING, TaggedVersion, Version};
use crate::arch::{
    cold_path, differ, full_barrier, load_acquire, release_acquire_barrier, store_release,
};

/// The version that a reader may use, now that its slot holds an announcement.
#[inline(always)]
pub(super) fn select<const SPARES: usize>(version: &Version) -> TaggedVersion<SPARES> {
    // [enter barrier] pairs with [publish barrier]: the writer sees our slot, or we see its
    // publish.
    release_acquire_barrier(&version.word);
    // [select] pairs with [publish].
    TaggedVersion(load_acquire(&version.word))
}

/// Moves a read to the latest version.
///
/// No barrier: the slot is never idle on the way, so the writer cannot overlook it.
#[inline(always)]
pub(super) fn refresh<const SPARES: usize>(
    slot: &Slot,
    version: &Version,
) -> TaggedVersion<SPARES> {
    // [refresh load] pairs with [publish]. After any publish the word has its reading bit, so the
    // slot stays marked as reading.
    let latest = load_acquire(&version.word);
    // [refresh store] pairs with [scan]: our loads from the old copy come first.
    store_release(&slot.word, latest);
    TaggedVersion(latest)
}

/// Returns `Ok` once no reader uses the hidden copy, and calls `wait` each time one might.
///
/// One pass is enough: a read that starts after its slot was scanned selects the visible copy.
#[inline]
pub(super) fn reserve_copy<E, const SPARES: usize>(
    slots: &[Slot],
    current: TaggedVersion<SPARES>,
    mut wait: impl FnMut(BlockingReader<'_>) -> Result<(), E>,
) -> Result<TaggedVersion<SPARES>, E> {
    let mut rest = slots;
    // Readers take the lowest slots, so the last ones are usually idle. Skip those four at a time.
    while let [_, _, _, _, .., a, b, c, d] = rest
        && (scan(a) | scan(b) | scan(c) | scan(d)) & READING == 0
    {
        rest = &rest[..rest.len() - 4];
    }
    for (index, slot) in rest.iter().enumerate() {
        loop {
            let seen = scan(slot);
            // `differ` keeps the compiler from making an idle slot pay for both tests.
            if seen & READING == 0 || !differ(seen, current.0) {
                break;
            }
            cold_path();
            let version = TaggedVersion::<SPARES>(seen).version();
            wait(BlockingReader { index, version, watch: Some((slot, seen)) })?;
        }
    }
    Ok(current.next())
}

#[inline(always)]
fn scan(slot: &Slot) -> u64 {
    // [scan] pairs with [leave], [refresh store], [announce] and [free].
    load_acquire(&slot.word)
}

#[inline]
pub(super) fn publish<const SPARES: usize>(version: &Version, next: TaggedVersion<SPARES>) {
    // [publish] pairs with [select] and [refresh load]: the edit is complete before it is visible.
    store_release(&version.word, next.0);
    // [publish barrier] pairs with [enter barrier] and [await barrier]: the publish comes before
    // the next [scan], and before the check for waiting tasks.
    full_barrier();
}
