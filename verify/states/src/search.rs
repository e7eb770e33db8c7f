//! Runs `stateright` within limits, and says truly whether it saw everything.

use std::fmt::Write;
use std::sync::OnceLock;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use stateright::{Checker, Expectation, HasDiscoveries, Model, Path, Property};

use crate::properties;
use crate::state::State;
use crate::steps::Protocol;

/// For one search.
#[derive(Clone, Copy)]
pub struct Limits {
    pub time: Duration,
    pub mebibytes: usize,
}

impl Limits {
    fn passed(&self, start: Instant) -> Option<String> {
        let memory = memory_stats::memory_stats().expect("the memory in use cannot be measured");
        if start.elapsed() >= self.time {
            Some(format!("the limit of {:?}", self.time))
        } else if memory.physical_mem >> 20 >= self.mebibytes {
            Some(format!("the limit of {} MiB", self.mebibytes))
        } else {
            None
        }
    }
}

#[derive(Debug)]
pub enum Verdict {
    /// Every reachable state was checked, and all is well.
    Complete,
    /// A property does not hold, and these steps show it.
    Broken { property: &'static str, steps: String },
    /// Every reachable state was checked, and none shows this.
    NeverReached(&'static str),
    /// Some states were not checked, because of this.
    CutShort(String),
}

pub struct Outcome {
    pub verdict: Verdict,
    pub states: usize,
    pub time: Duration,
}

#[derive(Clone, PartialEq)]
pub struct Step {
    reader: Option<usize>,
    name: &'static str,
    after: State,
}

pub struct Search {
    protocol: Protocol,
    renumbers: bool,
    /// The only property to check, if not all.
    only: Option<&'static str>,
    limits: Limits,
    start: Instant,
    expanded: AtomicUsize,
    /// Once this is set, no state is added. `stateright`'s own time limit looks like success.
    cut_short: OnceLock<String>,
}

impl Search {
    pub fn new(protocol: Protocol, limits: Limits) -> Self {
        Self {
            protocol,
            renumbers: true,
            only: None,
            limits,
            start: Instant::now(),
            expanded: AtomicUsize::new(0),
            cut_short: OnceLock::new(),
        }
    }

    pub fn without_renumbering(self) -> Self {
        Self { renumbers: false, ..self }
    }

    pub fn only_for(self, property: &'static str) -> Self {
        Self { only: Some(property), ..self }
    }

    pub fn run(self) -> Outcome {
        let threads = thread::available_parallelism().map_or(1, usize::from);
        let checker =
            self.checker().threads(threads).finish_when(HasDiscoveries::AnyFailures).spawn_bfs();
        let checker = checker.join();
        let (search, states) = (checker.model(), checker.unique_state_count());
        let expanded = search.expanded.load(Relaxed);
        let mut found = checker.discoveries();
        let (always, sometimes): (Vec<_>, Vec<_>) = (search.properties().into_iter())
            .partition(|property| property.expectation == Expectation::Always);

        let verdict = if let Some((property, path)) =
            always.iter().find_map(|property| found.remove_entry(property.name))
        {
            Verdict::Broken { property, steps: describe(path) }
        } else if let Some(limit) = search.cut_short.get() {
            Verdict::CutShort(limit.clone())
        } else if expanded != states {
            Verdict::CutShort(format!("the checker, which went on from only {expanded} states"))
        } else {
            let missing = sometimes.iter().find(|property| !found.contains_key(property.name));
            missing.map_or(Verdict::Complete, |property| Verdict::NeverReached(property.name))
        };
        Outcome { verdict, states, time: search.start.elapsed() }
    }
}

impl Model for Search {
    type State = State;
    type Action = Step;

    fn init_states(&self) -> Vec<State> {
        vec![State::new()]
    }

    fn actions(&self, state: &State, steps: &mut Vec<Step>) {
        if self.expanded.fetch_add(1, Relaxed).is_multiple_of(1 << 16)
            && let Some(limit) = self.limits.passed(self.start)
        {
            self.cut_short.get_or_init(|| limit);
        }
        self.protocol.write(state, |name, after| steps.push(Step { reader: None, name, after }));
        for index in 0..self.protocol.readers {
            let reader = Some(index);
            self.protocol
                .read(state, index, |name, after| steps.push(Step { reader, name, after }));
        }
    }

    fn next_state(&self, _before: &State, step: Step) -> Option<State> {
        Some(if self.renumbers { step.after.renumbered() } else { step.after })
    }

    fn within_boundary(&self, _state: &State) -> bool {
        self.cut_short.get().is_none()
    }

    fn properties(&self) -> Vec<Property<Self>> {
        let mut properties = properties::of(&self.protocol);
        properties.retain(|property| self.only.is_none_or(|only| only == property.name));
        properties
    }
}

fn describe(path: Path<State, Step>) -> String {
    let mut text = String::from("(Readers and copies may be numbered anew after each step.)\n");
    for Step { reader, name, after } in path.into_actions() {
        let who = reader.map_or("writer".into(), |index| format!("reader {index}"));
        writeln!(text, "{who}: {name}\n    {after:?}").expect("a string takes any text");
    }
    text
}
