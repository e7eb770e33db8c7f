//! The protocol with spares. `probes/src/threads/spares.rs` says what each writer's progress means.

use super::{Scenario, scenario};

pub const SCENARIOS: &[Scenario] = &[
    scenario(
        "spares: data beside a read",
        &["spare_read_then_note", "spare_note_then_publish"],
        &[&[1, 1], &[2, 1]],
    ),
    scenario(
        "spares: data beside a refresh",
        &["spare_refresh_then_note", "spare_note_then_publish"],
        &[&[1, 1], &[2, 1]],
    ),
    Scenario {
        // The second writer has spoilt the visible copy, from a list that was out of date.
        forbids: |progress| progress[1] == 2,
        ..scenario(
            "spares: hand-over",
            &["spare_scan_and_hand_over", "spare_take_over_and_scribble"],
            &[&[1, 0], &[1, 1]],
        )
    },
    scenario(
        "spares: abandoned edit",
        &["spare_abandon_and_hand_over", "spare_take_over_after_abandon"],
        &[&[1, 0], &[1, 2]],
    ),
    scenario(
        "spares: forget and drop",
        &["spare_forget_and_drop", "spare_publish_once"],
        &[&[1, 1], &[1, 10]],
    ),
    Scenario {
        requests_help: true,
        ..scenario(
            "spares: forget and read",
            &["spare_forget_and_read", "spare_publish_once"],
            &[&[2, 1], &[1, 10], &[2, 10]],
        )
    },
    scenario(
        "spares: refresh",
        &["spare_refresh", "spare_publish_once"],
        &[&[2, 1], &[1, 10], &[2, 10]],
    ),
    Scenario {
        requests_help: true,
        is_baseline_only: true,
        ..scenario(
            "spares: try_read",
            &["spare_try_read", "spare_publish_once"],
            &[&[1, 1], &[2, 1], &[1, 10]],
        )
    },
    Scenario {
        needs: &["reload", "cancel request"],
        requests_help: true,
        is_baseline_only: true,
        ..scenario(
            "spares: data beside a request",
            &["spare_note_each_publish", "spare_read_then_note"],
            &[&[1, 2], &[1, 3], &[1, 4]],
        )
    },
    Scenario {
        needs: &["request help", "spare scan", "help"],
        // The writer has the copy of version 2 and no note, though the reader was on that copy.
        forbids: |progress| progress == [2, 3],
        requests_help: true,
        is_baseline_only: true,
        ..scenario(
            "spares: a reader's store",
            &["spare_scan_then_note", "spare_read_and_leave_note"],
            &[&[12, 3], &[1, 3], &[2, 4]],
        )
    },
    Scenario {
        needs: &["confirm"],
        requests_help: true,
        is_baseline_only: true,
        ..scenario(
            "spares: the version wraps",
            &["spare_read_either_round", "spare_wrap_round"],
            &[&[1, 1], &[2, 1]],
        )
    },
    Scenario {
        requests_help: true,
        ..scenario(
            "spares: too few",
            &["spare_publish_past_a_dead_reader", "spare_read_in_second_slot"],
            &[&[1, 2], &[2, 2], &[2, 3]],
        )
    },
    Scenario {
        requests_help: true,
        is_baseline_only: true,
        ..scenario(
            "spares: read",
            &["spare_publish_twice", "spare_read"],
            &[&[2, 2], &[2, 3], &[2, 4], &[1, 3]],
        )
    },
    Scenario {
        requests_help: true,
        ..scenario(
            "spares: a refresh that needs help",
            &["spare_publish_twice", "spare_refresh"],
            &[&[2, 2], &[1, 3], &[2, 4]],
        )
    },
    scenario(
        "spares: first claim",
        &["spare_claim_and_read", "spare_publish_and_hand_over"],
        &[&[1, 1], &[2, 1]],
    ),
    Scenario {
        // The reader is still on version 0, and the second writer has its copy.
        forbids: |progress| progress == [1, 1, 1],
        ..scenario(
            "spares: read across a hand-over",
            &[
                "spare_read_and_stay",
                "spare_empty_list_and_hand_over",
                "spare_take_over_and_scribble",
            ],
            &[&[2, 1, 1], &[1, 1, 10], &[2, 1, 10]],
        )
    },
];
