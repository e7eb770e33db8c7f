//! Writers that die, and writers that start again.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use bare_left_right::LatestError;
use bare_left_right::TryNextError::{self, Empty, Incompatible, Missed, Restarted};
use bare_left_right::shared::SharedCursor;

use crate::c_reader::CReader;
use crate::{GENERATION, Memory, VALUES};

fn start_and_push(memory: &Memory, values: impl IntoIterator<Item = u8>) {
    let mut writer = memory.create::<u8, 2>(0).unwrap();
    values.into_iter().for_each(|value| writer.push(value));
}

fn c_readers(memory: &Memory) -> [CReader; 2] {
    let mut readers = CReader::both(memory);
    readers.iter_mut().for_each(|reader| assert_eq!(reader.attach::<u8, 2>(memory, 0), "Ok"));
    readers
}

#[track_caller]
fn expect(readers: &mut [CReader], outcomes: &[&str]) {
    for reader in readers {
        assert_eq!(Vec::from_iter(outcomes.iter().map(|_| reader.try_next())), outcomes);
    }
}

#[test]
fn a_writer_that_dies_in_a_push_costs_only_that_value() {
    let memory = Memory::new(VALUES + 3 * 16);
    let mut writer = memory.create::<[u64; 2], 2>(0).unwrap();
    (0..4).for_each(|number| writer.push([number; 2]));
    // Half of value 4, in its place.
    memory.word(VALUES + 16).store(4, Relaxed);
    let reader = memory.attach::<[u64; 2], 2>(0).unwrap();
    let mut cursor = reader.cursor();
    assert_eq!([(); 3].map(|()| cursor.try_next()), [Ok([2; 2]), Ok([3; 2]), Err(Empty)]);
    assert_eq!(reader.latest(), Ok([3; 2]));
}

#[test]
fn every_cursor_hears_of_a_restart_whatever_the_new_count() {
    let memory = Memory::new(VALUES + 8);
    for (new_values, gap) in [(0, 0), (1, 0), (2, 0), (5, 3)] {
        start_and_push(&memory, [1, 2]);
        let (reader, mut in_c) = (memory.attach::<u8, 2>(0).unwrap(), c_readers(&memory));
        let cursors = [reader.cursor(), reader.cursor_from_now()];
        start_and_push(&memory, 10..10 + new_values);
        for mut cursor in cursors {
            assert_eq!(cursor.try_next(), Err(Restarted));
            assert!(gap == 0 || cursor.try_next() == Err(Missed(gap.into())));
            (gap..new_values).for_each(|index| assert_eq!(cursor.try_next(), Ok(10 + index)));
            assert_eq!(cursor.try_next(), Err(Empty));
        }
        let first = format!("Ok missed {gap}: {}", 10 + gap);
        expect(&mut in_c, &["Restarted", if new_values == 0 { "Empty" } else { &first }]);
        assert_eq!(reader.latest().ok(), (10..10 + new_values).last());
        assert_eq!(reader.cursor().try_next().ok(), (10 + gap..10 + new_values).next());
    }
}

#[test]
fn a_value_that_was_saved_after_a_gap_does_not_outlive_a_restart() {
    let memory = Memory::new(VALUES + 8);
    let mut writer = memory.create::<u8, 2>(0).unwrap();
    let mut cursor = memory.attach::<u8, 2>(0).unwrap().cursor();
    (0..5).for_each(|value| writer.push(value));
    assert_eq!(cursor.try_next(), Err(Missed(3)));
    start_and_push(&memory, 10..19);
    assert_eq!([(); 3].map(|()| cursor.try_next()), [Err(Restarted), Err(Missed(7)), Ok(17)]);
}

#[test]
fn a_late_cursor_has_the_calls_of_any_other() {
    let memory = Memory::new(VALUES + 8);
    let mut writer = memory.create::<u8, 4>(0).unwrap();
    (0..10).for_each(|value| writer.push_ref(&value));
    let reader = memory.attach::<u8, 4>(0).unwrap();
    let mut cursor = reader.cursor_from_start();
    assert_eq!((reader.pushed(), cursor.backlog(), cursor.has_next()), (10, 10, true));
    assert_eq!(cursor.peek(), Err(Missed(6)));
    assert_eq!(cursor.try_next_ref(), Ok(&6));
    assert_eq!(cursor.peek(), Ok(&7));
    (10..20).for_each(|value| writer.push(value));
    assert!(cursor.drain().eq([7, 16, 17, 18, 19]));
    assert_eq!((cursor.missed(), cursor.backlog(), cursor.has_next()), (14, 0, false));
}

