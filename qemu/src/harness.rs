//! Runs each `#[test]` of an image in a boot of its own, with libtest's command line and output.

use std::io;
use std::process::ExitCode;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use libtest_mimic::{Arguments, Trial};

use crate::boot::{Ending, PANICKED, boot};
use crate::image::{Image, Test};
use crate::machine::Machine;
use crate::options::CommandLine;

/// The status with which `embedded-test` reports an `Err`.
const RETURNED_ERROR: u8 = 134;

struct Suite {
    image: Image,
    machine: Machine,
    nocapture: bool,
    /// What passing tests printed, for `--show-output`.
    successes: Mutex<String>,
}

pub fn run(
    command_line: CommandLine,
    image: Image,
    machine: Machine,
    tests: Vec<Test>,
) -> Result<ExitCode> {
    let mut arguments = command_line.libtest;
    apply_filters(&mut arguments, command_line.more_filters, &tests);
    // Each boot has several cores already, and races show only if those run in parallel.
    arguments.test_threads.get_or_insert(1);

    if command_line.print_command {
        for test in tests.iter().filter(|test| !arguments.skip.contains(&test.name)) {
            println!("# {}\n{}", test.name, machine.shell_command(Some(test))?);
        }
        return Ok(ExitCode::SUCCESS);
    }

    let nocapture = arguments.nocapture || machine.gdb_port.is_some();
    let suite = Arc::new(Suite { image, machine, nocapture, successes: Mutex::default() });
    let trials = tests.into_iter().map(|test| {
        let (suite, name, ignored) = (suite.clone(), test.name.clone(), test.ignored);
        Trial::test(name, move || Ok(suite.run(&test)?)).with_ignored_flag(ignored)
    });
    let conclusion = libtest_mimic::run(&arguments, trials.collect());
    if arguments.show_output {
        println!("successes:\n\n{}", suite.successes.lock().expect("no test panics on the host"));
    }
    Ok(conclusion.exit_code())
}

/// libtest takes many filters and `libtest-mimic` one, so all become exact names to skip.
fn apply_filters(arguments: &mut Arguments, mut filters: Vec<String>, tests: &[Test]) {
    filters.extend(arguments.filter.take());
    let matches = |patterns: &[String], name: &str| {
        patterns
            .iter()
            .any(|pattern| if arguments.exact { name == pattern } else { name.contains(pattern) })
    };
    let is_left_out = |name: &String| {
        !(filters.is_empty() || matches(&filters, name)) || matches(&arguments.skip, name)
    };
    arguments.skip = tests.iter().map(|test| test.name.clone()).filter(is_left_out).collect();
    arguments.exact = true;
}

impl Suite {
    fn run(&self, test: &Test) -> Result<(), String> {
        let mut captured = Vec::new();
        let ending = match self.nocapture {
            true => boot(&self.image, &self.machine, Some(test), &mut io::stdout()),
            false => boot(&self.image, &self.machine, Some(test), &mut captured),
        };
        let captured = String::from_utf8_lossy(&captured);
        let verdict =
            ending.map_err(|error| format!("{error:#}")).and_then(|ending| judge(test, &ending));
        verdict.map_err(|why| format!("{captured}{why}"))?;
        if !captured.is_empty() {
            let mut successes = self.successes.lock().expect("no test panics on the host");
            *successes += &format!("---- {} stdout ----\n{captured}\n", test.name);
        }
        Ok(())
    }
}

fn judge(test: &Test, ending: &Ending) -> Result<(), String> {
    match (ending, test.should_panic) {
        (Ending::Exited { by_exit: true, .. }, _) => {
            Err(format!("{ending} before the test had ended"))
        }
        (Ending::Exited { status: 0, .. }, false)
        | (Ending::Exited { status: PANICKED, .. }, true) => Ok(()),
        (Ending::Exited { status: 0, .. }, true) => {
            Err("the test did not panic as expected".into())
        }
        (Ending::Exited { status: RETURNED_ERROR, .. }, _) => {
            Err("the test returned an error".into())
        }
        (_, true) => Err(format!("the test should have panicked, but {ending}")),
        (_, false) => Err(ending.to_string()),
    }
}
