//! loom's atomics and cells, behind the `const` constructors that the library needs.

use std::cell::{self, OnceCell, RefCell};
use std::iter::repeat_with;
use std::rc::Rc;
use std::sync::atomic::Ordering::{self, Relaxed};

use loom::cell::UnsafeCell;
use loom::sync::atomic;
use loom::thread::{self, ThreadId};

use crate::cores;
use crate::fault::{self, Fault, has};

/// Which orders of the threads' steps loom tries.
#[derive(Clone, Copy, PartialEq)]
pub enum Schedules {
    /// Those that it picks by itself, which misses some. It never switches threads before a fence.
    /// And it compares a store only with the last access to that word, so a thread's own load hides
    /// another's.
    Sparse,
    /// Both orders of any two accesses to one word, and of any two fences.
    Thorough,
}

// loom's constructors are not `const`, and count as a write by the thread that calls them. So they
// run before any thread starts, and each of our objects takes one of these at its first use.
thread_local! {
    static UNUSED_WORDS: RefCell<Vec<Word>> = RefCell::default();
    static UNUSED_CELLS: RefCell<Vec<UnsafeCell<()>>> = RefCell::default();
    static FENCES: RefCell<Option<Rc<Conflict>>> = RefCell::default();
}

/// As many as a cell with two slots has.
pub(crate) fn reset(schedules: Schedules) {
    let conflict = || (schedules == Schedules::Thorough).then(Conflict::default);
    UNUSED_WORDS.set(repeat_with(|| Word(atomic::AtomicU64::new(0), conflict())).take(7).collect());
    FENCES.set(conflict().map(Rc::new));
    UNUSED_CELLS.set(repeat_with(|| UnsafeCell::new(())).take(4).collect());
}

const TOO_FEW: &str = "this model needs more than `reset` makes";

/// Makes loom try two steps in both orders. It is never loaded, so it adds no ordering.
#[derive(Default)]
struct Conflict(atomic::AtomicBool);

impl Conflict {
    fn mark(&self) {
        self.0.store(true, Relaxed);
    }
}

struct Word(atomic::AtomicU64, Option<Conflict>);

#[track_caller]
fn unless(fault: Fault, ordering: Ordering) -> Ordering {
    if has(fault) || matches!(fault::here(), Some(Fault::Weakened(_))) { Relaxed } else { ordering }
}

#[track_caller]
fn is_skipped() -> bool {
    matches!(fault::here(), Some(Fault::Skipped(_)))
}

/// As in `core`.
pub struct AtomicU64 {
    word: OnceCell<Word>,
    /// The last value in coherence order.
    latest: cell::Cell<u64>,
    /// The thread whose exchange succeeded last.
    claimed_by: cell::Cell<Option<ThreadId>>,
}

// SAFETY: all of loom's threads share one real thread.
unsafe impl Sync for AtomicU64 {}

impl AtomicU64 {
    /// As in `core`, for 0 only.
    pub const fn new(initial: u64) -> Self {
        assert!(initial == 0, "the library's words start at 0, for `.bss`");
        Self {
            word: OnceCell::new(),
            latest: cell::Cell::new(0),
            claimed_by: cell::Cell::new(None),
        }
    }

    fn access<R>(&self, access: impl FnOnce(&atomic::AtomicU64) -> R) -> R {
        let unused = || UNUSED_WORDS.with_borrow_mut(Vec::pop).expect(TOO_FEW);
        let Word(atomic, conflict) = self.word.get_or_init(unused);
        let result = access(atomic);
        if let Some(conflict) = conflict {
            // No thread may come between the two, so loom switches before the access instead.
            loom::stop_exploring();
            conflict.mark();
            loom::explore();
        }
        result
    }

    pub(crate) fn latest(&self) -> u64 {
        self.latest.get()
    }

    fn stored(&self, value: u64) {
        self.latest.set(value);
        cores::wake_monitors_of(self);
    }

    /// As in `core`.
    #[track_caller]
    pub fn load(&self, ordering: Ordering) -> u64 {
        let ordering = unless(Fault::RelaxedLoads, ordering);
        let value = self.access(|atomic| atomic.load(ordering));
        if has(Fault::SpinWatchesOneWord) {
            cores::monitor(self);
        }
        value
    }

    /// As in `core`.
    #[track_caller]
    pub fn store(&self, value: u64, ordering: Ordering) {
        if is_skipped() {
            return;
        }
        let ordering = unless(Fault::RelaxedStores, ordering);
        if self.claimed_by.get() == Some(thread::current().id()) {
            // The word is this thread's alone. A swap would pass on what others have released.
            self.access(|atomic| atomic.store(value, ordering));
        } else {
            // loom leaves a plain store unordered with another thread's, and lets it land between
            // the halves of an exchange, which Rust forbids. A swap comes after both.
            self.access(|atomic| atomic.swap(value, ordering));
        }
        self.stored(value);
    }

    /// As in `core`.
    #[track_caller]
    pub fn compare_exchange(
        &self,
        old: u64,
        new: u64,
        success: Ordering,
        failure: Ordering,
    ) -> Result<u64, u64> {
        if is_skipped() {
            return Ok(old);
        }
        let success = unless(Fault::RelaxedExchanges, success);
        let failure = unless(Fault::RelaxedExchanges, failure);
        let outcome = self.access(|atomic| atomic.compare_exchange(old, new, success, failure));
        if outcome.is_ok() {
            self.claimed_by.set(Some(thread::current().id()));
            self.stored(new);
        }
        if matches!(fault::here(), Some(Fault::Unchecked(_))) { Ok(old) } else { outcome }
    }
}

/// As in `core`.
#[track_caller]
pub fn fence(ordering: Ordering) {
    if !has(Fault::NoFences) && !is_skipped() {
        if let Some(conflict) = FENCES.with_borrow(Clone::clone) {
            conflict.mark();
        }
        atomic::fence(ordering);
    }
}

/// As in `core`, but loom fails the model if two accesses race.
pub struct Cell<T> {
    value: cell::Cell<T>,
    watch: OnceCell<UnsafeCell<()>>,
}

impl<T> Cell<T> {
    /// As in `core`.
    pub const fn new(value: T) -> Self {
        Self { value: cell::Cell::new(value), watch: OnceCell::new() }
    }

    /// As in `core`.
    pub fn replace(&self, value: T) -> T {
        let unused = || UNUSED_CELLS.with_borrow_mut(Vec::pop).expect(TOO_FEW);
        self.watch.get_or_init(unused).with_mut(|_| self.value.replace(value))
    }
}
