//! Asks the `z3` command one question, within limits.

use std::io::{self, Write};
use std::process::{Command, Output, Stdio};

/// Seconds and mebibytes, for each question.
const LIMITS: [&str; 2] = ["-T:60", "-memory:1024"];

/// Whether the script's assertions can all be true. Any answer but a plain yes or no is an error,
/// since z3 skips a command that it cannot parse, and answers all the same.
pub fn is_satisfiable(script: &str) -> Result<bool, String> {
    let output = ask(script).map_err(|error| format!("cannot run z3; is it installed? {error}"))?;
    match String::from_utf8_lossy(&output.stdout).trim() {
        "sat" => Ok(true),
        "unsat" => Ok(false),
        other => Err(format!("z3 gave no answer ({}): {other}", output.status)),
    }
}

fn ask(script: &str) -> io::Result<Output> {
    let mut z3 = Command::new("z3")
        .args(LIMITS)
        .args(["-smt2", "-in"])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()?;
    writeln!(z3.stdin.take().expect("it was set to piped"), "{script}\n(check-sat)")?;
    z3.wait_with_output()
}
