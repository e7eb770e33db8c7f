//! Which probes run against which, and what each test must be able to reach.

use std::time::Instant;

use anyhow::{Context, Result, ensure};

use crate::disassembly::{Cpu, Program};
use crate::herd::in_parallel;
use crate::litmus::Litmus;

pub struct Scenario {
    pub name: &'static str,
    /// Functions of `probes/src/threads.rs`, in the order of their set-up.
    probes: &'static [&'static str],
    /// How often a loop may go round again.
    repeats: usize,
    /// Outcomes that must be allowed, or the proof would be empty: the progress of each thread.
    /// A reader's is its version plus one; a writer's counts the drains that it has passed.
    reaches: &'static [&'static [u64]],
}

const fn scenario(
    name: &'static str,
    probes: &'static [&'static str],
    reaches: &'static [&'static [u64]],
) -> Scenario {
    Scenario { name, probes, repeats: 0, reaches }
}

/// The reader gets each version while the writer finishes, and it stops the writer at each drain.
const EVERY_VERSION: &[&[u64]] = &[&[1, 3], &[2, 3], &[3, 3], &[1, 1], &[2, 2]];

/// herd7 takes many minutes over these once they use `cas`.
const BASELINE_ONLY: [&str; 2] = ["enough slots", "read across a hand-over"];

/// Small ones first: a weakened ordering is tried on them in this order.
const SCENARIOS: &[Scenario] = &[
    scenario("data beside a read", &["read_then_note", "note_then_publish"], &[&[1, 1], &[2, 1]]),
    scenario(
        "data beside a refresh",
        &["refresh_then_note", "note_then_publish"],
        &[&[1, 1], &[2, 1]],
    ),
    scenario("a reader's store", &["note_then_leave", "drain_then_note"], &[&[1, 0], &[1, 1]]),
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
    scenario("enough slots", &["move_to_lower_slot", "expect_a_slot"], &[&[1, 1]]),
    scenario("forget and drop", &["forget_and_drop", "publish_twice"], &[&[1, 1], &[1, 3]]),
    scenario(
        "forget and read",
        &["forget_and_read", "publish_twice"],
        &[&[1, 1], &[2, 2], &[3, 2]],
    ),
    scenario("read", &["read", "publish_twice"], EVERY_VERSION),
    scenario("try_read", &["try_read", "publish_twice"], EVERY_VERSION),
    scenario("refresh", &["refresh", "publish_twice"], &[&[1, 1], &[2, 2]]),
    scenario(
        "read and refresh",
        &["read_and_refresh", "publish_once"],
        &[&[1, 1], &[2, 1], &[2, 2]],
    ),
    scenario("first claim", &["claim_and_read", "publish_once"], &[&[1, 1], &[1, 2], &[2, 2]]),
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
    scenario(
        "read across a hand-over",
        &["read", "publish_and_hand_over", "take_over_after_publish"],
        &[&[1, 1, 1], &[1, 1, 2], &[3, 1, 2]],
    ),
];

pub fn check(program: &Program) -> Result<Vec<(&'static Scenario, Litmus)>> {
    let left_out: &[&str] = if program.cpu == Cpu::Baseline { &[] } else { &BASELINE_ONLY };
    left_out.iter().for_each(|name| println!("{name:<24} NOT CHECKED for this CPU: too slow"));
    let chosen = SCENARIOS.iter().filter(|scenario| !left_out.contains(&scenario.name));
    in_parallel(&Vec::from_iter(chosen), |&scenario| {
        let test = scenario
            .check(program)
            .with_context(|| format!("in the test \"{}\"", scenario.name))?;
        Ok((scenario, test))
    })
}

impl Scenario {
    fn check(&self, program: &Program) -> Result<Litmus> {
        let start = Instant::now();
        let test = Litmus::new(self.name, program, self.probes, self.repeats)?;
        let (outcomes, verdict) = test.outcomes()?;
        let file = verdict.file.display();
        let racing = outcomes
            .iter()
            .flat_map(|outcome| outcome.iter().zip(self.probes))
            .find(|((error, _), _)| *error != 0);
        if let Some((_, probe)) = racing {
            anyhow::bail!(
                "race: Arm's model lets `{probe}` go wrong, as by seeing data that is not that of its version. The test is {file}"
            );
        }
        for &wanted in self.reaches {
            let is_reached = outcomes
                .iter()
                .any(|outcome| outcome.iter().map(|(_, progress)| progress).eq(wanted));
            ensure!(
                is_reached,
                "the proof may be empty: no execution of {file} has progress {wanted:?}"
            );
        }
        println!(
            "{:<24} no race in {:>2} outcomes, {} required ones reached, loops repeat up to {}x ({:.1?})",
            self.name,
            outcomes.len(),
            self.reaches.len(),
            self.repeats,
            start.elapsed()
        );
        Ok(test)
    }
}
