//! The right to write.

use core::sync::atomic::Ordering::{Acquire, Relaxed};

use crate::arch::{AtomicU64, sleep_while, store_release};

const EMPTY: u64 = 0;
const TAKEN: u64 = 1;

pub(crate) struct Seat(AtomicU64);

impl Seat {
    pub(crate) const fn new() -> Self {
        Self(AtomicU64::new(EMPTY))
    }

    #[inline]
    pub(crate) fn take(&self) -> Option<Seated<'_>> {
        // [take seat] pairs with [leave seat].
        self.0.compare_exchange(EMPTY, TAKEN, Acquire, Relaxed).ok()?;
        Some(Seated(self))
    }

    /// The proof that a killed writer had. The caller vouches that this writer never runs again.
    pub(crate) fn take_over(&self) -> Seated<'_> {
        Seated(self)
    }

    #[inline]
    pub(crate) fn sleep_while_taken(&self) {
        sleep_while(&self.0, TAKEN);
    }
}

/// Proof that this is the only writer.
pub(crate) struct Seated<'a>(&'a Seat);

impl Drop for Seated<'_> {
    #[inline]
    fn drop(&mut self) {
        // [leave seat] pairs with [take seat]: the next writer sees all that we did.
        store_release(&self.0.0, EMPTY);
    }
}
