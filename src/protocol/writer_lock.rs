//! The lock that makes a writer the only one. Readers never touch it.

use core::sync::atomic::Ordering::{Acquire, Relaxed};

use crate::arch::{AtomicU64, sleep_while, store_release};

const UNLOCKED: u64 = 0;
const LOCKED: u64 = 1;

pub(crate) struct WriterLock(AtomicU64);

impl WriterLock {
    pub(crate) const fn new() -> Self {
        Self(AtomicU64::new(UNLOCKED))
    }

    #[inline]
    pub(crate) fn try_lock(&self) -> Option<WriterLockGuard<'_>> {
        // [lock writer] pairs with [unlock writer].
        self.0.compare_exchange(UNLOCKED, LOCKED, Acquire, Relaxed).ok()?;
        Some(WriterLockGuard(self))
    }

    /// The guard that a killed writer had. The caller vouches that this writer never runs again.
    pub(crate) fn take_over(&self) -> WriterLockGuard<'_> {
        WriterLockGuard(self)
    }

    #[inline]
    pub(crate) fn sleep_while_locked(&self) {
        sleep_while(&self.0, LOCKED);
    }
}

/// Proof that this is the only writer.
pub(crate) struct WriterLockGuard<'a>(&'a WriterLock);

impl Drop for WriterLockGuard<'_> {
    #[inline]
    fn drop(&mut self) {
        // [unlock writer] pairs with [lock writer]: the next writer sees all that we did.
        store_release(&self.0.0, UNLOCKED);
    }
}
