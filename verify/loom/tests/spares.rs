//! The protocol with spares.
//!
//! A scan serves as many writes as it found copies, so with three copies it takes four publishes
//! to write each hidden one after a second scan.

mod support;

use std::mem::forget;

use loom_machine::Fault::{self, *};
use modelled::ReadGuard;

use self::support::{Cell, Watched, check, check_sparsely, checked, join, publish, spawn};

type WaitFree<const READERS: usize> = Cell<READERS, (), READERS>;

/// The reader goes on with what it announced, although the version has moved.
const NO_COMPARE: Fault = Skipped("request help");
const NO_HELP: Fault = Skipped("help");
const HELP_IGNORED: Fault = Unchecked("cancel request");
const FAILED_HELP_PINS_NOTHING: Fault = Unchecked("help");

fn publish_at_once<const READERS: usize>(cell: &WaitFree<READERS>, times: usize) {
    let mut writer = cell.writer().unwrap();
    (0..times).for_each(|_| writer.try_turn().expect("no copy is free").update(Watched::increment));
}

#[test]
fn a_reader_enters_or_requests_help() {
    let faults = [
        NO_COMPARE,
        NO_HELP,
        HELP_IGNORED,
        FAILED_HELP_PINS_NOTHING,
        Skipped("confirm barrier"),
        Skipped("request barrier"),
        Skipped("scan barrier"),
        Weakened("spare publish"),
        Weakened("reload"),
        Weakened("cancel request"),
        Weakened("spare scan"),
        Weakened("help"),
        Weakened("leave"),
    ];
    check(&faults, || {
        let cell = WaitFree::<1>::default();
        let mut reader = cell.reader().unwrap();
        let writer = spawn(&cell, |cell| publish_at_once(&cell, 4));
        let published = cell.version();
        assert!(checked(&reader.read()) >= published);
        join([writer]);
    });
}

#[test]
fn try_read_enters_or_requests_help() {
    check(&[NO_COMPARE, NO_HELP, HELP_IGNORED, Skipped("confirm barrier")], || {
        let cell = WaitFree::<1>::default();
        let reader = spawn(&cell, |cell| _ = checked(&cell.try_read().unwrap()));
        publish_at_once(&cell, 4);
        join([reader]);
    });
}

#[test]
fn refresh_enters_anew_and_never_goes_back() {
    let faults = [NO_COMPARE, NO_HELP, Skipped("confirm barrier"), Weakened("announce")];
    check(&faults, || {
        let cell = WaitFree::<1>::default();
        let mut view = cell.try_read().unwrap();
        let writer = spawn(&cell, |cell| publish_at_once(&cell, 5));
        for _ in 0..2 {
            let before = checked(&view);
            let has_changed = ReadGuard::refresh(&mut view);
            assert!(checked(&view) >= before && has_changed == (checked(&view) > before));
        }
        join([writer]);
    });
}

#[test]
fn a_forgotten_guard_pins_one_copy_until_the_next_read() {
    check(&[Weakened("announce"), Weakened("free")], || {
        let cell = WaitFree::<1>::default();
        let mut reader = cell.reader().unwrap();
        let writer = spawn(&cell, |cell| publish_at_once(&cell, 4));
        for _ in 0..2 {
            let view = reader.read();
            checked(&view);
            forget(view);
        }
        drop(reader);
        join([writer]);
    });
}

#[test]
fn a_slot_passes_from_reader_to_reader() {
    check(&[RelaxedExchanges, RelaxedStores], || {
        let cell = WaitFree::<1>::default();
        let view = cell.try_read().unwrap();
        let writer = spawn(&cell, |cell| publish_at_once(&cell, 3));
        let next = spawn(&cell, |cell| _ = cell.try_read().map(|view| checked(&view)));
        checked(&view);
        drop(view);
        join([writer, next]);
    });
}

#[test]
fn a_scan_steps_round_a_stuck_reader_and_helps_another() {
    check(&[NO_HELP, HELP_IGNORED, FAILED_HELP_PINS_NOTHING], || {
        let cell = WaitFree::<2>::default();
        let stuck = cell.try_read().unwrap();
        let reader = spawn(&cell, |cell| _ = checked(&cell.try_read().unwrap()));
        publish_at_once(&cell, 5);
        join([reader]);
        assert_eq!(checked(&stuck), 0);
    });
}

/// Two readers hold both hidden copies, and only one of them leaves.
fn one_of_two_leaves(leaving: usize) {
    let cell = Cell::<2, (), 1>::default();
    let mut views = Vec::from([(); 2].map(|()| {
        let view = cell.try_read().unwrap();
        publish(&cell, 1);
        view
    }));
    assert_eq!(cell.writer().unwrap().try_turn().err().map(|blocked| blocked.slot), Some(0));
    let writer = spawn(&cell, |cell| publish(&cell, 2));
    checked(&views.remove(leaving));
    join([writer]);
    checked(&views[0]);
    assert_eq!(cell.version(), 4);
}

#[test]
fn with_too_few_spares_the_writer_goes_on_when_the_older_reader_leaves() {
    check(&[SpinWatchesOneWord, Weakened("leave"), Weakened("spare scan")], || {
        one_of_two_leaves(0)
    });
}

#[test]
fn with_too_few_spares_the_writer_goes_on_when_the_newer_reader_leaves() {
    check(&[Weakened("leave"), Weakened("spare scan")], || one_of_two_leaves(1));
}

#[test]
fn with_too_few_spares_a_refresh_lets_the_writer_on() {
    check(&[Weakened("announce")], || {
        let cell = Cell::<2, (), 1>::default();
        let stuck = cell.try_read().unwrap();
        publish(&cell, 1);
        let mut view = cell.try_read().unwrap();
        let writer = spawn(&cell, |cell| publish(&cell, 3));
        while checked(&view) < 3 {
            loom::thread::yield_now();
            ReadGuard::refresh(&mut view);
        }
        join([writer]);
        assert_eq!(checked(&stuck), 0);
    });
}

#[test]
fn the_free_copies_pass_to_the_next_writer_and_an_abandoned_edit_does_not() {
    check_sparsely(&[Weakened("lock writer"), Skipped("scan barrier")], || {
        let cell = WaitFree::<1>::default();
        let mut first = cell.writer().unwrap();
        let reader = spawn(&cell, |cell| _ = checked(&cell.try_read().unwrap()));
        let second = spawn(&cell, |cell| {
            let mut writer = cell.lock_writer();
            (0..2).for_each(|_| writer.update(Watched::increment));
        });
        first.begin().set(99);
        (0..2).for_each(|_| first.update(Watched::increment));
        drop(first);
        join([reader, second]);
        assert_eq!(checked(&cell.try_read().unwrap()), 4);
    });
}
