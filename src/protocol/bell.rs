//! The protocol of a bell: an event count that a ringer only stores to.
//!
//! A waiter puts a *token* in the bell, or adopts the one that is there. It then tests its
//! condition, and sleeps while the bell holds that token. A ring stores 0, and no token is used
//! twice. So a ring needs no read-modify-write, which could repeat before Armv8.1.
//!
//! The exclusive monitor is armed only after the condition has run, since that may use it too.

use core::sync::atomic::Ordering::Relaxed;

use crate::arch::{AtomicU64, full_barrier, sleep_while};

const RUNG: u64 = 0;

// A line of its own: a store to anything else in it would wake the sleepers.
#[repr(C, align(128))]
pub(crate) struct EventCount {
    token: AtomicU64,
    tokens_issued: AtomicU64,
    /// Whether a task may be waiting for the next ring.
    #[cfg(feature = "async")]
    pub(crate) awaited: AtomicU64,
}

impl EventCount {
    pub(crate) const fn new() -> Self {
        Self {
            token: AtomicU64::new(RUNG),
            tokens_issued: AtomicU64::new(0),
            #[cfg(feature = "async")]
            awaited: AtomicU64::new(0),
        }
    }

    #[inline(always)]
    pub(crate) fn ring(&self) {
        // [ring barrier] pairs with [listen barrier] and [await barrier]: a waiter sees what we
        // published, or we clear its token and see its flag.
        full_barrier();
        // [ring] is relaxed: the barrier is its release.
        self.token.store(RUNG, Relaxed);
    }

    /// Returns a token to sleep on, if the condition is false when it is tested after this.
    #[inline]
    pub(crate) fn listen(&self) -> u64 {
        let mut token = self.token.load(Relaxed);
        if token == RUNG {
            let fresh = self.tokens_issued.fetch_add(1, Relaxed) + 1;
            token =
                self.token.compare_exchange(RUNG, fresh, Relaxed, Relaxed).err().unwrap_or(fresh);
        }
        // [listen barrier] pairs with [ring barrier]: the token precedes the test.
        full_barrier();
        token
    }

    /// Sleeps unless the bell has rung since `token` was returned. It may return early.
    #[inline]
    pub(crate) fn sleep(&self, token: u64) {
        sleep_while(&self.token, token);
    }
}
