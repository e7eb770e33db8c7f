//! What the examples claim.

use tools::{build, firmware_cargo};

use crate::{check, runner};

fn output_of(example: &str, features: &str) -> String {
    let arguments = format!("build --release --example {example} --features={features}");
    let image = build(&mut firmware_cargo(&arguments), example).unwrap();
    check(&mut runner(&image, ""), 0, &[])
}

/// The numbers in the line that has `label`.
fn numbers(output: &str, label: &str) -> Vec<u64> {
    let line = output.lines().find(|line| line.contains(label)).expect(output);
    line.split_whitespace().filter_map(|word| word.parse().ok()).collect()
}

#[test]
fn in_flight_only_spares_lose_nothing_and_are_never_late() {
    let output = output_of("flight", "");
    let [lost, seen, late, longest] = ["samples lost", "loop saw", "late ticks", "longest handler"]
        .map(|label| <[u64; 3]>::try_from(numbers(&output, label)).unwrap());
    let (gives_up, waits, spares) = (0, 1, 2);
    assert_eq!((lost[spares], seen[spares], late[spares]), (0, 1000, 0), "{output}");
    // Or the logger would be in nobody's way, and the line above would prove nothing.
    assert!(lost[gives_up] > 700 && seen[gives_up] == 1000 - lost[gives_up], "{output}");
    assert!(late[waits] > 900 && longest[waits] > 10 * longest[spares], "{output}");
}

#[test]
fn async_tasks_are_polled_at_most_twice_for_each_change() {
    let output = output_of("tasks", "async");
    for task in ["pilot on core 0", "servo on core 1"] {
        let [polls, changes] = numbers(&output, task)[..] else { panic!("{output}") };
        assert!(changes == 20 && (2..=2 * changes).contains(&polls), "{output}");
    }
}

#[test]
fn the_hub_misses_no_sample_and_reports_only_the_silent_sensor() {
    let output = output_of("hub", "");
    // The flight may end just before a sample or just after it.
    for (sensor, expected) in
        [("  imu:", 1000), ("baro:", 50), ("gps:", 5), ("logger's imu:", 1000)]
    {
        let [pushed, received, missed] = numbers(&output, sensor)[..] else { panic!("{output}") };
        assert!(pushed.abs_diff(expected) <= 1 && (received, missed) == (pushed, 0), "{output}");
    }
    let reports = Vec::from_iter(output.lines().filter(|line| line.contains("silent")));
    assert_eq!(reports, ["gps has gone silent, after 5 samples"]);
}
