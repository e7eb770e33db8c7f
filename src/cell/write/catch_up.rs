//! Bringing hidden copies up to date between writes.

use super::Writer;
use crate::cell::journal::CatchUp;

impl<T, J: CatchUp<T>, const SPARES: usize> Writer<'_, T, J, SPARES> {
    /// Brings every copy that no reader holds up to date, which drops the old values in it. It
    /// never waits and publishes nothing. Returns `true` if all copies are now up to date, and
    /// `false` if a reader holds one that may not be.
    ///
    /// Otherwise an old value lives on in each hidden copy until that copy is next written. So call
    /// this when a value must be released now, and again later if it returns `false`. In a plain
    /// cell it costs at most one `clone_from` for each free copy.
    ///
    /// ```
    /// # use {bare_left_right::WaitFree, std::sync::Arc};
    /// let disk = Arc::new("a file system");
    /// let mounted = WaitFree::<_, 2>::from(Some(Arc::clone(&disk)));
    /// let mut writer = mounted.writer()?;
    /// writer.replace(None);
    /// assert_eq!(Arc::strong_count(&disk), 4); // three hidden copies still have it
    /// assert!(writer.catch_up_free_copies());
    /// assert_eq!(Arc::strong_count(&disk), 1);
    /// # Ok::<(), bare_left_right::WriterTaken>(())
    /// ```
    ///
    /// In a [`Table`](crate::Table) it costs what those copies have missed. Call it there after a
    /// large batch or a long-held guard too, so that later writes do not pay for those. Like any
    /// use of the writer, it makes a handler's `writer()` fail meanwhile.
    pub fn catch_up_free_copies(&mut self) -> bool {
        let mut held = SPARES + 1;
        let backlog = self.access.for_each_free_copy(|free, backlog| {
            backlog.catch_up(free);
            held -= 1;
        });
        held == 0 || backlog.shows_all_copies_equal()
    }
}
