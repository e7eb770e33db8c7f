//! A history and its cursors against a plain queue of everything that was pushed.

mod overtakes;

use std::ops::Range;

use bare_left_right::TryNextError::{self, Empty, Missed};
use bare_left_right::{Cursor, History, LatestError};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use self::overtakes::Overtakable;
use crate::config;

/// It has padding. Every field is the number of the value.
type Value<const WORDS: usize> = (u8, [u64; WORDS]);

fn value<const WORDS: usize>(number: u64) -> Value<WORDS> {
    (number as u8, [number; WORDS])
}

/// By a writer of their own, and in both ways.
fn push<const WORDS: usize, const DEPTH: usize>(
    history: &History<Value<WORDS>, DEPTH>,
    count: u64,
) {
    let mut writer = history.writer().unwrap();
    for number in writer.pushed()..writer.pushed() + count {
        if number % 3 == 0 { writer.push(value(number)) } else { writer.push_ref(&value(number)) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Call {
    TryNext,
    TryNextRef,
    Peek,
}

const CALLS: &[Call] = &[Call::TryNext, Call::TryNextRef, Call::Peek];

impl Call {
    fn on<T: Copy, const DEPTH: usize>(
        self,
        cursor: &mut Cursor<T, DEPTH>,
    ) -> Result<T, TryNextError> {
        match self {
            Self::TryNext => cursor.try_next(),
            Self::TryNextRef => cursor.try_next_ref().copied(),
            Self::Peek => cursor.peek().copied(),
        }
    }
}

#[derive(Clone, Copy, Debug)]
enum Start {
    First,
    Oldest,
    Now,
}

#[derive(Clone, Debug)]
enum Step {
    Push(u64),
    Latest,
    Restart(usize, Start),
    Read(usize, Call),
    /// With so many pushes during each of its copies.
    OvertakenRead(usize, Call, Vec<u64>),
    Drain(usize),
}

fn step() -> impl Strategy<Value = Step> {
    let cursor = || 0..3_usize;
    let start = select(&[Start::First, Start::Oldest, Start::Now][..]);
    prop_oneof![
        3 => (0..3_u64).prop_map(Step::Push),
        1 => (0..20_u64).prop_map(Step::Push),
        1 => Just(Step::Latest),
        1 => (cursor(), start).prop_map(|(cursor, start)| Step::Restart(cursor, start)),
        8 => (cursor(), select(CALLS)).prop_map(|(cursor, call)| Step::Read(cursor, call)),
        1 => (cursor(), select(CALLS), vec(0..9_u64, 1..4))
            .prop_map(|(cursor, call, pushes)| Step::OvertakenRead(cursor, call, pushes)),
        1 => cursor().prop_map(Step::Drain),
    ]
}

/// What a cursor has yet to get or count.
#[derive(Default)]
struct Queue {
    waiting: Range<u64>,
    missed: u64,
    /// A value that follows a gap, or that `peek` has shown, is safe from later pushes.
    is_first_saved: bool,
}

impl Queue {
    fn gap(&self, depth: u64) -> u64 {
        let backlog = self.waiting.end - self.waiting.start;
        if self.is_first_saved { 0 } else { backlog.saturating_sub(depth) }
    }

    fn pass(&mut self, gap: u64, depth: u64) {
        self.waiting.start += gap;
        self.missed += gap;
        self.is_first_saved = self.gap(depth) == 0;
    }

    fn read(&mut self, call: Call, depth: u64) -> Result<u64, TryNextError> {
        let gap = self.gap(depth);
        if gap > 0 {
            self.pass(gap, depth);
            return Err(Missed(gap));
        }
        let number = self.waiting.clone().next().ok_or(Empty)?;
        self.is_first_saved = call == Call::Peek;
        self.waiting.start += u64::from(call != Call::Peek);
        Ok(number)
    }
}

fn run<const WORDS: usize, const DEPTH: usize>(steps: &[Step]) {
    let (history, depth, mut pushed) = (Overtakable::<Value<WORDS>, DEPTH>::new(), DEPTH as u64, 0);
    let mut readers = [(); 3].map(|()| (history.cursor(), Queue::default()));
    for step in steps {
        match *step {
            Step::Push(count) => {
                push(&history, count);
                pushed += count;
            }
            Step::Latest => {
                let newest = pushed.checked_sub(1).ok_or(LatestError::Empty);
                assert_eq!(history.latest(), newest.map(value));
            }
            Step::Restart(index, start) => {
                let (cursor, first) = match start {
                    Start::First => (history.cursor_from_start(), 0),
                    Start::Oldest => (history.cursor(), pushed.saturating_sub(depth)),
                    Start::Now => (history.cursor_from_now(), pushed),
                };
                readers[index] = (cursor, Queue { waiting: first..pushed, ..Queue::default() });
            }
            Step::Read(index, call) => {
                let (cursor, queue) = &mut readers[index];
                assert_eq!(call.on(cursor), queue.read(call, depth).map(value));
            }
            Step::OvertakenRead(index, call, ref counts) => {
                let ((cursor, queue), mut counts) = (&mut readers[index], counts.iter());
                let overtake = || {
                    let count = *counts.next().unwrap_or(&0);
                    push(&history, count);
                    pushed += count;
                };
                let result = history.racing(overtake, || call.on(cursor));
                let has_raced = std::mem::replace(&mut queue.waiting.end, pushed) != pushed;
                match result {
                    // Only this call may pass over values that are kept, and never over the newest.
                    Err(Missed(gap)) if has_raced && queue.gap(depth) > 0 => {
                        queue.pass(gap, depth);
                        assert!(gap > 0 && !queue.waiting.is_empty());
                    }
                    _ => assert_eq!(result, queue.read(call, depth).map(value)),
                }
            }
            Step::Drain(index) => {
                let ((cursor, queue), mut expected) = (&mut readers[index], Vec::new());
                while !queue.waiting.is_empty() {
                    expected.extend(queue.read(Call::TryNext, depth).map(value));
                }
                assert_eq!(Vec::from_iter(cursor.drain()), expected);
            }
        }
        assert_eq!(history.pushed(), pushed);
        for (cursor, queue) in &mut readers {
            queue.waiting.end = pushed;
            let backlog = pushed - queue.waiting.start;
            assert_eq!(
                (cursor.missed(), cursor.backlog(), cursor.has_next()),
                (queue.missed, backlog, backlog > 0)
            );
        }
    }
}

proptest! {
    #![proptest_config(config())]

    /// `try_next` has a path for up to 64 bytes, one for up to 512, and one for more.
    #[test]
    fn a_cursor_acts_as_a_queue_that_drops_its_oldest(steps in vec(step(), 0..80)) {
        run::<7, 1>(&steps);
        run::<2, 6>(&steps);
        run::<14, 3>(&steps);
        run::<64, 2>(&steps);
    }
}

#[test]
fn an_overtake_costs_a_later_drain_nothing() {
    for call in CALLS {
        let history = Overtakable::<Value<14>, 100>::new();
        let mut cursor = history.cursor();
        push(&history, 1);
        // The next value, the oldest and the newest are each overtaken.
        let result = history.racing(|| push(&history, 200), || call.on(&mut cursor));
        assert_eq!((result, history.pushed()), (Err(Missed(400)), 601));
        assert!(cursor.drain().eq((501..601).map(value)));
    }
}

#[test]
fn a_value_that_is_already_gone_is_not_copied() {
    fn copies_at_a_gap<const WORDS: usize>(call: Call) -> u32 {
        let (history, mut copies) = (Overtakable::<Value<WORDS>, 4>::new(), 0);
        push(&history, 1);
        let mut cursor = history.cursor_from_now();
        push(&history, 5);
        assert_eq!(history.racing(|| copies += 1, || call.on(&mut cursor)), Err(Missed(1)));
        copies
    }
    // The one copy is of the value after the gap.
    for &call in CALLS {
        assert_eq!([copies_at_a_gap::<14>(call), copies_at_a_gap::<64>(call)], [1, 1]);
    }
}
