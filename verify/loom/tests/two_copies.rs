//! The protocol with two copies, and the writer lock and its queue.

mod support;

use std::mem::forget;

use loom::thread;
use loom_machine::Fault::*;
use modelled::{Log, Operation, ReadGuard};

use self::support::{Cell, Watched, check, check_sparsely, checked, join, publish, spawn};

struct Increment;

impl Operation<Watched> for Increment {
    fn apply(&self, value: &mut Watched) {
        value.increment();
    }
}

#[test]
fn two_readers_over_two_publishes() {
    check_sparsely(&[NoFences, RelaxedLoads, RelaxedStores], || {
        let cell = Cell::<2>::default();
        let owner = spawn(&cell, |cell| _ = checked(&cell.reader().unwrap().read()));
        let borrower = spawn(&cell, |cell| _ = checked(&cell.try_read().unwrap()));
        publish(&cell, 2);
        join([owner, borrower]);
    });
}

#[test]
fn refresh_never_goes_back() {
    check(&[NoFences, RelaxedLoads, RelaxedStores], || {
        let cell = Cell::<1>::default();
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
        let cell = Cell::<1>::default();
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
    check_sparsely(&[NoFences, RelaxedExchanges, RelaxedStores], || {
        let cell = Cell::<1>::default();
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
        let cell = Cell::<1>::default();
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
        let cell = Cell::<1>::default();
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
        let cell = Cell::<1, Log<Increment, 1>>::default();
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
        let cell = Cell::<1>::default();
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
        let cell = Cell::<1>::default();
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
        let cell = Cell::<1>::default();
        let first = cell.writer().unwrap();
        let queued =
            [(); 2].map(|()| spawn(&cell, |cell| cell.lock_writer().update(Watched::increment)));
        drop(first);
        join(queued);
        assert_eq!(checked(&cell.try_read().unwrap()), 2);
    });
}
