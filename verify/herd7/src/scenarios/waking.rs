//! Waking, with the `async` feature. The wakers are 10 and 100, and a writer's progress is 1 plus
//! those that it woke.
//!
//! The protocols differ here only in the barrier after the publish, so only the first test has both.

use super::{Scenario, scenario};

/// The task is pending (1) or ready (2). It must not be pending unless it is woken.
const fn no_lost_wake_up(name: &'static str, probes: &'static [&'static str]) -> Scenario {
    Scenario {
        forbids: |progress| progress == [1, 1],
        ..scenario(name, probes, &[&[1, 11], &[2, 11], &[2, 1]])
    }
}

/// The sum of the wakers that were used up. Here a task's progress is 1 plus those that it dropped.
fn used(progress: &[u64]) -> u64 {
    progress[0] + progress[1] - 2
}

pub const SCENARIOS: &[Scenario] = &[
    Scenario {
        needs: &["publish barrier"],
        ..no_lost_wake_up("waking: first poll", &["poll", "publish_and_wake"])
    },
    no_lost_wake_up("waking: first poll, spares", &["spare_poll", "spare_publish_and_wake"]),
    Scenario {
        forbids: |progress| used(progress) != 100,
        ..scenario(
            "waking: dropped future",
            &["cancel", "publish_and_wake"],
            &[&[1, 101], &[101, 1]],
        )
    },
    Scenario {
        needs: &["take waker", "reuse waker slot"],
        // The second waker may still be registered.
        forbids: |progress| ![10, 110].contains(&used(progress)),
        is_baseline_only: true,
        ..scenario(
            "waking: new waker",
            &["poll_again", "publish_and_wake"],
            &[&[1, 11], &[11, 1], &[11, 101]],
        )
    },
    Scenario {
        needs: &["register barrier", "clear barrier"],
        is_baseline_only: true,
        ..no_lost_wake_up(
            "waking: cleared flag",
            &["spare_poll_for_second", "spare_publish_until_it_wakes"],
        )
    },
    Scenario {
        needs: &["ring barrier"],
        is_baseline_only: true,
        ..no_lost_wake_up("bell: first poll", &["poll_bell", "ring_and_wake"])
    },
    Scenario {
        forbids: |progress| progress.contains(&21) || progress == [1, 1],
        is_baseline_only: true,
        ..scenario(
            "bell: two ringers",
            &["ring_for_a_waiting_task", "ring_and_wake"],
            &[&[11, 1], &[1, 11]],
        )
    },
];
