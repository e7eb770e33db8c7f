//! Searches every state that `src/protocol/` can reach, for any number of publishes.
//! `../README.md` explains the method, and says what it leaves out.

mod arch;
mod graph;
#[allow(dead_code, unexpected_cfgs, unused_imports)]
#[path = "../../../src/protocol/mod.rs"]
mod protocol;
mod rules;
mod search;
mod threads;
mod values;

use self::{rules::System, values::Shape};

/// Readers, slots and spares. The small ones come first, to show a fault in few steps.
const USUAL: &[[usize; 3]] =
    &[[1, 1, 0], [1, 1, 1], [2, 1, 0], [2, 1, 1], [2, 2, 0], [2, 2, 1], [2, 2, 2]];
const DEEP: &[[usize; 3]] = &[[3, 2, 1], [3, 2, 0]];

fn main() {
    let (shapes, most_states) = match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => (USUAL, 20_000_000),
        [deep] if deep == "--deep" => (DEEP, 100_000_000),
        _ => fail("the only option is --deep"),
    };
    for &[readers, slots, spares] in shapes {
        print!("readers {readers}, slots {slots}, spares {spares}: ");
        let system = System::new(Shape { readers, slots, spares });
        let states = search::search(&system, most_states).unwrap_or_else(|it| fail(&it));
        println!("all {states} states are good");
    }
}

fn fail(problem: &str) -> ! {
    println!("FAILED: {problem}");
    std::process::exit(1)
}
