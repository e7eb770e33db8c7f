//! A history and its cursors against a plain queue of everything that was pushed.

use std::collections::VecDeque;

use bare_left_right::{Cursor, History, LatestError, TryNextError};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::config;

/// It has padding, and an odd size in words.
type Value = (u8, u64, u64);

#[derive(Clone, Debug)]
enum Step {
    /// By a writer of their own.
    Push(Vec<Value>),
    Latest,
    Restart {
        cursor: usize,
        from_now: bool,
    },
    TryNext(usize),
    Drain(usize),
}

fn step() -> impl Strategy<Value = Step> {
    let cursor = || 0..3_usize;
    prop_oneof![
        3 => vec(any::<Value>(), 0..3).prop_map(Step::Push),
        1 => vec(any::<Value>(), 0..20).prop_map(Step::Push),
        1 => Just(Step::Latest),
        1 => (cursor(), any::<bool>()).prop_map(|(cursor, from_now)| Step::Restart { cursor, from_now }),
        8 => cursor().prop_map(Step::TryNext),
        1 => cursor().prop_map(Step::Drain),
    ]
}

/// What a cursor has yet to get or count.
#[derive(Default)]
struct Queue {
    waiting: VecDeque<Value>,
    missed: u64,
    /// The value after a gap is safe from later pushes.
    follows_a_gap: bool,
}

impl Queue {
    fn try_next(&mut self, depth: usize) -> Result<Value, TryNextError> {
        let gap = self.waiting.len().saturating_sub(depth);
        self.follows_a_gap = gap > 0 && !self.follows_a_gap;
        if self.follows_a_gap {
            self.waiting.drain(..gap);
            self.missed += gap as u64;
            return Err(TryNextError::Missed(gap as u64));
        }
        self.waiting.pop_front().ok_or(TryNextError::Empty)
    }
}

fn run<const DEPTH: usize>(steps: &[Step]) {
    let (history, mut pushed) = (History::<Value, DEPTH>::new(), Vec::new());
    let mut readers: [(Cursor<'_, _, DEPTH>, _); 3] =
        [(); 3].map(|()| (history.cursor(), Queue::default()));
    for step in steps {
        match *step {
            Step::Push(ref values) => {
                let mut writer = history.writer().unwrap();
                values.iter().for_each(|&value| writer.push(value));
                readers.iter_mut().for_each(|(_, queue)| queue.waiting.extend(values));
                pushed.extend_from_slice(values);
            }
            Step::Latest => {
                assert_eq!(history.latest(), pushed.last().copied().ok_or(LatestError::Empty));
            }
            Step::Restart { cursor, from_now: true } => {
                readers[cursor] = (history.cursor_from_now(), Queue::default());
            }
            Step::Restart { cursor, from_now: false } => {
                let waiting = pushed[pushed.len().saturating_sub(DEPTH)..].to_vec().into();
                readers[cursor] = (history.cursor(), Queue { waiting, ..Queue::default() });
            }
            Step::TryNext(cursor) => {
                let (cursor, queue) = &mut readers[cursor];
                assert_eq!(cursor.try_next(), queue.try_next(DEPTH));
            }
            Step::Drain(cursor) => {
                let (cursor, queue) = &mut readers[cursor];
                let mut expected = Vec::new();
                while !queue.waiting.is_empty() {
                    expected.extend(queue.try_next(DEPTH));
                }
                assert_eq!(Vec::from_iter(cursor.drain()), expected);
            }
        }
        assert_eq!(history.pushed(), pushed.len() as u64);
        for (cursor, queue) in &readers {
            assert_eq!(
                (cursor.missed(), cursor.has_next()),
                (queue.missed, !queue.waiting.is_empty())
            );
        }
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_cursor_acts_as_a_queue_that_drops_its_oldest(steps in vec(step(), 0..80)) {
        run::<1>(&steps);
        run::<3>(&steps);
        run::<6>(&steps);
    }
}
