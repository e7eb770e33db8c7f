//! The tests of the `litmus` example, on two threads.

#[path = "../../../examples/litmus/suite.rs"]
mod suite;

use std::fmt::Write;
use std::thread;
use std::time::{Duration, Instant};

use self::suite::{HEADINGS, Platform, Row, TESTS};
use crate::race::Outcome;

/// Fewer than this say little about the hardware.
const FEW_ROUNDS: u64 = 10_000;

struct Threads {
    time_for_each: Duration,
}

impl Platform for Threads {
    fn on_two_cores(&self, here: impl FnOnce(), there: impl FnOnce() + Send) {
        thread::scope(|scope| {
            scope.spawn(there);
            here();
        });
    }

    fn start_timer(&self) -> impl FnMut() -> bool {
        let end = Instant::now() + self.time_for_each;
        move || Instant::now() >= end
    }

    fn show(&self, row: &Row) {
        println!("{row}");
    }
}

pub fn run(time: Duration) -> Outcome {
    println!("{HEADINGS}");
    let rows = suite::run_all(&Threads { time_for_each: time / TESTS as u32 });
    let rounds = rows.each_ref().map(|row| row.counts.as_flattened().iter().sum::<u64>());
    let (total, fewest) = (rounds.iter().sum::<u64>(), rounds.into_iter().min().unwrap_or(0));
    let weak: Vec<_> = rows.iter().filter(|row| row.weak_outcomes() > 0).collect();
    let mut counts = format!("{total} rounds: weak outcomes in {} of {TESTS} tests", weak.len());
    if fewest < FEW_ROUNDS {
        _ = write!(
            counts,
            "\n    one test had only {fewest} rounds: run for longer, on idle cores"
        );
    }
    for row in weak {
        let model = match (row.is_allowed, row.breaks_the_library()) {
            (true, _) => "allowed",
            (false, false) => "forbidden, but the library does not rely on that",
            (false, true) => "forbidden, and THE LIBRARY RELIES ON THAT",
        };
        _ = write!(
            counts,
            "\n    {} {}, {} times: {model}",
            row.test,
            row.form,
            row.weak_outcomes()
        );
    }
    Outcome { passed: !rows.iter().any(Row::breaks_the_library), counts }
}
