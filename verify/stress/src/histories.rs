//! Each way to read a history, against a busy writer.

use std::hint::black_box;
use std::time::Duration;

use bare_left_right::History;

use crate::race::{Check, Flag, MIN_MEETINGS, Outcome, Words, against_a_busy_writer};

/// In a shallow history, the writer is nearly always about to overwrite what is being copied.
pub const CHECKS: &[Check] = &[
    ("history of 1: latest", latest::<1>),
    ("history of 1: cursor", cursor::<1, false>),
    ("history of 6: cursor", cursor::<6, false>),
    ("history of 1: by reference", cursor::<1, true>),
];

#[derive(Default)]
struct Tally {
    values: u64,
    /// Values that differed from the one before, which shows that the writer was running too.
    changes: u64,
    last: u64,
    torn: u64,
    /// Values that were older than the one before, or did not follow from the gaps reported.
    misplaced: u64,
}

impl Tally {
    fn is_enough(&self, time_is_up: &Flag) -> bool {
        time_is_up.is_set() && self.changes >= MIN_MEETINGS
    }

    #[inline(always)]
    fn check(&mut self, value: Words, is_in_order: bool) {
        self.values += 1;
        self.changes += u64::from(value[0] != self.last);
        self.last = value[0];
        self.torn += u64::from(value.iter().any(|&word| word != value[0]));
        self.misplaced += u64::from(!is_in_order);
    }
}

fn race<const DEPTH: usize, const BY_REFERENCE: bool>(
    time: Duration,
    read: impl Fn(&History<Words, DEPTH>, &mut Tally, &Flag) + Sync,
) -> Outcome {
    let history = History::<Words, DEPTH>::new();
    let mut writer = history.writer().expect("it is the only writer");
    let write = || {
        let number = writer.pushed();
        if BY_REFERENCE {
            writer.push_ref(&[number; _])
        } else {
            writer.push([number; _])
        }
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
    race::<DEPTH, false>(time, |history, tally, time_is_up| {
        while !tally.is_enough(time_is_up) {
            if let Ok(value) = history.latest() {
                tally.check(value, value[0] >= tally.last);
            }
        }
    })
}

fn cursor<const DEPTH: usize, const BY_REFERENCE: bool>(time: Duration) -> Outcome {
    race::<DEPTH, BY_REFERENCE>(time, |history, tally, time_is_up| {
        let mut cursor = history.cursor_from_start();
        while !tally.is_enough(time_is_up) {
            let next =
                if BY_REFERENCE { cursor.try_next_ref().copied() } else { cursor.try_next() };
            if let Ok(value) = next {
                tally.check(value, value[0] == tally.values + cursor.missed());
            }
        }
    })
}
