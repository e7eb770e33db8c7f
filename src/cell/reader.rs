//! The reader's handle.

use super::storage::ReadAccess;
use crate::deadline::{Deadline, pause};
use crate::protocol::Version;
use crate::{NothingNewer, ReadGuard, TimedOut};

/// One reader slot of a [`LeftRight`](crate::LeftRight). Dropping it frees the slot.
///
/// The number in `Reader<'_, T, 3>` counts the cell's spares, not its readers. For a `WaitFree`,
/// which has as many of each, write [`WaitFreeReader`](crate::WaitFreeReader).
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
        self.access.latest_version() > seen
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
        wait_for_newer::<SPARES>(self.access.version(), seen, &mut deadline)
    }

    /// Waits for a value that `is_wanted` accepts, and returns the guard on that very value.
    ///
    /// It looks at the current value first, and then at the latest after each publish. While it
    /// sleeps it holds no copy.
    pub fn wait_for(&mut self, is_wanted: impl FnMut(&T) -> bool) -> ReadGuard<'_, T, SPARES> {
        match self.wait_for_until(crate::Sleeping(|| false), is_wanted) {
            Ok(guard) => guard,
            Err(TimedOut) => unreachable!("this deadline never expires"),
        }
    }

    /// [`wait_for`](Self::wait_for), giving up at `deadline`.
    pub fn wait_for_until(
        &mut self,
        mut deadline: impl Deadline,
        mut is_wanted: impl FnMut(&T) -> bool,
    ) -> Result<ReadGuard<'_, T, SPARES>, TimedOut> {
        let mut access = &mut self.access;
        loop {
            let refused;
            (access, refused) = match access.view_if(&mut is_wanted) {
                Ok(view) => return Ok(ReadGuard::new(view)),
                Err(refusal) => refusal,
            };
            // A busy writer would keep the wait below from ever asking the deadline.
            if deadline.expired() {
                return Err(TimedOut);
            }
            wait_for_newer::<SPARES>(access.version(), refused, &mut deadline).or(Err(TimedOut))?;
        }
    }
}

#[inline]
fn wait_for_newer<const SPARES: usize>(
    version: &Version,
    seen: u64,
    deadline: &mut impl Deadline,
) -> Result<(), NothingNewer> {
    loop {
        let latest = version.peek::<SPARES>();
        if latest.version() > seen {
            return Ok(());
        }
        pause(deadline, || version.sleep_while(latest), NothingNewer)?;
    }
}
