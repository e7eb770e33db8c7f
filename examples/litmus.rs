//! Runs the classic litmus tests on two cores, and shows what this machine does beside what Arm's
//! model allows. Build it with `--release`, and run it on a new board before you trust the board.
//!
//! It fails only if a sequence that the library relies on gives an outcome that is forbidden.

#![no_std]
#![no_main]

#[path = "litmus/suite.rs"]
mod suite;

use core::time::Duration;

use bare_left_right_boot::{entry, println, runner_options, scope, timeout};

use self::suite::{HEADINGS, Platform, Row};

runner_options!("--cores 2");

const TIME_FOR_EACH: Duration = Duration::from_millis(200);

struct BareMetal;

impl Platform for BareMetal {
    fn on_two_cores(&self, here: impl FnOnce(), there: impl FnOnce() + Send) {
        scope(|scope| {
            scope.spawn(there).expect("this example needs 2 cores");
            here();
        });
    }

    fn start_timer(&self) -> impl FnMut() -> bool {
        timeout(TIME_FOR_EACH)
    }

    fn show(&self, row: &Row) {
        println!("{row}");
    }
}

entry!(main);

fn main() -> Result<(), &'static str> {
    println!("{HEADINGS}");
    if suite::run_all(&BareMetal).iter().any(Row::breaks_the_library) {
        return Err("this platform breaks an ordering that the library needs");
    }
    Ok(())
}
