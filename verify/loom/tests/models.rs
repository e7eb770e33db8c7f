//! Each model runs on a sound machine, and then on faulty ones, where it must fail.

use std::env;
use std::mem::forget;
use std::process::Command;
use std::sync::Arc;

use loom::cell::UnsafeCell;
use loom::thread::{self, JoinHandle};
use loom_machine::Fault::{self, *};
use modelled::{Journal, LeftRight, Log, Operation, ReadGuard};

/// How often loom may switch away from a thread that could have gone on.
const PREEMPTIONS: usize = 3;

/// A copy of the value, which is the number of its version. loom checks every access to it.
#[derive(Default)]
struct Watched(UnsafeCell<u64>);

// SAFETY: loom fails the model at any access that races.
unsafe impl Sync for Watched {}

impl Watched {
    fn get(&self) -> u64 {
        // SAFETY: as above.
        self.0.with(|value| unsafe { *value })
    }

    fn set(&mut self, new: u64) {
        // SAFETY: as above.
        self.0.with_mut(|value| unsafe { *value = new });
    }

    fn increment(&mut self) {
        self.set(self.get() + 1);
    }
}

impl Clone for Watched {
    fn clone(&self) -> Self {
        unreachable!("a fresh cell would hide the copy from loom")
    }

    fn clone_from(&mut self, source: &Self) {
        self.set(source.get());
    }
}

struct Increment;

impl Operation<Watched> for Increment {
    fn apply(&self, value: &mut Watched) {
        value.increment();
    }
}

type Cell<const READERS: usize, J = ()> = Arc<LeftRight<Watched, READERS, J>>;

fn cell<const READERS: usize, J: Journal<Watched>>() -> Cell<READERS, J> {
    let cell = Cell::default();
    // Brings each atomic into being on this thread, and leaves the version word at 0.
    drop((cell.writer(), [(); READERS].map(|()| cell.try_read())));
    cell
}

fn spawn<C: Clone + 'static>(cell: &C, work: impl FnOnce(C) + 'static) -> JoinHandle<()> {
    let cell = cell.clone();
    thread::spawn(move || work(cell))
}

fn join<const N: usize>(threads: [JoinHandle<()>; N]) {
    threads.into_iter().for_each(|thread| thread.join().unwrap());
}

fn checked(view: &ReadGuard<'_, Watched>) -> u64 {
    assert_eq!(view.get(), ReadGuard::version(view), "not the data of its version");
    view.get()
}

fn publish<const READERS: usize>(cell: &Cell<READERS>, times: usize) {
    let mut writer = cell.writer().unwrap();
    (0..times).for_each(|_| writer.update(Watched::increment));
}

/// A failing model may abort the process, so each faulty run is this test in a process of its own.
fn check(faults: &[Fault], model: fn()) {
    const VARIABLE: &str = "MODEL_FAULT";
    let chosen = env::var(VARIABLE).ok().map(|index| faults[index.parse::<usize>().unwrap()]);
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(PREEMPTIONS);
    builder.check(move || {
        loom_machine::reset(chosen);
        model();
    });
    for (index, fault) in faults.iter().enumerate().filter(|_| chosen.is_none()) {
        let mut again = Command::new(env::current_exe().unwrap());
        again.args(["--exact", "--nocapture", std::thread::current().name().unwrap()]);
        let output =
            again.env(VARIABLE, index.to_string()).env("RUST_BACKTRACE", "0").output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        let symptoms: &[&str] = match fault {
            SleepsWithoutChecking | NoSev => &["deadlock"],
            _ => &["Causality violation", "not the data of its version", "currently"],
        };
        assert!(
            symptoms.iter().any(|symptom| errors.contains(symptom)),
            "{fault:?} went unnoticed:\n{errors}"
        );
    }
}

#[test]
fn two_readers_over_two_publishes() {
    check(&[NoFences, RelaxedLoads, RelaxedStores], || {
        let cell = cell::<2, ()>();
        let owner = spawn(&cell, |cell| _ = checked(&cell.reader().unwrap().read()));
        let borrower = spawn(&cell, |cell| _ = checked(&cell.try_read().unwrap()));
        publish(&cell, 2);
        join([owner, borrower]);
    });
}

