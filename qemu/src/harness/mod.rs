//! Runs each `#[test]` of an image in a boot of its own, with libtest's command line and output.

mod source;
mod verdict;

use std::process::ExitCode;
use std::sync::{Arc, Mutex};

use anyhow::Result;
use libtest_mimic::{Arguments, Completion, Trial};

use self::verdict::judge;
use crate::image::Test;
use crate::interrupt;
use crate::options::CommandLine;
use crate::qemu::Guest;

struct Suite {
    guest: Guest,
    nocapture: bool,
    /// What passing tests printed, for `--show-output`.
    successes: Mutex<String>,
}

pub fn run(command_line: CommandLine, guest: Guest, tests: Vec<Test>) -> Result<ExitCode> {
    let mut arguments = command_line.libtest;
    apply_filters(&mut arguments, command_line.more_filters, &tests);
    // Each boot has several cores already, and races show only if those run in parallel.
    arguments.test_threads.get_or_insert(1);

    if command_line.print_command {
        for test in tests.iter().filter(|test| !arguments.skip.contains(&test.name)) {
            println!("# {}\n{}", test.name, guest.machine.shell_command(Some(test))?);
        }
        return Ok(ExitCode::SUCCESS);
    }

    let nocapture = arguments.nocapture || guest.machine.gdb_port.is_some();
    let suite = Arc::new(Suite { guest, nocapture, successes: Mutex::default() });
    let trials = tests.into_iter().map(|test| {
        let (suite, name, ignored) = (suite.clone(), test.name.clone(), test.ignored);
        Trial::ignorable_test(name, move || Ok(suite.run(&test)?)).with_ignored_flag(ignored)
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
    fn run(&self, test: &Test) -> Result<Completion, String> {
        if interrupt::has_come() {
            return Ok(Completion::ignored_with("interrupted"));
        }
        let mut captured = Vec::new();
        let run = self.guest.boot(Some(test), (!self.nocapture).then_some(&mut captured));
        let mut captured = String::from_utf8_lossy(&captured).into_owned();
        if !captured.is_empty() && !captured.ends_with('\n') {
            captured.push('\n');
        }
        run.map_err(|error| format!("{error:#}"))
            .and_then(|(ending, reports)| judge(&self.guest.image, test, &ending, &reports))
            .map_err(|why| format!("{captured}{why}"))?;
        if !captured.is_empty() {
            let mut successes = self.successes.lock().expect("no test panics on the host");
            *successes += &format!("---- {} stdout ----\n{captured}\n", test.name);
        }
        Ok(Completion::Completed)
    }
}
