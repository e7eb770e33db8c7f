//! The protocol without spares. A writer's progress counts the scans that it has passed.

use super::{Scenario, scenario};

/// The reader gets each version while the writer finishes, and it stops the writer at each scan.
const EVERY_VERSION: &[&[u64]] = &[&[1, 3], &[2, 3], &[3, 3], &[1, 1], &[2, 2]];

pub const SCENARIOS: &[Scenario] = &[
    scenario("data beside a read", &["read_then_note", "note_then_publish"], &[&[1, 1], &[2, 1]]),
    scenario(
        "data beside a refresh",
        &["refresh_then_note", "note_then_publish"],
        &[&[1, 1], &[2, 1]],
    ),
    scenario("a reader's store", &["note_then_leave", "scan_then_note"], &[&[1, 0], &[1, 1]]),
    scenario(
        "hand-over",
        &["publish_and_hand_over", "take_over_after_publish"],
        &[&[1, 0], &[1, 2]],
    ),
    scenario(
        "abandoned edit",
        &["abandon_and_hand_over", "take_over_after_abandon"],
        &[&[1, 0], &[1, 2]],
    ),
    Scenario {
        is_baseline_only: true,
        ..scenario("enough slots", &["move_to_lower_slot", "expect_a_slot"], &[&[1, 1]])
    },
    scenario("forget and drop", &["forget_and_drop", "publish_twice"], &[&[1, 1], &[1, 3]]),
    scenario(
        "forget and read",
        &["forget_and_read", "publish_twice"],
        &[&[1, 1], &[2, 2], &[3, 2]],
    ),
    scenario("read", &["read", "publish_twice"], EVERY_VERSION),
    Scenario {
        needs: &["claim"],
        ..scenario("try_read", &["try_read", "publish_twice"], EVERY_VERSION)
    },
    scenario("refresh", &["refresh", "publish_twice"], &[&[1, 1], &[2, 2]]),
    scenario(
        "read and refresh",
        &["read_and_refresh", "publish_once"],
        &[&[1, 1], &[2, 1], &[2, 2]],
    ),
    scenario("first claim", &["claim_and_read", "publish_once"], &[&[1, 1], &[1, 2], &[2, 2]]),
    scenario(
        "last of eight slots",
        &["read_in_last_of_eight", "publish_once_past_eight"],
        &[&[1, 1], &[1, 2], &[2, 2]],
    ),
    Scenario {
        repeats: 1,
        ..scenario(
            "waiting writer",
            &["leave_borrowed_slot", "publish_and_wait"],
            &[&[1, 0], &[1, 2]],
        )
    },
    scenario(
        "slot reuse",
        &["leave_borrowed_slot", "try_read", "publish_once"],
        &[&[1, 0, 2], &[1, 2, 2], &[1, 1, 1]],
    ),
    Scenario {
        is_baseline_only: true,
        ..scenario(
            "read across a hand-over",
            &["read", "publish_and_hand_over", "take_over_after_publish"],
            &[&[1, 1, 1], &[1, 1, 2], &[3, 1, 2]],
        )
    },
];
