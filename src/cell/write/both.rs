//! The one write that takes two turns: a closure that runs on both copies.

use super::{Edit, Editable, Turn, Writer};
use crate::Blocked;
use crate::cell::journal::Journal;
use crate::deadline::{AT_ONCE, Deadline};

impl<T: Editable, J: Journal<T>, const SPARES: usize> Writer<'_, T, J, SPARES> {
    /// Runs `change` on the hidden copy, publishes, waits for readers to leave the other copy,
    /// and runs it there too. Returns the first run's result. A cell with spares refuses it at
    /// compile time.
    ///
    /// Choose it over [`update`](Self::update) when the value is large, the change is small, and
    /// the closure is deterministic. One that samples a sensor or reads a clock makes the copies
    /// differ; [`check_drift`](Self::check_drift) finds that.
    ///
    /// It clones only to catch up after `update`, `begin`, `replace` or an unfinished write.
    #[inline]
    pub fn update_both<R>(&mut self, mut change: impl FnMut(&mut T) -> R) -> R {
        let result = self.turn().run_first(&mut change);
        self.turn().run_second(change);
        result
    }

    /// [`update_both`](Self::update_both), unless a reader is in the way. See
    /// [`update_both_until`](Self::update_both_until) for one that is in the way of the second run.
    #[inline]
    pub fn try_update_both<R, F: FnMut(&mut T) -> R>(
        &mut self,
        change: F,
    ) -> Result<R, Blocked<F>> {
        self.update_both_until(AT_ONCE, change)
    }

    /// [`update_both`](Self::update_both), giving up at `deadline`.
    ///
    /// If the deadline expires after the publish, the write has succeeded: the second run is
    /// left out, and the next write clones the whole value instead.
    #[inline]
    pub fn update_both_until<R, F: FnMut(&mut T) -> R>(
        &mut self,
        mut deadline: impl Deadline,
        mut change: F,
    ) -> Result<R, Blocked<F>> {
        let result = match self.turn_within(&mut deadline) {
            Ok(turn) => turn.run_first(&mut change),
            Err(blocked) => return Err(blocked.with_value(change)),
        };
        if let Ok(turn) = self.turn_within(&mut deadline) {
            turn.run_second(change);
        }
        Ok(result)
    }
}

impl<T: Editable, J: Journal<T>, const SPARES: usize> Turn<'_, T, J, SPARES> {
    /// Like `update`, but without the full copy where the journal can do the work.
    #[inline]
    fn run_first<R>(mut self, change: impl FnOnce(&mut T) -> R) -> R {
        const {
            assert!(
                SPARES == 0,
                "`update_both` needs exactly two copies: with spares, use `update`, `overwrite` or a `Table`"
            );
        }
        let edit = if self.backlog.replay(&mut self.reserved) {
            self.backlog.require_full_copy::<SPARES>(Some(T::CLONE_FROM.0));
            Edit::new(self.reserved)
        } else {
            self.begin()
        };
        Edit::finish(edit, change)
    }

    #[inline]
    fn run_second<R>(mut self, change: impl FnOnce(&mut T) -> R) {
        change(self.reserved.hidden_mut());
        self.backlog.mark_in_sync();
    }
}
