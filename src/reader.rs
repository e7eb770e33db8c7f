//! The reader's handle.

use crate::deadline::{Deadline, pause};
use crate::storage::ReadAccess;
use crate::{NothingNewer, ReadGuard};

/// One reader slot of a [`LeftRight`](crate::LeftRight). Dropping it frees the slot.
///
/// `SPARES` is the cell's: a reader of a `WaitFree<T, 3>` is a `Reader<'_, T, 3>`.
pub struct Reader<'a, T, const SPARES: usize = 0> {
    pub(crate) access: ReadAccess<'a, T, SPARES>,
}

impl<'a, T, const SPARES: usize> Reader<'a, T, SPARES> {
    #[inline]
    pub(crate) fn new(access: ReadAccess<'a, T, SPARES>) -> Self {
        Self { access }
    }

    /// The latest published value. It never waits, starts again or fails.
    ///
    /// The guard keeps its copy from the writer. If it is forgotten, that lasts until this reader
    /// reads again or is dropped.
    #[inline(always)]
    pub fn read(&mut self) -> ReadGuard<'_, T, SPARES> {
        ReadGuard::new(self.access.view())
    }

    /// The number by which [`Blocked`](crate::Blocked) names this reader.
    pub fn slot(&self) -> usize {
        self.access.slot_index()
    }

    /// Whether a version after `seen` has been published. If so, the next read gets one.
    #[inline]
    pub fn has_newer(&self, seen: u64) -> bool {
        self.access.version().peek::<SPARES>().version() > seen
    }

    /// Waits until [`has_newer`](Self::has_newer), asleep in `wfe` on AArch64.
    ///
    /// ```
    /// # use bare_left_right::{LeftRight, ReadGuard};
    /// static LEVEL: LeftRight<u32, 1> = LeftRight::new(0);
    ///
    /// let mut reader = LEVEL.reader()?;
    /// let seen = ReadGuard::version(&reader.read());
    /// std::thread::spawn(|| LEVEL.lock_writer().replace(9));
    /// reader.wait_for_newer(seen);
    /// assert_eq!(*reader.read(), 9);
    /// # Ok::<(), bare_left_right::NoFreeSlot>(())
    /// ```
    pub fn wait_for_newer(&self, seen: u64) {
        // A deadline that never expires cannot cause the error.
        let _ = self.wait_for_newer_until(seen, crate::Sleeping(|| false));
    }

    /// [`wait_for_newer`](Self::wait_for_newer), giving up at `deadline`.
    pub fn wait_for_newer_until(
        &self,
        seen: u64,
        mut deadline: impl Deadline,
    ) -> Result<(), NothingNewer> {
        let version = self.access.version();
        loop {
            let latest = version.peek::<SPARES>();
            if latest.version() > seen {
                return Ok(());
            }
            pause(&mut deadline, || version.sleep_while(latest), NothingNewer)?;
        }
    }
}