#[test]
fn no_call_hides_a_restart() {
    type Read = fn(&mut SharedCursor<u8, 2>) -> Result<u8, TryNextError>;
    let reads: [Read; 3] =
        [|it| it.try_next(), |it| it.try_next_ref().copied(), |it| it.peek().copied()];
    let memory = Memory::new(VALUES + 8);
    for (read, new_values) in reads.into_iter().flat_map(|read| [0, 1, 3, 9].map(|n| (read, n))) {
        start_and_push(&memory, [1, 2, 3]);
        let mut cursor = memory.attach::<u8, 2>(0).unwrap().cursor_from_start();
        assert_eq!(cursor.peek(), Err(Missed(1)));
        assert_eq!(cursor.peek(), Ok(&2));
        start_and_push(&memory, 10..10 + new_values);

        let mut direct = cursor.clone();
        for _ in 0..2 {
            assert_eq!((cursor.has_next(), cursor.backlog()), (true, new_values.into()));
            assert_eq!((cursor.drain().count(), cursor.missed()), (0, 1));
        }
        let gap = new_values.saturating_sub(2);
        for cursor in [&mut direct, &mut cursor] {
            assert_eq!((read(cursor), cursor.missed()), (Err(Restarted), 1));
            assert!(cursor.drain().eq(10 + gap..10 + new_values));
            assert_eq!((cursor.has_next(), cursor.missed()), (false, 1 + u64::from(gap)));
        }
    }
}

/// These go through the cursor's buffer, even by value.
#[test]
fn no_call_on_large_values_hides_a_restart() {
    let memory = Memory::new(VALUES + 3 * 1024);
    let start_and_push = |byte| memory.create::<[u8; 1024], 2>(0).unwrap().push([byte; 1024]);
    start_and_push(1);
    let mut cursor = memory.attach::<[u8; 1024], 2>(0).unwrap().cursor();
    assert_eq!(cursor.peek(), Ok(&[1; 1024]));
    start_and_push(2);
    assert_eq!((cursor.drain().count(), cursor.try_next()), (0, Err(Restarted)));
    assert!(cursor.drain().eq([[2; 1024]]));
}

/// The new count is far enough on to look like a gap.
#[test]
fn a_new_writers_count_adds_nothing_to_the_old_ones_gaps() {
    let memory = Memory::new(VALUES + 8);
    start_and_push(&memory, []);
    let mut cursor = memory.attach::<u8, 2>(0).unwrap().cursor();
    start_and_push(&memory, 0..9);
    assert_eq!((cursor.try_next(), cursor.missed()), (Err(Restarted), 0));
}

#[test]
fn a_writer_that_dies_in_create_leaves_an_empty_history() {
    let memory = Memory::new(VALUES + 8);
    start_and_push(&memory, [1]);
    let (reader, mut in_c) = (memory.attach::<u8, 2>(0).unwrap(), c_readers(&memory));
    let mut cursor = reader.cursor();
    memory.word(GENERATION).fetch_add(1, Relaxed);
    assert_eq!([cursor.try_next(), cursor.try_next()], [Err(Empty); 2]);
    assert_eq!(reader.latest(), Err(LatestError::Empty));
    assert_eq!((cursor.has_next(), cursor.backlog(), reader.pushed()), (false, 0, 0));
    expect(&mut in_c, &["Empty", "Empty"]);
    start_and_push(&memory, [7]);
    assert_eq!([cursor.try_next(), cursor.try_next()], [Err(Restarted), Ok(7)]);
    expect(&mut in_c, &["Restarted", "Ok missed 0: 7"]);
}

#[test]
fn a_restart_as_another_kind_gives_no_values() {
    let memory = Memory::new(VALUES + 8);
    start_and_push(&memory, [1]);
    let (reader, mut in_c) = (memory.attach::<u8, 2>(0).unwrap(), c_readers(&memory));
    let mut cursor = reader.cursor();
    memory.create::<u8, 2>(9).unwrap().push(2);
    assert_eq!([cursor.try_next(), reader.cursor().try_next()], [Err(Incompatible); 2]);
    assert_eq!(
        (cursor.try_next(), reader.latest()),
        (Err(Incompatible), Err(LatestError::Incompatible))
    );
    assert_eq!((cursor.has_next(), cursor.drain().count(), cursor.backlog()), (true, 0, 0));
    assert_eq!(cursor.peek(), Err(Incompatible));
    expect(&mut in_c, &["Tag 9 0", "Tag 9 0"]);
}

/// Each value is its writer's number and its own.
#[test]
fn under_constant_restarts_no_value_is_taken_for_another_writers() {
    let (memory, done) = (Memory::new(VALUES + 3 * 16), AtomicBool::new(false));
    memory.create::<[u64; 2], 2>(0).unwrap();
    let mut cursor = memory.attach::<[u64; 2], 2>(0).unwrap().cursor();
    std::thread::scope(|scope| {
        let reader = scope.spawn(|| {
            let (mut current, mut oldest_possible, mut next) = (None, 0, 0);
            while !done.load(Relaxed) {
                match cursor.try_next() {
                    Ok([writer, number]) => {
                        assert!(
                            writer >= oldest_possible && writer == *current.get_or_insert(writer)
                        );
                        assert_eq!(number, next);
                        next += 1;
                    }
                    Err(Missed(gap)) => next += gap,
                    Err(Restarted) => {
                        oldest_possible = current.take().map_or(oldest_possible, |last| last + 1);
                        next = 0;
                    }
                    Err(error) => assert_eq!(error, Empty),
                }
            }
            oldest_possible
        });
        for writer in 0..500_000 {
            let mut history = memory.create::<[u64; 2], 2>(0).unwrap();
            (0..writer % 7).for_each(|number| history.push([writer, number]));
        }
        done.store(true, Relaxed);
        assert!(reader.join().unwrap() > 0, "the reader never met a restart");
    });
}
