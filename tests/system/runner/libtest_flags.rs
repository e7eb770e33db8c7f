//! libtest's flags, variables and attributes, which cargo, nextest and editors rely on.

use std::fs;
use std::process::Command;

use serde_json::Value;
use tools::{command, scratch};

use crate::{HELLO, RUNNER, SCENARIOS, assert_has, check, firmware, runner, scenario};

#[test]
fn tests_are_listed_and_filtered_as_by_libtest() {
    let run = |arguments, expected: &[&str]| check(&mut runner(&SCENARIOS, arguments), 0, expected);
    let listed = run("--list --format terse hang returns_an --skip should", &[]);
    assert_eq!(
        listed,
        "scenario::announces_and_hangs: test\nscenario::hang: test\nscenario::returns_an_error: test\n"
    );
    assert_eq!(
        run("--list --format terse --ignored", &[]),
        "scenario::passes_but_is_ignored: test\n"
    );
    run("--exact passes", &["0 passed; 0 failed"]);
    assert!(!run("passes_and passes_but", &["1 passed; 0 failed; 1 ignored"]).contains("WARN"));
    run("--ignored --nocapture", &["the ignored test ran", "1 passed"]);
    run("--ignored --show-output", &["passes_but_is_ignored stdout ----\nthe ignored test ran"]);
}

#[test]
fn output_can_be_asked_for_as_libtest_spells_it() {
    check(&mut runner(&SCENARIOS, "--ignored --no-capture"), 0, &["the ignored test ran"]);
    let help = check(command(&*RUNNER).arg("--help"), 0, &["--no-capture", "--show-output"]);
    assert_eq!(help.matches("No-op").count(), 1, "only -Z does nothing:\n{help}");
}

#[test]
fn the_message_of_a_panic_is_checked() {
    let output = check(&mut scenario("should_panic_and_says_so"), 0, &["1 passed"]);
    assert!(!output.contains("warning"), "{output}");
    let difference = "message: \"wrong\"\nexpected: \"right\"";
    check(&mut scenario("should_panic_but_says_otherwise"), 101, &[difference]);

    // Renaming the section is as good as stripping it.
    let mut bytes = fs::read(&*SCENARIOS).unwrap();
    let name = bytes.windows(12).rposition(|name| name == b".debug_info\0").unwrap();
    bytes[name] = b'_';
    fs::write(scratch("no-debug-info"), bytes).unwrap();
    let warning = ["that is not checked", "debug = true"];
    check(&mut runner(&scratch("no-debug-info"), "says_so"), 0, &warning);
}

#[test]
fn the_variables_of_libtest_are_read() {
    for (value, is_shown) in [("1", true), ("0", false)] {
        let mut runner = runner(&SCENARIOS, "--ignored");
        let output = check(runner.env("RUST_TEST_NOCAPTURE", value), 0, &["1 passed"]);
        assert_eq!(output.contains("the ignored test ran"), is_shown, "{output}");
    }
    let with_threads = |arguments, status, expected: &[&str]| {
        check(runner(&SCENARIOS, arguments).env("RUST_TEST_THREADS", "many"), status, expected)
    };
    with_threads("--list", 125, &["RUST_TEST_THREADS"]);
    with_threads("--list --test-threads 2", 0, &[]);
}

/// Every line of standard output must be JSON.
fn events(runner: &mut Command) -> Vec<Value> {
    let output = String::from_utf8(runner.arg("--format=json").output().unwrap().stdout).unwrap();
    output.lines().map(|line| serde_json::from_str(line).expect(&output)).collect()
}

#[test]
fn json_output_is_only_json() {
    let shown = events(&mut runner(&SCENARIOS, "--ignored --show-output"));
    assert_eq!((shown.len(), &shown[2]["event"]), (4, &"ok".into()));
    assert_has(shown[2]["stdout"].as_str().unwrap(), &["the ignored test ran\n"]);
    assert_eq!(events(&mut runner(&SCENARIOS, "--ignored --no-capture"))[3]["passed"], 1);
    assert_eq!(events(&mut runner(&HELLO, "a_filter"))[3]["passed"], 1);
    assert_eq!(events(&mut runner(&firmware("panics"), "--show-output"))[3]["failed"], 1);
}

/// These are the calls that nextest makes.
#[test]
fn an_image_without_embedded_test_is_one_test() {
    let panics = firmware("panics");
    assert_eq!(check(&mut runner(&panics, "--list --format terse"), 0, &[]), "main: test\n");
    assert_eq!(check(&mut runner(&panics, "--list --format terse --ignored"), 0, &[]), "");
    let output = check(&mut runner(&panics, "--exact main --nocapture"), 101, &["on fire"]);
    assert!(!output.contains("warning"), "{output}");
}

#[test]
fn a_filter_that_cannot_be_applied_is_reported() {
    for filter in ["uart timer", "--skip slow", "--ignored"] {
        let warning = format!("warning: the filter `{filter}` is ignored");
        check(&mut runner(&firmware("foreign"), filter), 7, &[&warning, "plain text"]);
    }
}
