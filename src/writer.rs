//! The writer's handle, and the writes that need no journal.

use core::convert::Infallible;
use core::ops::{Deref, DerefMut};

use crate::deadline::{AT_ONCE, Deadline, pause};
use crate::journal::{Journal, Lag, Replaceable};
use crate::storage::{Turn, WriteAccess};
use crate::{Blocked, Drifted};

/// The right to change a [`LeftRight`](crate::LeftRight). Dropping it never waits.
///
/// A write first waits for the readers that still hold the version before the current one.
/// Each write comes in three forms:
///
/// | Waits, asleep in `wfe` | Never waits | Waits until a [`Deadline`] |
/// |---|---|---|
/// | [`update`](Self::update) | [`try_update`](Self::try_update) | [`update_until`](Self::update_until) |
/// | [`begin`](Self::begin) | [`try_begin`](Self::try_begin) | [`begin_until`](Self::begin_until) |
/// | [`replace`](Self::replace) | [`try_replace`](Self::try_replace) | [`replace_until`](Self::replace_until) |
/// | [`update_both`](Self::update_both) | [`try_update_both`](Self::try_update_both) | [`update_both_until`](Self::update_both_until) |
/// | [`batch`](Self::batch) | [`try_batch`](Self::try_batch) | [`batch_until`](Self::batch_until) |
///
/// The first column waits for ever on a guard that cannot move: one that the writing code holds
/// itself, or one held by code that the writer has interrupted.
pub struct Writer<'a, T, J = ()> {
    access: WriteAccess<'a, T, Lag<T, J>>,
}

/// The hidden copy, free of readers, and what it lacks.
pub(crate) type Ready<'w, T, J> = (Turn<'w, T>, &'w mut Lag<T, J>);

impl<'a, T, J> Writer<'a, T, J> {
    #[inline]
    pub(crate) fn new(access: WriteAccess<'a, T, Lag<T, J>>) -> Self {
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

    #[inline]
    pub(crate) fn ready(&mut self) -> Ready<'_, T, J> {
        let Ok(ready) = self.access.turn(|reader| {
            reader.sleep();
            Ok::<(), Infallible>(())
        });
        ready
    }

    #[inline]
    pub(crate) fn ready_until(
        &mut self,
        deadline: &mut impl Deadline,
    ) -> Result<Ready<'_, T, J>, Blocked> {
        self.access.turn(|reader| {
            let blocked =
                Blocked { slot: reader.index, version: reader.stamp.version(), value: () };
            pause(deadline, || reader.sleep(), blocked)
        })
    }
}

impl<T: Clone, J: Journal<T>> Writer<'_, T, J> {
    /// Copies the published value with `clone_from`, and opens the copy for editing.
    #[inline]
    pub fn begin(&mut self) -> Edit<'_, T> {
        Edit::new(self.ready())
    }

    /// [`begin`](Self::begin), unless a reader is in the way.
    #[inline]
    pub fn try_begin(&mut self) -> Result<Edit<'_, T>, Blocked> {
        self.begin_until(AT_ONCE)
    }

    /// [`begin`](Self::begin), giving up at `deadline`.
    #[inline]
    pub fn begin_until(&mut self, mut deadline: impl Deadline) -> Result<Edit<'_, T>, Blocked> {
        self.ready_until(&mut deadline).map(Edit::new)
    }

    /// Runs `change` once, on a copy of the published value, and publishes the result.
    #[inline]
    pub fn update<R>(&mut self, change: impl FnOnce(&mut T) -> R) -> R {
        self.begin().finish(change)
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
        match self.begin_until(deadline) {
            Ok(edit) => Ok(edit.finish(change)),
            Err(blocked) => Err(blocked.with_value(change)),
        }
    }

    /// Runs `change` on the hidden copy, publishes, waits for readers to leave the other copy,
    /// and runs it there too. Returns the first run's result.
    ///
    /// Choose it over [`update`](Self::update) when the value is large, the change is small, and
    /// the closure is deterministic. One that samples a sensor or reads a clock makes the copies
    /// differ; [`check_drift`](Self::check_drift) finds that.
    ///
    /// It clones only to catch up after `update`, `begin`, `replace` or an unfinished write.
    #[inline]
    pub fn update_both<R>(&mut self, mut change: impl FnMut(&mut T) -> R) -> R {
        let result = Edit::by_replay(self.ready()).finish(&mut change);
        repeat(self.ready(), change);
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
        let result = match self.ready_until(&mut deadline) {
            Ok(ready) => Edit::by_replay(ready).finish(&mut change),
            Err(blocked) => return Err(blocked.with_value(change)),
        };
        if let Ok(ready) = self.ready_until(&mut deadline) {
            repeat(ready, change);
        }
        Ok(result)
    }
}

