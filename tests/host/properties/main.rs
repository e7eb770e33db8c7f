//! Random mixes of calls against plain models. The seeds are fixed, so a failure repeats.

mod history;
mod spares;
mod table;
mod table_bound;
mod two_copies;

use std::cell::Cell;
use std::collections::BTreeSet;
use std::hash::{Hash, Hasher};
use std::mem::forget;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use bare_left_right::{LeftRight, ReadGuard};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

fn config() -> ProptestConfig {
    ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(0x1ef7),
        failure_persistence: None,
        ..ProptestConfig::default()
    }
}

thread_local! {
    static ALIVE: Cell<i64> = const { Cell::new(0) };
    static CLONES: Cell<u64> = const { Cell::new(0) };
    /// How many more clones succeed before one panics.
    static FUSE: Cell<Option<u8>> = const { Cell::new(None) };
}

/// A number that counts its instances.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Counted(u8);

impl Counted {
    fn new(number: u8) -> Self {
        ALIVE.set(ALIVE.get() + 1);
        Self(number)
    }
}

impl Clone for Counted {
    fn clone(&self) -> Self {
        match FUSE.take() {
            Some(0) => unwind(),
            fuse => FUSE.set(fuse.map(|left| left - 1)),
        }
        CLONES.set(CLONES.get() + 1);
        Self::new(self.0)
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        ALIVE.set(ALIVE.get() - 1);
    }
}

/// Poor on purpose, for long chains.
impl Hash for Counted {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u8(self.0 % 5);
    }
}

struct OnPurpose;

fn unwind() -> ! {
    resume_unwind(Box::new(OnPurpose))
}

/// `None` if `work` unwound on purpose. A failed assertion goes on.
fn survive<R>(work: impl FnOnce() -> R) -> Option<R> {
    let result = catch_unwind(AssertUnwindSafe(work));
    result
        .map_err(|panic| panic.downcast::<OnPurpose>().unwrap_or_else(|other| resume_unwind(other)))
        .ok()
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum End {
    Publish,
    Drop,
    Forget,
    Unwind,
}

fn end() -> impl Strategy<Value = End> {
    select(&[End::Publish, End::Publish, End::Publish, End::Drop, End::Forget, End::Unwind])
}

fn finish<G>(guard: G, end: End, publish: impl FnOnce(G)) {
    match end {
        End::Publish => publish(guard),
        End::Drop => drop(guard),
        End::Forget => forget(guard),
        End::Unwind => unwind(),
    }
}

type List = Vec<Counted>;

fn numbers(list: &List) -> Vec<u8> {
    list.iter().map(|item| item.0).collect()
}

/// What a reader does between writes, with the guard that it keeps in one of a few places.
#[derive(Clone, Copy, Debug)]
enum Look {
    HoldOrRefresh(usize),
    Release(usize),
}

fn look(places: usize) -> impl Strategy<Value = Look> {
    prop_oneof![2 => (0..places).prop_map(Look::HoldOrRefresh), 1 => (0..places).prop_map(Look::Release)]
}

/// Guards that are held across publishes, each with what it should show.
struct Held<'a, T, M, const SPARES: usize>(Vec<Option<(ReadGuard<'a, T, SPARES>, M)>>);

impl<'a, T, M, const SPARES: usize> Held<'a, T, M, SPARES> {
    fn new(places: usize) -> Self {
        Self((0..places).map(|_| None).collect())
    }

    fn apply<const READERS: usize, J>(
        &mut self,
        look: Look,
        cell: &'a LeftRight<T, READERS, J, SPARES>,
        model: M,
    ) {
        match look {
            Look::HoldOrRefresh(place) => {
                let mut view = match self.0[place].take() {
                    Some((view, _)) => view,
                    None => cell.try_read().unwrap(),
                };
                let is_old = ReadGuard::version(&view) < cell.version();
                assert_eq!(ReadGuard::refresh(&mut view), is_old);
                self.0[place] = Some((view, model));
            }
            Look::Release(place) => self.0[place] = None,
        }
    }

    fn iter(&self) -> impl Iterator<Item = &(ReadGuard<'a, T, SPARES>, M)> {
        self.0.iter().flatten()
    }

    /// The version that a write should be blocked by: the oldest, if more are held than spares.
    fn in_the_way(&self, latest: u64) -> Option<u64> {
        let versions = self.iter().map(|(view, _)| ReadGuard::version(view));
        let old: BTreeSet<_> = versions.filter(|&version| version < latest).collect();
        old.first().copied().filter(|_| old.len() > SPARES)
    }
}
