//! A hidden copy that is open for changes.

use core::ops::{Deref, DerefMut};

use crate::cell::storage::ReservedCopy;

/// A value that `update` and `begin` can copy: any `T: Clone`.
///
/// Change a [`Table`](crate::Table) by `insert`, `remove` or `batch` instead, and another value by
/// `replace` or `overwrite`. It is sealed.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not `Clone`: change a `Table` by `insert`, `remove` or `batch`, and another value by `replace` or `overwrite`",
    label = "this write starts from a clone of the published value"
)]
pub trait Editable {
    #[doc(hidden)]
    const CLONE_FROM: sealed::CloneFrom<Self>;
}

#[diagnostic::do_not_recommend]
impl<T: Clone> Editable for T {
    const CLONE_FROM: sealed::CloneFrom<T> = sealed::CloneFrom(T::clone_from);
}

mod sealed {
    pub struct CloneFrom<T: ?Sized>(pub(in crate::cell::write) fn(&mut T, &T));
}

/// The hidden copy, open for changes. Unless it is published, nobody sees them.
#[must_use = "an edit is discarded unless it is published"]
pub struct Edit<'w, T, const SPARES: usize = 0> {
    reserved: ReservedCopy<'w, T, SPARES>,
}

// A new method with `self` would hide one of the same name on the user's `T`.
impl<'w, T, const SPARES: usize> Edit<'w, T, SPARES> {
    #[inline]
    pub(super) fn new(reserved: ReservedCopy<'w, T, SPARES>) -> Self {
        Self { reserved }
    }

    /// Shows every change to readers at once. It never waits.
    #[inline]
    pub fn publish(self) {
        self.reserved.publish();
    }

    #[inline]
    pub(super) fn finish<R>(mut edit: Self, change: impl FnOnce(&mut T) -> R) -> R {
        let result = change(&mut edit);
        edit.publish();
        result
    }
}

impl<T, const SPARES: usize> Deref for Edit<'_, T, SPARES> {
    type Target = T;

    #[inline]
    fn deref(&self) -> &T {
        self.reserved.hidden()
    }
}

impl<T, const SPARES: usize> DerefMut for Edit<'_, T, SPARES> {
    #[inline]
    fn deref_mut(&mut self) -> &mut T {
        self.reserved.hidden_mut()
    }
}
