//! Whether a test passed.

use super::declaration::Declaration;
use crate::console::reports::{DID_NOT_START, FAULTED, Reports};
use crate::image::{Image, Test};
use crate::outcome::{Outcome, PANICKED};

/// From `semihosting`'s `abort`, with which `embedded-test` ends a panic and an `Err` alike.
const ABORTED: u8 = 134;

const WHAT_COUNTS: &str = "note: a panic is an exit with status 101, or a printed `PanicInfo` \
                           followed by any end but status 0";

pub fn judge(
    image: &Image,
    test: &Test,
    outcome: &Outcome,
    reports: &Reports,
) -> Result<(), String> {
    let has_stub = image.has_stub();
    if has_stub && reports.exited && matches!(outcome, Outcome::Exited(_)) {
        return Err(format!("{outcome} before the test had ended"));
    }
    let cannot_return_error = || Declaration::of(test, image).is_ok_and(|it| !it.can_return_error);
    let failure = match outcome {
        Outcome::Exited(0) if !test.should_panic => return Ok(()),
        Outcome::Exited(0) if !reports.panicked => {
            return Err("the test did not panic as expected".into());
        }
        Outcome::Exited(ABORTED) if reports.returned_error => {
            return Err("the test returned an error".into());
        }
        Outcome::Interrupted { .. } | Outcome::Disconnected(_) => return Err(outcome.to_string()),
        Outcome::Exited(0) => Some(outcome.to_string()),
        Outcome::Exited(FAULTED | DID_NOT_START) if has_stub => Some(outcome.to_string()),
        Outcome::Exited(PANICKED) => None,
        _ if reports.panicked => None,
        Outcome::Exited(ABORTED) => match (cannot_return_error(), has_stub) {
            (true, false) => None,
            (true, true) => Some(format!("{outcome}, as `abort` does")),
            (false, true) => return Err("the test returned an error".into()),
            (false, false) => Some(format!(
                "{outcome} and did not say why: that is `abort`, which ends a panic and an `Err` alike"
            )),
        },
        _ => Some(outcome.to_string()),
    };
    match (failure, test.should_panic) {
        (None, true) => check_message(image, test, reports),
        (None, false) => Err(format!("the test panicked, and {outcome}")),
        (Some(why), true) => {
            Err(format!("the test should have panicked, but {why}\n{WHAT_COUNTS}"))
        }
        (Some(why), false) => Err(why),
    }
}

fn check_message(image: &Image, test: &Test, reports: &Reports) -> Result<(), String> {
    let message = reports.panic_message();
    match Declaration::of(test, image) {
        Ok(Declaration { expected: Some(expected), .. }) if !message.contains(&expected) => {
            Err(format!(
                "the panic's message does not contain the expected text\n \
                 message: {:?}\nexpected: {expected:?}",
                message.trim_end()
            ))
        }
        Ok(_) => Ok(()),
        Err(why) => {
            eprintln!("warning: if {} expects a message, that is not checked: {why:#}", test.name);
            Ok(())
        }
    }
}
