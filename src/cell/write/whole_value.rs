//! The writer's other calls on a whole value. Each gets a [`Turn`] and makes one write with it.

use super::{Edit, Editable, Turn, Writer};
use crate::cell::journal::{Journal, Replaceable};
use crate::deadline::{AT_ONCE, Deadline};
use crate::{Blocked, Drifted};

impl<T: Editable, J: Journal<T>, const SPARES: usize> Writer<'_, T, J, SPARES> {
    /// Like [`update`](Self::update), but it publishes only if `change` returns `Ok`.
    ///
    /// ```
    /// # use bare_left_right::LeftRight;
    /// static LIMITS: LeftRight<[u8; 2], 1> = LeftRight::new([0, 9]);
    ///
    /// let mut writer = LIMITS.writer()?;
    /// let outcome = writer.update_if_ok(|[low, high]| {
    ///     *low = "3".parse()?;
    ///     *high = "many".parse()?;
    ///     Ok::<(), core::num::ParseIntError>(())
    /// });
    /// assert!(outcome.is_err());
    /// assert_eq!(*writer.published(), [0, 9]);
    /// # Ok::<(), bare_left_right::WriterTaken>(())
    /// ```
    #[inline]
    pub fn update_if_ok<R, E>(
        &mut self,
        change: impl FnOnce(&mut T) -> Result<R, E>,
    ) -> Result<R, E> {
        self.turn().update_if_ok(change)
    }

    /// [`update`](Self::update), unless a reader is in the way.
    #[inline]
    pub fn try_update<R, F: FnOnce(&mut T) -> R>(&mut self, change: F) -> Result<R, Blocked<F>> {
        self.update_until(AT_ONCE, change)
    }

    /// [`update`](Self::update), giving up at `deadline`.
    #[inline]
    pub fn update_until<R, F: FnOnce(&mut T) -> R>(
        &mut self,
        deadline: impl Deadline,
        change: F,
    ) -> Result<R, Blocked<F>> {
        match self.turn_until(deadline) {
            Ok(turn) => Ok(turn.update(change)),
            Err(blocked) => Err(blocked.with_value(change)),
        }
    }

    /// Copies the published value with `clone_from`, and opens the copy for editing.
    #[inline]
    pub fn begin(&mut self) -> Edit<'_, T, SPARES> {
        self.turn().begin()
    }

    /// [`begin`](Self::begin), unless a reader is in the way.
    #[inline]
    pub fn try_begin(&mut self) -> Result<Edit<'_, T, SPARES>, Blocked> {
        self.begin_until(AT_ONCE)
    }

    /// [`begin`](Self::begin), giving up at `deadline`.
    #[inline]
    pub fn begin_until(&mut self, deadline: impl Deadline) -> Result<Edit<'_, T, SPARES>, Blocked> {
        self.turn_until(deadline).map(Turn::begin)
    }
}

impl<T, J: Journal<T>, const SPARES: usize> Writer<'_, T, J, SPARES> {
    /// Runs `fill` on a free copy **as it is**, and publishes the result. Nothing is cloned or put
    /// on the stack.
    ///
    /// The copy holds some older value, or an edit that was abandoned, so `fill` must set all that
    /// readers look at. For a `fill` that can fail, see [`Turn::begin_overwrite`].
    ///
    /// ```
    /// # use bare_left_right::WaitFree;
    /// static FRAME: WaitFree<[u8; 640 * 480], 1> = WaitFree::new([0; 640 * 480]);
    ///
    /// FRAME.writer()?.overwrite(|pixels| pixels.fill(0x80));
    /// assert_eq!(FRAME.try_read()?[1234], 0x80);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn overwrite<R>(&mut self, fill: impl FnOnce(&mut T) -> R) -> R
    where
        J: Replaceable<T>,
    {
        self.turn().overwrite(fill)
    }

    /// [`replace`](Self::replace), unless a reader is in the way.
    #[inline]
    pub fn try_replace(&mut self, value: T) -> Result<(), Blocked<T>>
    where
        J: Replaceable<T>,
    {
        self.replace_until(AT_ONCE, value)
    }

    /// [`replace`](Self::replace), giving up at `deadline`.
    #[inline]
    pub fn replace_until(&mut self, deadline: impl Deadline, value: T) -> Result<(), Blocked<T>>
    where
        J: Replaceable<T>,
    {
        match self.turn_until(deadline) {
            Ok(turn) => turn.replace(value),
            Err(blocked) => return Err(blocked.with_value(value)),
        }
        Ok(())
    }

    /// Waits as a write does, then makes [`Turn::check_drift`]. For a check that cannot wait for
    /// ever, call that on a [`try_turn`](Self::try_turn).
    pub fn check_drift(&mut self) -> Result<(), Drifted>
    where
        T: PartialEq,
    {
        self.turn().check_drift()
    }
}
