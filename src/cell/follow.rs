//! Waiting for a publish in an async task.

use core::pin::Pin;
use core::task::{Context, Poll};

use super::storage::ReadAccess;
use crate::{ReadGuard, Reader};

impl<'a, T, const SPARES: usize> Reader<'a, T, SPARES> {
    /// Waits until [`has_newer`](Self::has_newer), on any executor. Needs the `async` feature.
    ///
    /// The next publish wakes the task, once. The waker runs inside that publish, on the writer's
    /// core or in its interrupt handler, so it must not wait for the writer.
    ///
    /// Dropping the future loses nothing. For a loop, see [`follow`](Self::follow).
    #[inline]
    pub fn newer_than(&mut self, seen: u64) -> NewerThan<'_, 'a, T, SPARES> {
        NewerThan { access: &mut self.access, seen }
    }

    /// Turns this reader into one that remembers what it has seen. Needs the `async` feature.
    ///
    /// ```
    /// # use bare_left_right::{NoFreeSlot, WaitFree};
    /// static LEVEL: WaitFree<u32, 1> = WaitFree::new(0);
    ///
    /// async fn until_full() -> Result<(), NoFreeSlot> {
    ///     let mut levels = LEVEL.reader()?.follow();
    ///     let full = levels.wait_for(|&level| level >= 100).await;
    ///     println!("full at {full}");
    ///     Ok(())
    /// }
    /// ```
    #[inline]
    pub fn follow(self) -> Follower<'a, T, SPARES> {
        Follower { reader: self, seen: 0 }
    }
}

/// The future of [`Reader::newer_than`].
#[must_use = "a future does nothing unless it is awaited"]
pub struct NewerThan<'r, 'a, T, const SPARES: usize = 0> {
    access: &'r mut ReadAccess<'a, T, SPARES>,
    seen: u64,
}

impl<T, const SPARES: usize> Future for NewerThan<'_, '_, T, SPARES> {
    type Output = ();

    #[inline]
    fn poll(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<()> {
        let Self { access, seen } = self.get_mut();
        if access.latest_version() > *seen || access.register(context.waker().clone()) > *seen {
            Poll::Ready(())
        } else {
            Poll::Pending
        }
    }
}

impl<T, const SPARES: usize> Drop for NewerThan<'_, '_, T, SPARES> {
    #[inline]
    fn drop(&mut self) {
        self.access.unregister();
    }
}

/// A reader that waits for each change and yields the latest value, from [`Reader::follow`].
pub struct Follower<'a, T, const SPARES: usize = 0> {
    reader: Reader<'a, T, SPARES>,
    seen: u64,
}

impl<'a, T, const SPARES: usize> Follower<'a, T, SPARES> {
    /// Waits for a version after the last one that this returned, and reads the latest.
    ///
    /// The first call returns at once if anything was ever published. Versions that came and went
    /// in between are skipped. Dropping the future loses nothing.
    pub async fn changed(&mut self) -> ReadGuard<'_, T, SPARES> {
        self.reader.newer_than(self.seen).await;
        let view = self.reader.read();
        self.seen = ReadGuard::version(&view);
        view
    }

    /// Waits for a value that `is_wanted` accepts, and returns the guard on that very value.
    ///
    /// It looks at the current value first, seen or not, and then at the latest after each publish.
    /// While it sleeps it holds no copy. Dropping the future loses nothing.
    pub async fn wait_for(
        &mut self,
        mut is_wanted: impl FnMut(&T) -> bool,
    ) -> ReadGuard<'_, T, SPARES> {
        let mut access = &mut self.reader.access;
        loop {
            let seen;
            (access, seen) = match access.view_if(&mut is_wanted) {
                Ok(view) => {
                    self.seen = view.version();
                    return ReadGuard::new(view);
                }
                Err(refusal) => refusal,
            };
            NewerThan { access: &mut *access, seen }.await;
        }
    }

    /// The version of the last guard that this returned, or 0.
    pub fn seen(&self) -> u64 {
        self.seen
    }

    /// Gives the reader back.
    pub fn into_reader(self) -> Reader<'a, T, SPARES> {
        self.reader
    }
}
