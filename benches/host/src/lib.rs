//! The benchmarks that run on the host, for `./dev bench` and `./dev stress`.

mod cells;
mod histories;
mod plot;
pub mod samples;
mod timing;

pub use self::cells::{headline, read_cost_plot};
use self::samples::Samples;

/// How often a full run measures everything.
pub const ROUNDS: u32 = 7;

/// Measures everything `rounds` times, and prints the tables.
pub fn run(rounds: u32) -> Samples {
    eprintln!("Running on the host");
    let mut samples = Samples::default();
    for _ in 0..rounds {
        cells::measure(&mut samples);
        histories::measure(&mut samples);
    }
    samples.print();
    cells::print_ratios(&samples);
    histories::print_ratios(&samples);
    samples
}
