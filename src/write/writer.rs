//! The writer's handle: the three ways to wait, and each write in one call.

use core::convert::Infallible;

use super::{Edit, Editable, Turn};
use crate::deadline::{AT_ONCE, Deadline, pause};
use crate::journal::{Journal, Lag, Replaceable};
use crate::storage::WriteAccess;
use crate::{Blocked, Drifted};

/// The right to change a [`LeftRight`](crate::LeftRight). Dropping it never waits.
///
/// A write needs a copy that no reader holds. In a [`WaitFree`](crate::WaitFree) there always is
/// one. In other cells there may not be, and you choose how to wait for a [`Turn`]:
///
/// | Waits | Never waits | Waits until a [`Deadline`] |
/// |---|---|---|
/// | [`turn`](Self::turn) | [`try_turn`](Self::try_turn) | [`turn_until`](Self::turn_until) |
///
/// A turn makes one write, of any kind. `writer.update(..)` is short for
/// `writer.turn().update(..)`, and so on for the others. `update`, `begin`, `replace`, `batch` and
/// `update_both` also have `try_…` and `…_until` forms of their own.
///
/// A write that waits does so for ever on a guard that cannot move: one that the writing code
/// holds itself, or one held by code that the writer has interrupted.
pub struct Writer<'a, T, J = (), const SPARES: usize = 0> {
    access: WriteAccess<'a, T, Lag<T, J>, SPARES>,
}

impl<'a, T, J, const SPARES: usize> Writer<'a, T, J, SPARES> {
    #[inline]
    pub(crate) fn new(access: WriteAccess<'a, T, Lag<T, J>, SPARES>) -> Self {
        Self { access }
    }

    /// The published value. It takes no reader slot.
    pub fn published(&self) -> &T {
        self.access.visible()
    }

    /// The number of publishes so far, by this writer and those before it.
    pub fn version(&self) -> u64 {
        self.access.version()
    }
}

impl<T, J: Journal<T>, const SPARES: usize> Writer<'_, T, J, SPARES> {
    /// Waits until a copy is free.
    ///
    /// With two copies the core sleeps in `wfe` on AArch64. With too few spares it spins, because
    /// any of several readers could end the wait and a core can watch only one.
    #[inline]
    pub fn turn(&mut self) -> Turn<'_, T, J, SPARES> {
        let Ok((lease, lag)) = self.access.lease(|reader| {
            reader.pause();
            Ok::<(), Infallible>(())
        });
        Turn { lease, lag }
    }

    /// [`turn`](Self::turn), unless a reader is in the way.
    #[inline]
    pub fn try_turn(&mut self) -> Result<Turn<'_, T, J, SPARES>, Blocked> {
        self.turn_until(AT_ONCE)
    }

    /// [`turn`](Self::turn), giving up at `deadline`.
    #[inline]
    pub fn turn_until(
        &mut self,
        mut deadline: impl Deadline,
    ) -> Result<Turn<'_, T, J, SPARES>, Blocked> {
        self.turn_within(&mut deadline)
    }

    #[inline]
    pub(super) fn turn_within(
        &mut self,
        deadline: &mut impl Deadline,
    ) -> Result<Turn<'_, T, J, SPARES>, Blocked> {
        let (lease, lag) = self.access.lease(|reader| {
            let blocked = Blocked { slot: reader.index, version: reader.version, value: () };
            pause(deadline, || reader.pause(), blocked)
        })?;
        Ok(Turn { lease, lag })
    }

    /// Copies the published value with `clone_from`, and opens the copy for editing.
    #[inline]
    pub fn begin(&mut self) -> Edit<'_, T, SPARES>
    where
        T: Editable,
    {
        self.turn().begin()
    }

    /// [`begin`](Self::begin), unless a reader is in the way.
    #[inline]
    pub fn try_begin(&mut self) -> Result<Edit<'_, T, SPARES>, Blocked>
    where
        T: Editable,
    {
        self.begin_until(AT_ONCE)
    }

    /// [`begin`](Self::begin), giving up at `deadline`.
    #[inline]
    pub fn begin_until(&mut self, deadline: impl Deadline) -> Result<Edit<'_, T, SPARES>, Blocked>
    where
        T: Editable,
    {
        self.turn_until(deadline).map(Turn::begin)
    }

    /// Runs `change` once, on a copy of the published value, and publishes the result.
    ///
    /// It publishes **whatever `change` returns**, so a `?` in the closure publishes half an edit.
    /// Use [`update_if_ok`](Self::update_if_ok) for a change that can fail.
    #[inline]
    pub fn update<R>(&mut self, change: impl FnOnce(&mut T) -> R) -> R
    where
        T: Editable,
    {
        self.turn().update(change)
    }

    /// [`update`](Self::update), unless a reader is in the way.
    #[inline]
    pub fn try_update<R, F: FnOnce(&mut T) -> R>(&mut self, change: F) -> Result<R, Blocked<F>>
    where
        T: Editable,
    {
        self.update_until(AT_ONCE, change)
    }

    /// [`update`](Self::update), giving up at `deadline`.
    #[inline]
    pub fn update_until<R, F: FnOnce(&mut T) -> R>(
        &mut self,
        deadline: impl Deadline,
        change: F,
    ) -> Result<R, Blocked<F>>
    where
        T: Editable,
    {
        match self.turn_until(deadline) {
            Ok(turn) => Ok(turn.update(change)),
            Err(blocked) => Err(blocked.with_value(change)),
        }
    }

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
    ) -> Result<R, E>
    where
        T: Editable,
    {
        self.turn().update_if_ok(change)
    }

    /// Publishes `value`. The hidden copy is dropped as it is, not brought up to date first.
    #[inline]
    pub fn replace(&mut self, value: T)
    where
        J: Replaceable<T>,
    {
        self.turn().replace(value);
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

    /// Waits as a write does, then makes [`Turn::check_drift`]. For a check that cannot wait for
    /// ever, call that on a [`try_turn`](Self::try_turn).
    pub fn check_drift(&mut self) -> Result<(), Drifted>
    where
        T: PartialEq,
    {
        self.turn().check_drift()
    }
}