#[test]
fn refresh_never_goes_back() {
    check(&[NoFences, RelaxedLoads, RelaxedStores], || {
        let cell = cell::<1, ()>();
        let reader = spawn(&cell, |cell| {
            let mut reader = cell.reader().unwrap();
            let mut view = reader.read();
            for _ in 0..2 {
                let before = checked(&view);
                let has_changed = ReadGuard::refresh(&mut view);
                assert!(checked(&view) >= before && has_changed == (checked(&view) > before));
            }
        });
        publish(&cell, 3);
        join([reader]);
    });
}

#[test]
fn refresh_brings_forward_a_slot_that_was_left_behind() {
    check(&[RelaxedStores], || {
        let cell = cell::<1, ()>();
        let reader = spawn(&cell, |cell| {
            // If the first publish falls inside this call, only `refresh` can let the second through.
            let mut view = cell.try_read().unwrap();
            while checked(&view) < 2 {
                thread::yield_now();
                ReadGuard::refresh(&mut view);
            }
        });
        publish(&cell, 2);
        join([reader]);
    });
}

#[test]
fn a_slot_passes_from_reader_to_reader() {
    check(&[NoFences, RelaxedExchanges, RelaxedStores], || {
        let cell = cell::<1, ()>();
        let borrower = spawn(&cell, |cell| _ = cell.try_read().map(|view| checked(&view)));
        let owner =
            spawn(&cell, |cell| _ = cell.reader().map(|mut reader| checked(&reader.read())));
        publish(&cell, 2);
        join([borrower, owner]);
    });
}

#[test]
fn forgotten_guards_are_healed() {
    check(&[RelaxedStores], || {
        let cell = cell::<1, ()>();
        let reader = spawn(&cell, |cell| {
            let mut reader = cell.reader().unwrap();
            for _ in 0..2 {
                let view = reader.read();
                checked(&view);
                forget(view);
            }
        });
        publish(&cell, 3);
        join([reader]);
    });
}

#[test]
fn an_abandoned_edit_is_seen_by_no_reader_and_no_later_writer() {
    check(&[RelaxedExchanges, RelaxedStores], || {
        let cell = cell::<1, ()>();
        let reader = spawn(&cell, |cell| _ = checked(&cell.try_read().unwrap()));
        let abandoner =
            spawn(&cell, |cell| _ = cell.writer().map(|mut writer| writer.begin().set(99)));
        cell.lock_writer().update_both(Watched::increment);
        join([reader, abandoner]);
        assert_eq!(checked(&cell.try_read().unwrap()), 1);
    });
}

#[test]
fn the_log_is_replayed_across_a_change_of_writer() {
    check(&[NoFences, RelaxedExchanges, RelaxedStores], || {
        let cell = cell::<1, Log<Increment, 1>>();
        let append = |cell: Cell<1, Log<Increment, 1>>| {
            let mut writer = cell.lock_writer();
            let mut batch = writer.batch();
            batch.append(Increment).unwrap();
            batch.publish();
        };
        let reader = spawn(&cell, |cell| _ = checked(&cell.try_read().unwrap()));
        let other = spawn(&cell, append);
        append(cell.clone());
        join([reader, other]);
        assert_eq!(checked(&cell.try_read().unwrap()), 2);
    });
}

#[test]
fn a_sleeping_reader_is_woken_by_a_publish() {
    check(&[SleepsWithoutChecking, RelaxedStores], || {
        let cell = cell::<1, ()>();
        let reader = spawn(&cell, |cell| {
            let mut reader = cell.reader().unwrap();

            checked(&reader.read());
            reader.wait_for_newer(1);
            assert_eq!(checked(&reader.read()), 2);
        });
        publish(&cell, 2);
        join([reader]);
    });
}

#[test]
fn a_sleeping_writer_is_woken_by_a_leaving_reader() {
    check(&[SleepsWithoutChecking, RelaxedLoads], || {
        let cell = cell::<1, ()>();
        let view = cell.try_read().unwrap();
        let writer = spawn(&cell, |cell| publish(&cell, 2));
        checked(&view);
        drop(view);
        join([writer]);
    });
}

#[test]
fn queued_writers_are_each_woken_in_turn() {
    check(&[NoSev, SleepsWithoutChecking, RelaxedExchanges], || {
        let cell = cell::<1, ()>();
        let first = cell.writer().unwrap();
        let queued =
            [(); 2].map(|()| spawn(&cell, |cell| cell.lock_writer().update(Watched::increment)));
        drop(first);
        join(queued);
        assert_eq!(checked(&cell.try_read().unwrap()), 2);
    });
}
