//! Histories, in one image and in shared memory, and a core that sleeps on a bell.
//!
//! A reader's progress is the value that it got, or 8 or 9 if it got none.

use super::{Scenario, scenario};

pub const SCENARIOS: &[Scenario] = &[
    scenario("history: first value", &["latest", "push_first"], &[&[9, 1], &[1, 1]]),
    // Unlike `latest`, this has no address that depends on the count.
    scenario("history: an empty cursor", &["try_next", "push_first"], &[&[8, 1], &[1, 1]]),
    Scenario {
        needs: &["overwrite barrier", "copy barrier"],
        ..scenario(
            "history: latest, overwritten",
            &["push_second_and_third", "latest"],
            &[&[1, 1], &[1, 2], &[1, 3], &[1, 9]],
        )
    },
    scenario("history: try_next", &["push_second_and_third", "try_next"], &[&[1, 1], &[1, 8]]),
    scenario("history: first block", &["try_next_ref", "push_first_block"], &[&[8, 1], &[1, 1]]),
    Scenario {
        is_baseline_only: true,
        ..scenario(
            "history: block, overwritten",
            &["push_second_and_third_block", "try_next_ref"],
            &[&[1, 1], &[1, 8]],
        )
    },
    scenario(
        "history: hand-over",
        &["push_second_and_hand_over", "take_over_and_push_third", "latest"],
        &[&[1, 1, 1], &[1, 1, 3], &[1, 1, 9]],
    ),
    scenario("shared: restart", &["first_value_if_kept", "create_again"], &[&[1, 1], &[9, 1]]),
    Scenario {
        needs: &["create barrier", "recheck count"],
        ..scenario(
            "shared: count goes back",
            &["first_value_if_overwritten", "create_again_empty"],
            &[&[8, 1], &[9, 1]],
        )
    },
    Scenario {
        needs: &["end create"],
        ..scenario(
            "shared: attach",
            &["attach_to_the_second", "create_again_empty"],
            &[&[8, 1], &[9, 1]],
        )
    },
    Scenario {
        needs: &["header barrier", "load generation"],
        is_baseline_only: true,
        ..scenario(
            "shared: half a header",
            &["attach_to_neither", "create_again_smaller"],
            &[&[9, 1]],
        )
    },
    Scenario {
        needs: &["listen barrier"],
        forbids: |progress| progress == [1, 2],
        // The translation does not know `ldadd`.
        is_baseline_only: true,
        ..scenario("bell: going to sleep", &["listen", "ring"], &[&[1, 1], &[2, 1], &[2, 2]])
    },
];
