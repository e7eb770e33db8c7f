//! Runs each `#[test]` of an image in a boot of its own, with libtest's command line and output.

mod declaration;
mod json;
mod verdict;

use std::collections::BTreeMap;
use std::process::ExitCode;
use std::sync::{Arc, Mutex, MutexGuard};
use std::{env, io};

use anyhow::{Context, Result};
use libtest_mimic::{Arguments, Completion, FormatSetting, Trial};

use self::verdict::judge;
use crate::image::Test;
use crate::options::CommandLine;
use crate::qemu::{Destination, Guest};
use crate::signals;

/// An image without `embedded-test` is one test of this name. If it listed none, nextest would
/// skip it and pass.
const WHOLE_IMAGE: &str = "main";

struct Suite {
    guest: Guest,
    nocapture: bool,
    is_json: bool,
    /// What each passing test printed, for `--show-output`.
    successes: Mutex<BTreeMap<String, String>>,
}

/// Whether a tool wants libtest's output, even of an image without `embedded-test`.
pub fn is_requested(command_line: &CommandLine) -> bool {
    command_line.libtest.list || command_line.libtest.format == Some(FormatSetting::Json)
}

/// An image without `embedded-test` may hold many tests, but it always runs them all.
pub fn warn_of_ignored_filters(command_line: &CommandLine) {
    let Arguments { filter, skip, ignored, .. } = &command_line.libtest;
    let filters = filter.iter().chain(&command_line.more_filters);
    let unused: Vec<_> = (filters.filter(|&name| name != WHOLE_IMAGE).cloned())
        .chain(skip.iter().map(|name| format!("--skip {name}")))
        .chain(ignored.then(|| "--ignored".into()))
        .collect();
    if !unused.is_empty() {
        eprintln!(
            "warning: the filter `{}` is ignored, and the whole image runs: the runner can select \
             only `embedded-test` tests",
            unused.join(" ")
        );
    }
}

/// `tests` is `None` for an image without `embedded-test`.
pub fn run(command_line: CommandLine, guest: Guest, tests: Option<Vec<Test>>) -> Result<ExitCode> {
    let mut arguments = command_line.libtest.clone();
    if tests.is_none() && !arguments.list {
        warn_of_ignored_filters(&command_line);
        arguments = Arguments { filter: None, skip: Vec::new(), ignored: false, ..arguments };
    }
    let filters = arguments.filter.take().map(|first| [vec![first], command_line.more_filters]);
    let tests: Vec<_> = tests.map_or(vec![None], |tests| tests.into_iter().map(Some).collect());
    apply_filters(&mut arguments, &filters.unwrap_or_default().concat(), &tests);
    apply_environment(&mut arguments)?;

    if command_line.print_command {
        for test in tests.iter().filter(|test| !arguments.skip.iter().any(|it| it == name(test))) {
            println!("# {}\n{}", name(test), guest.machine.shell_command(test.as_ref())?);
        }
        return Ok(ExitCode::SUCCESS);
    }

    let nocapture = arguments.nocapture || guest.machine.gdb_port.is_some();
    let is_json = arguments.format == Some(FormatSetting::Json);
    let suite = Arc::new(Suite { guest, nocapture, is_json, successes: Mutex::default() });
    let trials = tests.into_iter().map(|test| {
        let (suite, ignored) = (suite.clone(), test.as_ref().is_some_and(|test| test.ignored));
        Trial::ignorable_test(name(&test).to_owned(), move || Ok(suite.run(&test)?))
            .with_ignored_flag(ignored)
    });
    let shows_output = arguments.show_output && !arguments.list;
    if shows_output && is_json {
        let output_of = |name: &str| suite.successes().remove(name);
        return Ok(json::run_with_output(arguments, trials.collect(), output_of)?.exit_code());
    }
    let conclusion = libtest_mimic::run(&arguments, trials.collect());
    if shows_output {
        println!("successes:\n");
        for (name, output) in suite.successes().iter() {
            println!("---- {name} stdout ----\n{output}");
        }
    }
    Ok(conclusion.exit_code())
}

fn name(test: &Option<Test>) -> &str {
    test.as_ref().map_or(WHOLE_IMAGE, |test| &test.name)
}

/// libtest takes many filters and `libtest-mimic` one, so all become exact names to skip.
fn apply_filters(arguments: &mut Arguments, filters: &[String], tests: &[Option<Test>]) {
    let matches = |patterns: &[String], name: &str| {
        patterns
            .iter()
            .any(|pattern| if arguments.exact { name == pattern } else { name.contains(pattern) })
    };
    let is_left_out = |name: &&str| {
        !(filters.is_empty() || matches(filters, name)) || matches(&arguments.skip, name)
    };
    arguments.skip = tests.iter().map(name).filter(is_left_out).map(String::from).collect();
    arguments.exact = true;
}

/// libtest reads these variables, and `libtest-mimic` does not.
fn apply_environment(arguments: &mut Arguments) -> Result<()> {
    arguments.nocapture |= env::var_os("RUST_TEST_NOCAPTURE").is_some_and(|value| value != "0");
    if arguments.test_threads.is_none() {
        // Each boot has several cores already, and races show only if those run in parallel.
        let threads = env::var("RUST_TEST_THREADS").unwrap_or("1".into());
        let threads = threads.parse().ok().filter(|&threads| threads > 0);
        arguments.test_threads = Some(threads.context("RUST_TEST_THREADS is no number above 0")?);
    }
    Ok(())
}

impl Suite {
    fn successes(&self) -> MutexGuard<'_, BTreeMap<String, String>> {
        self.successes.lock().expect("no test panics on the host")
    }

    fn run(&self, test: &Option<Test>) -> Result<Completion, String> {
        if signals::received() {
            return Ok(Completion::ignored_with("interrupted"));
        }
        let (mut captured, mut stdout, mut stderr) = (Vec::new(), io::stdout(), io::stderr());
        let destination = match (self.nocapture, self.is_json) {
            (false, _) => Destination::Captured(&mut captured),
            (true, false) => Destination::Live(&mut stdout),
            (true, true) => Destination::Live(&mut stderr),
        };
        let run = self.guest.boot(test.as_ref(), destination);
        let mut captured = String::from_utf8_lossy(&captured).into_owned();
        if !captured.is_empty() && !captured.ends_with('\n') {
            captured.push('\n');
        }
        run.map_err(|error| format!("{error:#}"))
            .and_then(|(outcome, reports)| match test {
                Some(test) => judge(&self.guest.image, test, &outcome, &reports),
                None if outcome.status() == 0 => Ok(()),
                None => Err(outcome.to_string()),
            })
            .map_err(|why| format!("{captured}{why}"))?;
        if !captured.is_empty() {
            self.successes().insert(name(test).into(), captured);
        }
        Ok(Completion::Completed)
    }
}
