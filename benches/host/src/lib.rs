//! The benchmarks that run on the host, for `./dev bench` and `./dev stress`.

mod host;
mod plot;
pub mod samples;

pub use host::{headline, read_cost_plot, run};

/// How often a full run measures everything.
pub const ROUNDS: u32 = 7;
