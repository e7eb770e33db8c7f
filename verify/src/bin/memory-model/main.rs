//! Checks the compiled orderings against Arm's memory model. `docs/verification.md` explains it.

mod calibration;
mod disassembly;
mod herd;
mod litmus;
mod orderings;
mod pinned;
mod registers;
mod scenarios;
mod translate;

use std::process::ExitCode;

use anyhow::{Result, bail};

use crate::disassembly::{Cpu, Program};

fn main() -> ExitCode {
    run().map_or_else(
        |error| {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run() -> Result<()> {
    let baseline = Program::build(Cpu::Baseline)?;
    match std::env::args().skip(1).collect::<Vec<_>>().join(" ").as_str() {
        "" => {}
        "--pin" => return pinned::write(&baseline),
        other => bail!("`./dev verify` takes only --pin, not {other}"),
    }

    println!("\n== The compiled instructions under aarch64.cat ({})", herd::version()?);
    let tests = scenarios::check(&baseline)?;
    println!("\n== The same, compiled for a CPU with ldapr and cas");
    scenarios::check(&Program::build(Cpu::Neoverse)?)?;
    println!("\n== The pinned disassembly");
    pinned::check(&baseline)?;
    println!("\n== Each ordering, weakened");
    orderings::check(&tests)?;
    println!("\n== Textbook tests");
    calibration::check()
}
