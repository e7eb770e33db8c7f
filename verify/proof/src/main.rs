//! Has z3 prove each model safe by induction, and shows that the proof could fail.
//! `../README.md` says what a model must define, and what the models leave out.

mod models;
mod z3;

use std::process::ExitCode;

use self::models::{Fault, MODELS, Model};
use self::z3::is_satisfiable;

fn main() -> ExitCode {
    let mut status = ExitCode::SUCCESS;
    for model in &MODELS {
        if let Err(error) = check(model) {
            println!("FAILED: {}: {error}", model.file);
            status = ExitCode::FAILURE;
        }
    }
    status
}

fn ensure(holds: bool, problem: &str) -> Result<(), String> {
    if holds { Ok(()) } else { Err(problem.into()) }
}

fn check(model: &Model) -> Result<(), String> {
    let Model { file, text, run, faults } = *model;
    if let Some(claim) = false_claim(text)? {
        return Err(format!("{claim} is false"));
    }
    // A step that cannot happen would keep any invariant.
    for step in steps(text) {
        ensure(steps_of(run).any(|it| it == step), &format!("the run lacks {step}"))?;
    }
    ensure(can_happen(text, run, "safe")?, "the run cannot happen")?;
    println!("{file}: proved for all {} steps, and each can happen", steps(text).count());
    for fault in faults {
        check_fault(text, fault).map_err(|error| format!("if {}: {error}", fault.name))?;
        println!("    unsafe, and not proved, if {}", fault.name);
    }
    Ok(())
}

/// The broken model must reach an unsafe state, and its proof must fail.
fn check_fault(text: &str, fault: &Fault) -> Result<(), String> {
    ensure(text.matches(fault.old).count() == 1, "the text to replace must occur once")?;
    let broken = text.replace(fault.old, fault.new);
    ensure(can_happen(&broken, fault.run, "unsafe")?, "the run does not end in an unsafe state")?;
    ensure(false_claim(&broken)?.is_some(), "the proof still holds")
}

/// The first part of the induction that has a counterexample.
fn false_claim(model: &str) -> Result<Option<String>, String> {
    let mut claims =
        vec!["(=> (initial s) (invariant s))".to_owned(), "(=> (invariant s) (safe s))".to_owned()];
    let keeps_invariant = |step| format!("(=> (and (invariant s) ({step} s t r)) (invariant t))");
    claims.extend(steps(model).map(keeps_invariant));
    for claim in claims {
        let any = "(declare-const s State) (declare-const t State) (declare-const r Id)";
        if is_satisfiable(&format!("{model} {any} (assert (not {claim}))"))? {
            return Ok(Some(claim));
        }
    }
    Ok(None)
}

/// Whether one reader and the writer can take these steps from the start, and be `safe` or `unsafe`
/// at the end.
fn can_happen(model: &str, run: &str, end: &str) -> Result<bool, String> {
    let mut script = format!(
        "{model} (define-fun unsafe ((s State)) Bool (not (safe s)))
        (declare-const r Id) (declare-const s0 State) (assert (initial s0))"
    );
    for (before, step) in steps_of(run).enumerate() {
        let after = before + 1;
        script += &format!("(declare-const s{after} State) (assert ({step} s{before} s{after} r))");
    }
    is_satisfiable(&format!("{script} (assert ({end} s{}))", steps_of(run).count()))
}

/// The names of a model's steps.
fn steps(model: &str) -> impl Iterator<Item = &str> {
    let names = model.split("define-fun").skip(1).filter_map(|it| it.split_whitespace().next());
    names.filter(|name| name.contains('.'))
}

/// Turns `reader: a b, writer: c` into `reader.a`, `reader.b` and `writer.c`.
fn steps_of(run: &str) -> impl Iterator<Item = String> {
    run.split(',').flat_map(|turn| {
        let (thread, steps) = turn.split_once(':').expect("each turn of a run names its thread");
        steps.split_whitespace().map(move |step| format!("{}.{step}", thread.trim()))
    })
}
