//! Searches every state that the protocol with spare copies can reach, for any number of publishes.
//! `../README.md` says what the model leaves out.

mod properties;
mod search;
mod state;
mod steps;

use std::process::ExitCode;
use std::time::Duration;

use self::properties::{FRESH, NO_RACE, NO_WAIT};
use self::search::{Limits, Outcome, Search, Verdict};
use self::steps::{Fault, Protocol};

/// Readers, slots and spares.
type Shape = (usize, usize, usize);

const USUAL: &[Shape] = &[(1, 1, 1), (2, 1, 1), (2, 2, 1), (2, 2, 2)];
const DEEP: &[Shape] = &[(3, 2, 1), (3, 2, 2), (3, 3, 1), (3, 3, 2), (3, 3, 3)];

/// Each broken form, and the property that must catch it.
const BROKEN_FORMS: &[(Fault, &str)] = &[
    (Fault::NoCompare, NO_RACE),
    (Fault::NoHelp, NO_RACE),
    (Fault::HelpIgnored, NO_RACE),
    (Fault::FailedHelpPinsNothing, NO_RACE),
    (Fault::RefreshWithoutConfirm, NO_RACE),
    (Fault::StaleHelp, FRESH),
    (Fault::RequestPinsAll, NO_WAIT),
];

const LIMITS: Limits = Limits { time: Duration::from_secs(120), mebibytes: 1024 };
const DEEP_LIMITS: Limits = Limits { time: Duration::from_secs(900), mebibytes: 6144 };

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let passed = match &arguments[..] {
        [] => {
            limits_are_noticed()
                & broken_forms_are_caught()
                & all_hold(USUAL, |cell| Search::new(cell, LIMITS))
        }
        [deep] if deep == "--deep" => {
            println!("Without renumbering, as a check on it:");
            let plain =
                all_hold(USUAL, |cell| Search::new(cell, DEEP_LIMITS).without_renumbering());
            println!("With renumbering:");
            plain & all_hold(DEEP, |cell| Search::new(cell, DEEP_LIMITS))
        }
        _ => {
            eprintln!("Usage: states [--deep]");
            return ExitCode::from(2);
        }
    };
    if passed { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}

fn protocol((readers, slots, spares): Shape, fault: Option<Fault>) -> Protocol {
    Protocol { readers, slots, spares, fault }
}

fn all_hold(shapes: &[Shape], search: fn(Protocol) -> Search) -> bool {
    let mut passed = true;
    for &shape @ (readers, slots, spares) in shapes {
        let Outcome { verdict, states, time } = search(protocol(shape, None)).run();
        println!(
            "readers {readers}, slots {slots}, spares {spares}: {states} states in {time:.1?}, {}",
            explain(&verdict)
        );
        passed &= matches!(verdict, Verdict::Complete);
    }
    passed
}

/// Each form runs with a spare for each reader, and with too few.
fn broken_forms_are_caught() -> bool {
    let mut passed = true;
    for &(fault, property) in BROKEN_FORMS {
        let missed = [(1, 1, 1), (2, 2, 1)].into_iter().find_map(|shape| {
            let search = Search::new(protocol(shape, Some(fault)), LIMITS).only_for(property);
            let verdict = search.run().verdict;
            (!matches!(verdict, Verdict::Broken { .. })).then_some((shape, verdict))
        });
        match &missed {
            None => println!("{fault:?} is caught by \"{property}\""),
            Some((shape, verdict)) => {
                println!("FAILED: {fault:?} went unnoticed in {shape:?}: {}", explain(verdict));
            }
        }
        passed &= missed.is_none();
    }
    passed
}

fn limits_are_noticed() -> bool {
    let spent = [Limits { time: Duration::ZERO, ..LIMITS }, Limits { mebibytes: 0, ..LIMITS }];
    let passed = spent.into_iter().all(|limits| {
        matches!(Search::new(protocol(USUAL[0], None), limits).run().verdict, Verdict::CutShort(_))
    });
    if !passed {
        println!("FAILED: a search without time or memory did not say that it was cut short");
    }
    passed
}

fn explain(verdict: &Verdict) -> String {
    match verdict {
        Verdict::Complete => "complete".into(),
        Verdict::Broken { property, steps } => format!("FAILED: \"{property}\" is false\n{steps}"),
        Verdict::NeverReached(what) => format!("FAILED: in no state {what}"),
        Verdict::CutShort(cause) => format!("FAILED: NOT COMPLETE, cut short by {cause}"),
    }
}
