//! Visits the states breadth first, and so finds a shortest run to any fault.

use std::collections::{BTreeSet, HashSet};

use crate::arch::Event;
use crate::rules::{State, Step, System};
use crate::{threads::Doing, values::Shape};

/// The number of states, if all are good. `most_states` bounds both time and memory.
pub fn search(system: &System, most_states: usize) -> Result<usize, String> {
    let (mut states, mut seen) = (vec![State::default()], HashSet::from([State::default()]));
    let mut unreached = goals(system);
    for index in 0..most_states {
        let Some(state) = states.get(index) else {
            return unreached.first().map_or(Ok(index), |it| Err(format!("no run reaches {it}")));
        };
        for (step, outcome) in system.steps(state) {
            let run = || run_to(system, &states[..=index], step).join("\n");
            let after = outcome.map_err(|problem| format!("{problem}\n{}", run()))?;
            states.extend(seen.insert(after).then_some(after));
            if !unreached.is_empty() {
                let step = describe(step);
                unreached.retain(|goal| !step.contains(goal));
            }
        }
    }
    Err(format!("the search was cut short at {most_states} states"))
}

/// A search in which little happens would pass. So two readers must make each access in the source,
/// win and lose each exchange, and make a writer wait that lacks a spare for each slot.
fn goals(system: &System) -> BTreeSet<String> {
    let Shape { readers, slots, spares } = system.shape;
    let nodes = system.graphs.iter().flat_map(|graph| &graph.nodes);
    let goals = nodes.flat_map(|node| match node.event {
        Event::Access(it) if it.expects.is_none() => vec![format!("{} ", it.line)],
        Event::Access(it) => vec![format!("{} wins", it.line), format!("{} loses", it.line)],
        Event::Mark(Doing::Waiting, _) if spares < slots => vec!["Waiting".into()],
        _ => vec![],
    });
    goals.filter(|_| readers > 1).collect()
}

/// The steps to the last of `states`, and then `last`. Finding them again saves keeping them.
fn run_to(system: &System, states: &[State], last: Step<'_>) -> Vec<String> {
    let (target, earlier) = states.split_last().expect("a run has a start");
    let run = earlier.iter().enumerate().find_map(|(index, state)| {
        let (step, _) = system.steps(state).into_iter().find(|(_, after)| *after == Ok(*target))?;
        Some(run_to(system, &states[..=index], step))
    });
    [run.unwrap_or_default(), vec![describe(last)]].concat()
}

fn describe(Step { thread, access, end }: Step<'_>) -> String {
    let who = if thread == 0 { "writer".into() } else { format!("reader {thread}") };
    let access = access.map_or(String::new(), |(access, found)| {
        let verb = access.expects.map_or("finds", |it| if it == found { "wins" } else { "loses" });
        format!(" {} {verb} {found:#x} in word {}.", access.line, access.word)
    });
    format!("  {who}:{access}{}", end.map_or(String::new(), |doing| format!(" {doing:?}.")))
}
