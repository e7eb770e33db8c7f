//! Pushes against reads, in a history of depth 1. Both words of a value are its number plus one.

#[allow(dead_code, reason = "the rest is for cells")]
mod support;

use std::sync::Arc;

use loom_machine::Fault::{self, *};
use modelled::TryNextError::{self, Empty, Missed};

use self::support::{check, join, spawn};

type History = Arc<modelled::History<[u64; 2], 1>>;

fn push(history: &History, values: impl Iterator<Item = u64>) {
    let mut writer = history.writer().unwrap();
    values.for_each(|value| writer.push([value; 2]));
}

#[track_caller]
fn assert_whole(value: [u64; 2], expected: u64) {
    assert!(expected > 0 && value == [expected; 2], "not the data of its version: {value:?}");
}

#[test]
fn the_latest_value_is_whole() {
    let faults = [
        Weakened("push"),
        Skipped("load count"),
        Skipped("overwrite barrier"),
        Skipped("copy barrier"),
    ];
    check(&faults, || {
        let history = History::default();
        let writer = spawn(&history, |history| push(&history, 1..=3));
        if let Ok(value) = history.latest() {
            assert_whole(value, value[0]);
        }
        join([writer]);
        assert_eq!(history.latest(), Ok([3; 2]));
    });
}

type Cursor<'a> = modelled::Cursor<'a, [u64; 2], 1>;

const CURSOR_FAULTS: &[Fault] =
    &[Weakened("push"), Skipped("overwrite barrier"), Skipped("copy barrier")];

fn gets_or_counts_each_value(next: fn(&mut Cursor) -> Result<[u64; 2], TryNextError>) {
    let history = History::default();
    let (mut cursor, mut accounted) = (history.cursor_from_start(), 0);
    let mut step = || match next(&mut cursor) {
        Ok(value) => {
            accounted += 1;
            assert_whole(value, accounted);
        }
        Err(Missed(gap)) => accounted += gap,
        Err(error) => assert_eq!(error, Empty),
    };
    push(&history, 1..=1);
    let writer = spawn(&history, |history| push(&history, 2..=4));
    step();
    join([writer]);
    (0..3).for_each(|_| step());
    assert_eq!(accounted, 4);
}

#[test]
fn a_cursor_gets_or_counts_each_value() {
    check(CURSOR_FAULTS, || gets_or_counts_each_value(|cursor| cursor.try_next()));
}

#[test]
fn a_cursor_lends_the_value_that_it_has_shown() {
    check(CURSOR_FAULTS, || {
        gets_or_counts_each_value(|cursor| {
            let shown = *cursor.peek()?;
            assert_eq!(cursor.try_next_ref(), Ok(&shown));
            Ok(shown)
        })
    });
}

/// Each writer must go on from the last one's count.
#[test]
fn writers_take_turns() {
    check(&[Weakened("unlock writer"), Weakened("lock writer")], || {
        let history = History::default();
        push(&history, 1..=1);
        let push_next = |history: History| {
            if let Ok(mut writer) = history.writer() {
                let pushed = writer.pushed();
                writer.push([pushed + 1; 2]);
                return Some(pushed);
            }
            None
        };
        let other = history.clone();
        let other = loom::thread::spawn(move || push_next(other));
        let turns = [push_next(history.clone()), other.join().unwrap()];
        let pushed = 1 + turns.iter().flatten().count() as u64;
        assert_whole(history.latest().unwrap(), pushed);
    });
}
