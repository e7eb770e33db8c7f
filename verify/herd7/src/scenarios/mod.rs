//! Which probes run against which, and what each test must be able to reach.
//!
//! In each list, small tests come first: a weakened ordering is tried on them in that order.

mod history;
mod spares;
mod two_copies;
mod waking;

use std::time::Instant;

use anyhow::{Context, Result, bail, ensure};

use crate::disassembly::{Cpu, Program};
use crate::herd::in_parallel;
use crate::litmus::{Litmus, Outcome};

pub struct Scenario {
    pub name: &'static str,
    /// Functions of `probes/src/threads/`, in the order of their set-up.
    probes: &'static [&'static str],
    /// How often a loop may go round again.
    repeats: usize,
    /// Outcomes that must be allowed, or the proof would be empty: the progress of each thread.
    /// A reader's is its version plus one. It is 0 in a thread that was cut short.
    reaches: &'static [&'static [u64]],
    /// Whether the reader must be able to request help, and the writer to find that request.
    requests_help: bool,
    /// Picks out, by the progress of threads that all finished, a race that none can see alone.
    forbids: fn(&[u64]) -> bool,
    /// Orderings that are weakened in this test first, which saves trying those before it.
    pub needs: &'static [&'static str],
    /// Mostly because herd7 is too slow over the test once it uses `cas`.
    pub is_baseline_only: bool,
}

const fn scenario(
    name: &'static str,
    probes: &'static [&'static str],
    reaches: &'static [&'static [u64]],
) -> Scenario {
    Scenario {
        name,
        probes,
        repeats: 0,
        reaches,
        requests_help: false,
        forbids: |_| false,
        needs: &[],
        is_baseline_only: false,
    }
}

/// The scenarios for the build with the `async` feature, or for the one without.
pub fn for_build(is_async: bool) -> impl Iterator<Item = &'static Scenario> {
    let lists: &[&[Scenario]] = if is_async {
        &[waking::SCENARIOS]
    } else {
        &[two_copies::SCENARIOS, spares::SCENARIOS, history::SCENARIOS]
    };
    lists.iter().copied().flatten()
}

/// A test in which herd7 found no race.
pub struct Passed<'a> {
    pub scenario: &'static Scenario,
    pub test: Litmus<'a>,
    outcomes: Vec<Outcome>,
}

impl Passed<'_> {
    /// Whether `changed`, a weaker form of this test, has a race.
    pub fn races_as(&self, changed: &Litmus<'_>) -> Result<bool> {
        let mut known = self.outcomes.clone();
        while let Some(outcome) = changed.new_outcome(&known)? {
            ensure!(!known.contains(&outcome), "herd7 gave an outcome that was ruled out");
            if self.scenario.race_in(&outcome).is_some() {
                return Ok(true);
            }
            known.push(outcome);
        }
        Ok(false)
    }
}

pub fn check<'a>(chosen: &[(&'static Scenario, &'a Program)]) -> Result<Vec<Passed<'a>>> {
    in_parallel(chosen, |&(scenario, program)| {
        scenario.check(program).with_context(|| format!("in the test \"{}\"", scenario.name))
    })
}

impl Scenario {
    fn race_in(&self, Outcome { errors, progress }: &Outcome) -> Option<String> {
        match errors.iter().position(|&error| error != 0) {
            Some(thread) => Some(format!(
                "`{}` go wrong, as by seeing data that is not that of its version",
                self.probes[thread]
            )),
            None => (!progress.contains(&0) && (self.forbids)(progress))
                .then(|| format!("{:?} end with the progress {progress:?}", self.probes)),
        }
    }

    fn check<'a>(&'static self, program: &'a Program) -> Result<Passed<'a>> {
        let start = Instant::now();
        let test = Litmus::new(self.name, program, self.probes, self.repeats)?;
        let (outcomes, file) = test.outcomes()?;
        let file = file.display();
        if let Some(race) = outcomes.iter().find_map(|outcome| self.race_in(outcome)) {
            bail!("race: Arm's model lets {race}. The test is {file}");
        }
        // Both threads are cut short only if both are in an exclusive pair: [cancel request] and [help].
        let meeting = (self.requests_help && program.cpu == Cpu::Baseline).then_some(&[0, 0][..]);
        let required: Vec<_> = self.reaches.iter().copied().chain(meeting).collect();
        for &wanted in &required {
            ensure!(
                outcomes.iter().any(|outcome| outcome.progress == wanted),
                "the proof may be empty: no execution of {file} has progress {wanted:?}"
            );
        }
        println!(
            "{:<34} no race in {:>2} outcomes, {} required ones reached, loops repeat up to {}x ({:.1?})",
            self.name,
            outcomes.len(),
            required.len(),
            self.repeats,
            start.elapsed()
        );
        Ok(Passed { scenario: self, test, outcomes })
    }
}
