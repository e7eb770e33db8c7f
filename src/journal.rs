//! How the hidden copy catches up with the visible one.
//!
//! The hidden copy is in one of two states, kept in the cell so that they outlive any writer:
//!
//! - *tracked*: the journal explains the whole difference, and replaying it removes it;
//! - *untracked*: only a full copy helps.
//!
//! *Before* user code changes the copy, a write either notes the place in the journal or marks the
//! copy untracked. So an edit that is dropped, forgotten or unwound needs no destructor to stay
//! unpublished.

use crate::storage::Choose;

/// The third parameter of a [`LeftRight`](crate::LeftRight): `()`, a [`Log`](crate::Log), or a
/// table's [`Changes`](crate::table::Changes). It is sealed.
pub trait Journal<T>: sealed::Journal<T> {}

/// A [`Journal`] that records a [`Batch`](crate::Batch). It is sealed.
#[diagnostic::on_unimplemented(
    message = "this cell cannot record a batch",
    note = "declare it as `LeftRight<T, READERS, Log<YourOperation, CAPACITY>>`, or use a `Table`"
)]
pub trait Batching<T>: Journal<T> + sealed::Batching<T> {}

/// A [`Journal`] that can go on after the whole value was replaced: `()` always, and a
/// [`Log`](crate::Log) if `T: Clone`. It is sealed.
#[diagnostic::on_unimplemented(
    message = "this cell's value cannot be replaced as a whole",
    note = "a cell with a `Log` needs `T: Clone` for that, and a `Table` changes by `insert`, `remove` or `batch`"
)]
pub trait Replaceable<T>: Journal<T> + sealed::Replaceable<T> {}

/// Makes its first argument equal to its second.
pub(crate) type CopyFn<T> = fn(&mut T, &T);

pub(crate) mod sealed {
    pub trait Journal<T>: Sized {
        /// All zeros, which `init_in_place` relies on.
        const EMPTY: Self;

        /// The number of spares whose lag it records, or `None` if it records nothing.
        const SPARES: Option<usize>;

        /// Picks the copy to write next, and gets ready to bring that one up to date. Only a
        /// journal that records spares is asked.
        fn choose(&mut self, _is_free: impl Fn(usize) -> bool) -> usize {
            unreachable!("this journal records no spares")
        }

        /// Brings a tracked copy up to date.
        fn replay(&mut self, hidden: &mut T, visible: &T);

        fn clear(&mut self);

        /// Starts afresh after a writer was killed, which may have left any field half updated.
        /// `visible` is the number of the visible copy.
        fn reset(&mut self, visible: usize);
    }

    pub trait Batching<T> {
        /// Brings an untracked copy up to date, where `Clone` is not known to be there.
        fn repair(&mut self, hidden: &mut T, visible: &T);

        /// Completes the hidden copy, just before it is published.
        fn commit(&mut self, hidden: &mut T);

        /// The batch ends unpublished.
        fn abandon(&mut self);
    }

    pub trait Replaceable<T> {
        const COPY: Option<super::CopyFn<T>>;
    }
}

impl<T> Journal<T> for () {}

impl<T> sealed::Journal<T> for () {
    const EMPTY: Self = ();
    const SPARES: Option<usize> = None;

    fn replay(&mut self, _hidden: &mut T, _visible: &T) {}

    fn clear(&mut self) {}

    fn reset(&mut self, _visible: usize) {}
}

impl<T> Replaceable<T> for () {}

impl<T> sealed::Replaceable<T> for () {
    // Every write that catches up in such a cell has a `Clone` bound of its own.
    const COPY: Option<CopyFn<T>> = None;
}

/// What the hidden copy lacks. All zeros at first, for `.bss`.
#[repr(C)] // Small fields first: an offset past a large journal takes instructions to form.
pub(crate) struct Lag<T, J> {
    untracked: bool,
    /// `T::clone_from`, left by a write that knew `T: Clone` for a batch, which does not.
    copy: Option<CopyFn<T>>,
    pub(crate) journal: J,
}

impl<T, J: Journal<T>> Choose for Lag<T, J> {
    const CHOOSES: bool = matches!(J::SPARES, Some(1..));

    #[inline]
    fn choose(&mut self, is_free: impl Fn(usize) -> bool) -> usize {
        self.journal.choose(is_free)
    }
}

impl<T, J: Journal<T>> Lag<T, J> {
    pub(crate) const fn new() -> Self {
        Self { untracked: false, copy: None, journal: J::EMPTY }
    }

    /// With spares and no journal, no write would make use of a tracked copy, so none is tracked.
    #[inline]
    pub(crate) const fn is_kept(spares: usize) -> bool {
        spares == 0 || J::SPARES.is_some()
    }

    /// Call before a change that the journal does not record.
    #[inline]
    pub(crate) fn lose_track<const SPARES: usize>(&mut self, copy: Option<CopyFn<T>>) {
        if Self::is_kept(SPARES) {
            self.untracked = true;
            if J::SPARES.is_some() {
                self.copy = copy; // Only a batch would use it.
            }
            self.journal.clear();
        }
    }

    /// Call after a writer was killed. Every hidden copy is then copied in full before it is used.
    pub(crate) fn reset(&mut self, visible: usize, copy: Option<CopyFn<T>>) {
        (self.untracked, self.copy) = (true, copy);
        self.journal.reset(visible);
    }

    /// Call when both copies are equal again.
    #[inline]
    pub(crate) fn regain_track(&mut self) {
        self.untracked = false;
    }

    /// Runs `change`, leaving the copy untracked if it unwinds.
    #[inline]
    pub(crate) fn guarded(&mut self, change: impl FnOnce(&mut J)) {
        self.untracked = true;
        change(&mut self.journal);
        self.untracked = false;
    }

    /// Brings the hidden copy up to date if the journal can, and says whether it could.
    #[inline]
    pub(crate) fn replay(&mut self, hidden: &mut T, visible: &T) -> bool {
        if self.untracked {
            return false;
        }
        self.guarded(|journal| journal.replay(hidden, visible));
        self.journal.clear();
        true
    }

    /// Brings the hidden copy up to date, whatever its state.
    #[inline]
    pub(crate) fn catch_up(&mut self, hidden: &mut T, visible: &T)
    where
        J: Batching<T>,
    {
        if !self.replay(hidden, visible) {
            match self.copy {
                Some(copy) => copy(hidden, visible),
                None => self.journal.repair(hidden, visible),
            }
            self.journal.clear();
            self.regain_track();
        }
    }
}
