//! Each kind of write to a whole value, once there is nothing left to wait for.

use super::{Edit, Editable};
use crate::Drifted;
use crate::cell::journal::{Backlog, Journal, Replaceable};
use crate::cell::storage::ReservedCopy;

/// A free copy, and the right to make one write with it. Nothing on it waits.
///
/// It comes from [`Writer::turn`](crate::Writer::turn) or its try and bounded forms. Since the wait
/// is over before the write is given its value, a refusal loses nothing.
///
/// ```
/// # use bare_left_right::LeftRight;
/// static LEVEL: LeftRight<u32, 1> = LeftRight::new(0);
///
/// let mut writer = LEVEL.writer()?;
/// let held = LEVEL.try_read()?;
/// writer.try_turn()?.overwrite(|level| *level = 1);
/// assert!(writer.try_turn().is_err()); // `held` has the other copy
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[must_use = "a turn changes nothing until it is used for a write"]
pub struct Turn<'w, T, J = (), const SPARES: usize = 0> {
    pub(super) reserved: ReservedCopy<'w, T, SPARES>,
    pub(super) backlog: &'w mut Backlog<T, J>,
}

impl<'w, T, J: Journal<T>, const SPARES: usize> Turn<'w, T, J, SPARES> {
    /// As [`Writer::update`](crate::Writer::update), which publishes whatever `change` returns.
    #[inline]
    pub fn update<R>(self, change: impl FnOnce(&mut T) -> R) -> R
    where
        T: Editable,
    {
        Edit::finish(self.begin(), change)
    }

    /// As [`Writer::replace`](crate::Writer::replace).
    #[inline]
    pub fn replace(self, value: T)
    where
        J: Replaceable<T>,
    {
        let mut edit = self.begin_overwrite();
        *edit = value;
        edit.publish();
    }

    /// As [`Writer::update_if_ok`](crate::Writer::update_if_ok).
    #[inline]
    pub fn update_if_ok<R, E>(self, change: impl FnOnce(&mut T) -> Result<R, E>) -> Result<R, E>
    where
        T: Editable,
    {
        let mut edit = self.begin();
        change(&mut edit).inspect(|_| edit.publish())
    }

    /// As [`Writer::begin`](crate::Writer::begin).
    #[inline]
    pub fn begin(mut self) -> Edit<'w, T, SPARES>
    where
        T: Editable,
    {
        self.backlog.require_full_copy::<SPARES>(Some(T::CLONE_FROM.0));
        let (hidden, visible) = self.reserved.hidden_and_visible();
        T::CLONE_FROM.0(hidden, visible);
        Edit::new(self.reserved)
    }

    /// As [`Writer::overwrite`](crate::Writer::overwrite).
    #[inline]
    pub fn overwrite<R>(self, fill: impl FnOnce(&mut T) -> R) -> R
    where
        J: Replaceable<T>,
    {
        Edit::finish(self.begin_overwrite(), fill)
    }

    /// Opens the copy as it is, like [`overwrite`](Self::overwrite), and leaves it to you to
    /// publish the edit or to drop it.
    #[inline]
    pub fn begin_overwrite(self) -> Edit<'w, T, SPARES>
    where
        J: Replaceable<T>,
    {
        self.backlog.require_full_copy::<SPARES>(J::COPY);
        Edit::new(self.reserved)
    }

    /// Finds an operation, or a closure given to `update_both`, that was not deterministic.
    ///
    /// It replays the log and compares the copies; it publishes nothing. Drift is never unsafe.
    /// While a full copy is due there is nothing to compare, and this is `Ok`: after `begin`,
    /// `update`, `replace`, `overwrite`, `get_mut`, or an `update_both` that gave up.
    ///
    /// A value that is not equal to itself, such as one with a NaN, counts as drifted. Give
    /// [`check_drift_by`](Self::check_drift_by) a comparison for it.
    pub fn check_drift(self) -> Result<(), Drifted>
    where
        T: PartialEq,
    {
        self.check_drift_by(T::eq)
    }

    /// [`check_drift`](Self::check_drift), with your own test of whether two copies are the same.
    pub fn check_drift_by(mut self, same: impl FnOnce(&T, &T) -> bool) -> Result<(), Drifted> {
        let version = self.reserved.version();
        let is_up_to_date = self.backlog.replay(&mut self.reserved);
        let (hidden, visible) = self.reserved.hidden_and_visible();
        if is_up_to_date && !same(hidden, visible) {
            return Err(Drifted { version });
        }
        Ok(())
    }
}
