//! The writer's handle, and the three calls that most programs need.

use super::{Editable, Turn};
use crate::Blocked;
use crate::cell::journal::{Backlog, Journal, Replaceable};
use crate::cell::storage::WriteAccess;
use crate::deadline::AT_ONCE;

/// The right to change a [`LeftRight`](crate::LeftRight). Dropping it never waits.
///
/// Most programs need only the first three methods:
///
/// ```
/// # use bare_left_right::LeftRight;
/// static LEVELS: LeftRight<[u8; 2], 1> = LeftRight::new([0, 0]);
///
/// let mut writer = LEVELS.writer()?;
/// writer.update(|levels| levels[0] += 1); // changes a clone of the value, and publishes it
/// writer.replace([3, 4]); // publishes a new value
/// writer.try_turn()?.replace([5, 6]); // the same, but it fails instead of waiting
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// A write waits for a copy that no reader holds. In a [`WaitFree`](crate::WaitFree) there always
/// is one. In other cells it waits for ever on a guard that the writing code holds itself, or that
/// is held by code which the writer has interrupted.
///
/// # The other methods
///
/// | For | See |
/// |---|---|
/// | a change that can fail | [`update_if_ok`](Self::update_if_ok), [`begin`](Self::begin) |
/// | a large value | [`overwrite`](Self::overwrite), [`update_both`](Self::update_both) |
/// | a [`Table`](crate::Table) or a [`Log`](crate::Log) | [`insert`](Self::insert), [`batch_if_ok`](Self::batch_if_ok) |
/// | a wait with a deadline | [`turn_until`](Self::turn_until) |
///
/// `writer.update(..)` is short for `writer.turn().update(..)`, and so on. The `try_…` and
/// `…_until` forms do the same with `try_turn` and `turn_until`, and put your value or closure in
/// the error.
pub struct Writer<'a, T, J = (), const SPARES: usize = 0> {
    pub(super) access: WriteAccess<'a, T, Backlog<T, J>, SPARES>,
}

// `Editable` bounds each `impl` and not its methods. So where it does not hold, as for a table,
// they leave their names free for a user's extension trait.
impl<T: Editable, J: Journal<T>, const SPARES: usize> Writer<'_, T, J, SPARES> {
    /// Runs `change` once, on a copy of the published value, and publishes the result.
    ///
    /// It publishes **whatever `change` returns**, so a `?` in the closure publishes half an edit.
    /// Use [`update_if_ok`](Self::update_if_ok) for a change that can fail.
    ///
    /// It copies with `clone_from`, and a derived one builds a temporary on the stack. For a large
    /// struct, write `clone_from` field by field.
    #[inline]
    pub fn update<R>(&mut self, change: impl FnOnce(&mut T) -> R) -> R {
        self.turn().update(change)
    }
}

impl<T, J: Journal<T>, const SPARES: usize> Writer<'_, T, J, SPARES> {
    /// Publishes `value`. The hidden copy is dropped as it is, not brought up to date first.
    #[inline]
    pub fn replace(&mut self, value: T)
    where
        J: Replaceable<T>,
    {
        self.turn().replace(value);
    }

    /// The right to make one write that will not wait, or the reader that is in the way.
    ///
    /// Call the write on the [`Turn`], as in `writer.try_turn()?.replace(value)`.
    #[inline]
    pub fn try_turn(&mut self) -> Result<Turn<'_, T, J, SPARES>, Blocked> {
        self.turn_until(AT_ONCE)
    }
}

impl<'a, T, J, const SPARES: usize> Writer<'a, T, J, SPARES> {
    #[inline]
    pub(crate) fn new(access: WriteAccess<'a, T, Backlog<T, J>, SPARES>) -> Self {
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
