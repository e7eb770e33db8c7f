//! Each way for a guest to fail gives its message and a failing status.

use crate::{check, firmware, runner, scenario};

const PANICKED: &str = "the guest exited with status 101";
const FAULTED: &str = "the guest exited with status 102";

/// The `file:line` that `// at: marker` is on.
fn at(marker: &str) -> String {
    let source = include_str!("../firmware/src/bin/scenarios.rs");
    let index =
        source.lines().position(|line| line.ends_with(&format!("// at: {marker}"))).unwrap();
    format!("tests/system/firmware/src/bin/scenarios.rs:{}", index + 1)
}

#[track_caller]
fn fails(name: &str, expected: &[&str]) -> String {
    check(&mut scenario(name), 101, &[expected, &["0 passed; 1 failed"]].concat())
}

#[test]
fn a_panic_names_its_core() {
    fails(
        "panic_on_primary",
        &[&format!("core 0 panicked at {}", at("primary panic")), "first 1", PANICKED],
    );
    fails("panic_on_secondary", &["core 2 panicked at", ":\nsecond\n", PANICKED]);
    check(
        &mut runner(&firmware("panics"), ""),
        101,
        &["core 0 panicked at", "sensor 3 is on fire", PANICKED],
    );
}

#[test]
fn a_panic_inside_a_log_call_is_printed() {
    fails("panic_inside_defmt", &["\ncore 0 panicked at", "in a frame", PANICKED]);
    fails("panic_inside_println", &["half\ncore 0 panicked at", "in a line", PANICKED]);
    fails("panic_inside_panic", &["half\ncore 0 panicked at", "again", PANICKED]);
    fails("formatter_on_another_core", &["core 1 panicked", "used on another core", PANICKED]);
    fails("log_inside_log", &["a log call was made inside another log call", PANICKED]);
}

#[test]
fn two_panics_at_once_are_both_printed_whole() {
    fails("panic_on_two_cores", &["\nhalf of core 1\n", "\nhalf of core 2\n", PANICKED]);
}

#[test]
fn a_panic_gets_past_a_held_console() {
    fails("panic_while_another_core_hogs_the_console", &["past the lock", PANICKED]);
}

#[test]
fn a_fault_gives_core_cause_address_and_line() {
    fails(
        "data_abort",
        &[
            "core 1 faulted: data abort writing address 0x10: translation fault",
            &at("store"),
            FAULTED,
        ],
    );
    fails("write_to_code", &["core 0 faulted: data abort writing", "permission fault", FAULTED]);
    fails("undefined_instruction", &["core 0 faulted: undefined instruction", &at("udf"), FAULTED]);
}

#[test]
fn a_stack_overflow_hits_the_guard_page() {
    fails("overflow_on_primary", &["core 0 faulted: stack overflow", "STACK_SIZE", FAULTED]);
    fails("overflow_by_one_huge_frame", &["core 2 faulted: stack overflow", "::huge", FAULTED]);
}

#[test]
fn a_hang_says_where_each_core_was() {
    let output = fails("hang", &["still running at the deadline of 2s", "core 2 is idle"]);
    let (core_0, core_1) = output.split_once("core 1 is at").unwrap();
    assert!(core_0.contains(&format!("scenario::hang at {}", at("join"))), "{output}");
    assert!(core_1.contains(&format!("scenario::spin_for_ever at {}", at("spin"))), "{output}");
}

#[test]
fn the_stack_of_a_handler_goes_on_into_the_code_that_it_interrupted() {
    let stack = ["spin_for_ever", "__exception_vectors", "scenario::stuck_in_a_handler at"];
    let output = fails("stuck_in_a_handler", &stack);
    assert!(!output.contains("no more callers"), "{output}");
}

#[test]
fn a_busy_core_is_not_called_idle_when_names_have_generic_arguments() {
    let arguments = "build --package test-firmware --bin scenarios --config \
                     build.rustflags=['-Csymbol-mangling-version=v0']";
    let image = tools::build(&mut tools::firmware_cargo(arguments), "scenarios-v0").unwrap();
    let expected = ["core 1 is at", "mailbox::run::<", "core 2 is idle"];
    check(&mut runner(&image, "--exact scenario::hang"), 101, &expected);
}

#[test]
fn an_early_end_does_not_pass() {
    fails("exits_early", &["status 0 before the test had ended"]);
    fails("powers_off", &["stopped the machine (guest-shutdown) without a status"]);
    fails("returns_an_error", &["no sensor", "the test returned an error"]);
}

#[test]
fn should_panic_takes_only_a_panic() {
    fails("should_panic_but_returns", &["did not panic as expected"]);
    fails("should_panic_but_faults", &["should have panicked", FAULTED]);
    fails("should_panic_but_hangs", &["should have panicked", "still running at the deadline"]);
    fails("should_panic_but_exits", &["before the test had ended"]);
}