#[inline]
fn repeat<T, J: Journal<T>, R>((mut turn, lag): Ready<'_, T, J>, change: impl FnOnce(&mut T) -> R) {
    change(turn.hidden_mut());
    lag.regain_track();
}

impl<T, J: Journal<T>> Writer<'_, T, J> {
    /// Publishes `value`. The hidden copy is dropped as it is, not brought up to date first.
    #[inline]
    pub fn replace(&mut self, value: T)
    where
        J: Replaceable<T>,
    {
        overwrite(self.ready(), value);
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
    pub fn replace_until(&mut self, mut deadline: impl Deadline, value: T) -> Result<(), Blocked<T>>
    where
        J: Replaceable<T>,
    {
        match self.ready_until(&mut deadline) {
            Ok(ready) => overwrite(ready, value),
            Err(blocked) => return Err(blocked.with_value(value)),
        }
        Ok(())
    }

    /// Finds an operation, or a closure given to `update_both`, that was not deterministic.
    ///
    /// It waits as a write does, replays the log, and compares the copies; it publishes nothing.
    /// Drift is never unsafe. While a full copy is due there is nothing to compare, and this is
    /// `Ok`: after `begin`, `update`, `replace`, `get_mut`, or an `update_both` that gave up.
    pub fn check_drift(&mut self) -> Result<(), Drifted>
    where
        T: PartialEq,
    {
        let version = self.version();
        let (mut turn, lag) = self.ready();
        let (hidden, visible) = turn.hidden_and_visible();
        if lag.replay(hidden, visible) && hidden != visible {
            return Err(Drifted { version });
        }
        Ok(())
    }
}

#[inline]
fn overwrite<T, J: Replaceable<T>>((mut turn, lag): Ready<'_, T, J>, value: T) {
    lag.lose_track(J::COPY);
    *turn.hidden_mut() = value;
    turn.publish();
}

/// The hidden copy, up to date and open for changes. Unless it is published, nobody sees them.
#[must_use = "an edit is discarded unless it is published"]
pub struct Edit<'w, T> {
    turn: Turn<'w, T>,
}

impl<'w, T: Clone> Edit<'w, T> {
    #[inline]
    fn new<J: Journal<T>>((mut turn, lag): Ready<'w, T, J>) -> Self {
        lag.lose_track(Some(T::clone_from));
        let (hidden, visible) = turn.hidden_and_visible();
        hidden.clone_from(visible);
        Self { turn }
    }

    /// Like `new`, but without the full copy where the journal can do the work.
    #[inline]
    fn by_replay<J: Journal<T>>((mut turn, lag): Ready<'w, T, J>) -> Self {
        let (hidden, visible) = turn.hidden_and_visible();
        if !lag.replay(hidden, visible) {
            return Self::new((turn, lag));
        }
        lag.lose_track(Some(T::clone_from));
        Self { turn }
    }
}

impl<T> Edit<'_, T> {
    /// Shows every change to readers at once. It never waits.
    #[inline]
    pub fn publish(self) {
        self.turn.publish();
    }

    #[inline]
    fn finish<R>(mut self, change: impl FnOnce(&mut T) -> R) -> R {
        let result = change(&mut self);
        self.publish();
        result
    }
}

impl<T> Deref for Edit<'_, T> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.turn.hidden()
    }
}

impl<T> DerefMut for Edit<'_, T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.turn.hidden_mut()
    }
}
