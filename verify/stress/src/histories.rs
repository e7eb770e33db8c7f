//! Each way to read a history, against a busy writer.

use std::hint::black_box;
use std::time::Duration;

use bare_left_right::{History, TryNextError};

use crate::race::{Check, Flag, MIN_MEETINGS, Outcome, Words, against_a_busy_writer};

/// In a shallow history, the writer is nearly always about to overwrite what is being copied.
pub const CHECKS: &[Check] = &[
    ("history of 1: latest", latest::<1>),
    ("history of 1: cursor", cursor::<1>),
    ("history of 6: cursor", cursor::<6>),
];

#[derive(Default)]
struct Tally {
    values: u64,
    torn: u64,
    /// Values that were older than the one before, or did not follow from the gaps reported.
    misplaced: u64,
}

impl Tally {
    fn is_enough(&self, time_is_up: &Flag) -> bool {
        time_is_up.is_set() && self.values >= MIN_MEETINGS
    }

    #[inline(always)]
    fn check(&mut self, value: Words, is_in_order: bool) {
        self.values += 1;
        self.torn += u64::from(value.iter().any(|&word| word != value[0]));
        self.misplaced += u64::from(!is_in_order);
    }
}

fn race<const DEPTH: usize>(
    time: Duration,
    read: impl Fn(&History<Words, DEPTH>, &mut Tally, &Flag) + Sync,
) -> Outcome {
    let history = History::<Words, DEPTH>::new();
    let mut writer = history.writer().expect("it is the only writer");
    let write = || {
        let number = writer.pushed();
        writer.push([number; _]);
        // At one pace, a writer might overtake every copy or none. This sweeps through the paces.
        (0..number / 256 % 512).for_each(|step| _ = black_box(step));
    };
    let tallies = against_a_busy_writer(time, write, |time_is_up| {
        let mut tally = Tally::default();
        read(&history, &mut tally, time_is_up);
        tally
    });
    let sum = |count: fn(&Tally) -> u64| tallies.iter().map(count).sum::<u64>();
    let (values, torn, misplaced) = (sum(|t| t.values), sum(|t| t.torn), sum(|t| t.misplaced));
    let pushes = history.pushed();
    Outcome {
        passed: torn + misplaced == 0,
        counts: format!("{values} values, {pushes} pushes: {torn} torn, {misplaced} out of order"),
    }
}

fn latest<const DEPTH: usize>(time: Duration) -> Outcome {
    race::<DEPTH>(time, |history, tally, time_is_up| {
        let mut last = 0;
        while !tally.is_enough(time_is_up) {
            if let Ok(value) = history.latest() {
                tally.check(value, value[0] >= last);
                last = value[0];
            }
        }
    })
}

fn cursor<const DEPTH: usize>(time: Duration) -> Outcome {
    race::<DEPTH>(time, |history, tally, time_is_up| {
        // The number of the next value, once a first one has shown where the cursor began.
        let (mut cursor, mut expected) = (history.cursor(), None);
        while !tally.is_enough(time_is_up) {
            match cursor.try_next() {
                Ok(value) => {
                    tally.check(value, expected.is_none_or(|number| number == value[0]));
                    expected = Some(value[0] + 1);
                }
                Err(TryNextError::Missed(gap)) => expected = expected.map(|number| number + gap),
                Err(_) => {}
            }
        }
    })
}
