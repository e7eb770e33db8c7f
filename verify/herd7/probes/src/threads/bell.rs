//! A core that is about to sleep on a bell, and a ringer.

use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;

use bare_left_right::Bell;

use super::{Ended, finish, start};

#[repr(C)]
pub struct BellWorld {
    pub bell: Bell,
    /// Relaxed, so that all the ordering is the bell's.
    news: AtomicU64,
}

impl BellWorld {
    #[inline(always)]
    pub fn has_news(&self) -> bool {
        self.news.load(Relaxed) != 0
    }

    #[inline(always)]
    pub fn announce(&self) {
        self.news.store(1, Relaxed);
        self.bell.ring();
    }
}

/// The progress is 1 where the core would go to sleep, and 2 if it saw the news.
#[unsafe(no_mangle)]
fn listen(world: &BellWorld) -> Ended {
    start();
    granted!(world.bell.wait_until(|| true, || world.has_news()), 0, 1);
    finish(0, 2)
}

/// The progress is 1, or 2 if the waiter's token outlasts the ring, so that its sleep would too.
#[unsafe(no_mangle)]
fn ring(world: &BellWorld) -> Ended {
    start();
    world.announce();
    // SAFETY: never run. A bell starts with its token. If that changed, the test would find a race or
    // miss a required outcome.
    let token = unsafe { &*(&raw const world.bell).cast::<AtomicU64>() };
    finish(0, 1 + token.load(Relaxed))
}
