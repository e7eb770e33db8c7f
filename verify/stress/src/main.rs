//! `./dev stress`: the library's AArch64 asm on the cores of a Linux or macOS machine.
//!
//! The races share three quarters of the time, and the litmus tests have the rest. The benchmarks
//! are those of `./dev bench host`, with fewer rounds in a short run. A time never fails the run.
//!
//! Each check has a thread of its own. One that overruns by [`GRACE`] counts as hung, and ends the
//! run, because its threads cannot be stopped and would spoil the later checks.
//!
//! Threads are not pinned, since macOS has no way to. So on a machine with several kinds of core,
//! the scheduler decides which of them race. On Linux, `taskset` chooses.

#[cfg(not(target_arch = "aarch64"))]
compile_error!("this is an AArch64 program: run `./dev stress`, which builds it for that");

mod cells;
mod histories;
mod litmus;
mod machine;
mod race;
mod wake_ups;

use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use crate::race::{Check, Outcome};

const DEFAULT_SECONDS: u32 = 60;
const GRACE: Duration = Duration::from_secs(30);
/// Far more than a round of the benchmarks takes, even under an emulator.
const BENCHMARK_ROUND: Duration = Duration::from_secs(20);

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    let seconds = match &arguments[..] {
        [] => Some(DEFAULT_SECONDS),
        [seconds] => seconds.parse().ok().filter(|&seconds| seconds > 0),
        _ => None,
    };
    let Some(seconds) = seconds else {
        eprintln!("error: `stress` takes a whole number of seconds, not {}", arguments.join(" "));
        return ExitCode::from(2);
    };
    if machine::cores() < 2 {
        eprintln!("error: races need two cores, and this process may use only one");
        return ExitCode::from(2);
    }

    let (machine, start) = (machine::describe(), Instant::now());
    println!("{machine}");
    let results = run_checks(seconds);
    println!("\n----- bare-left-right stress report -----\n{machine}");
    for (name, outcome) in &results {
        println!("{name:<28}{outcome}");
    }
    let passed = results.iter().all(|(_, outcome)| outcome.passed);
    let verdict = if passed { "PASS" } else { "FAIL" };
    let caveat =
        if machine::emulator().is_some() { ", on an emulator and not on silicon" } else { "" };
    println!("\n{verdict} after {} s{caveat}", start.elapsed().as_secs());
    ExitCode::from(u8::from(!passed))
}

fn run_checks(seconds: u32) -> Vec<(&'static str, Outcome)> {
    let quarter = Duration::from_secs(seconds.into()) / 4;
    let races = [cells::CHECKS, histories::CHECKS, wake_ups::CHECKS].concat();
    let each = 3 * quarter / races.len() as u32;
    let mut plan: Vec<_> = races.into_iter().map(|check| (check, each)).collect();
    plan.push((("litmus tests", litmus::run), quarter));
    let rounds = (seconds / 20).clamp(1, bench::ROUNDS);
    plan.push((("benchmarks", benchmarks), rounds * BENCHMARK_ROUND));

    let mut results = Vec::new();
    for (index, &(check @ (name, _), time)) in plan.iter().enumerate() {
        println!("[{}/{}] {name}", index + 1, plan.len());
        match supervise(check, time) {
            Ok(outcome) => {
                println!("        {outcome}");
                results.push((name, outcome));
            }
            Err(cause) => {
                let counts = format!("{cause}; {} later checks not run", plan.len() - index - 1);
                results.push((name, Outcome { passed: false, counts }));
                break;
            }
        }
    }
    results
}

fn supervise((_, run): Check, time: Duration) -> Result<Outcome, &'static str> {
    let (sender, receiver) = mpsc::channel();
    thread::spawn(move || sender.send(run(time)));
    receiver.recv_timeout(time + GRACE).map_err(|error| match error {
        RecvTimeoutError::Timeout => "it hung",
        RecvTimeoutError::Disconnected => "it panicked",
    })
}

fn benchmarks(time: Duration) -> Outcome {
    let samples = bench::run(time.div_duration_f64(BENCHMARK_ROUND).round() as u32);
    Outcome { passed: true, counts: bench::headline(&samples) }
}
