//! One way through a probe.

use std::collections::{BTreeMap, BTreeSet};
use std::rc::Rc;

use anyhow::{Context, Result, ensure};

use super::DIFFERENCE;
use super::state::{Place, State};
use super::steps::UNKNOWN;

const LONGEST: usize = 500;

/// Loads that herd7 makes. Each is named by a register of its own, past the real ones, which holds
/// a 0 that depends on it.
pub type Sources = BTreeSet<String>;

/// What has happened on the way to an instruction.
#[derive(Clone, Default)]
pub struct Path {
    pub(super) next: u64,
    /// Where the calls in progress return to.
    pub(super) calls: Vec<u64>,
    visited: Vec<Rc<Visit>>,
    /// One for each set of values that the loads so far could have returned.
    pub(super) states: BTreeSet<State>,
    /// The places whose value depends on loads.
    loaded: BTreeMap<Place, Sources>,
    /// The loads on which a branch or an address has depended, which all later stores therefore follow.
    pub(super) tested: Sources,
}

struct Visit {
    address: u64,
    calls: Vec<u64>,
    /// The registers that depend on no load.
    known: BTreeMap<Place, u64>,
}

impl Path {
    pub(super) fn new(next: u64, state: State) -> Self {
        Self { next, states: [state].into(), ..Self::default() }
    }

    /// Notes a visit to `next`, and says how often the path has been there before. A loop that
    /// changes a known register, as one over the slots does, is getting on, and does not count.
    pub(super) fn visit(&mut self) -> Result<usize> {
        ensure!(self.visited.len() < LONGEST, "a probe does not end");
        let mut known = self.any().0.clone();
        known.retain(|place, _| place.is_the_probes() && !self.loaded.contains_key(place));
        let is_same = |earlier: &&Rc<Visit>| {
            (earlier.address, &earlier.calls) == (self.next, &self.calls)
                && earlier
                    .known
                    .iter()
                    .all(|(place, old)| known.get(place).is_none_or(|now| now == old))
        };
        let count = self.visited.iter().filter(is_same).count();
        self.visited.push(Rc::new(Visit { address: self.next, calls: self.calls.clone(), known }));
        Ok(count)
    }

    pub(super) fn sources(&self, places: &[Place]) -> Sources {
        places.iter().filter_map(|place| self.loaded.get(place)).flatten().cloned().collect()
    }

    pub(super) fn new_source(&mut self) -> String {
        let is_free = |name: &String| !self.loaded.values().any(|sources| sources.contains(name));
        let name = (32..u8::MAX)
            .map(|number| format!("X{number}"))
            .find(is_free)
            .expect("paths are short");
        self.tested.remove(&name);
        name
    }

    /// The value of a register, if it is the same in every state.
    pub(super) fn fixed(&self, register: &str) -> Option<u64> {
        let value = self.any().get(register);
        self.states.iter().all(|state| state.get(register) == value).then_some(value)
    }

    pub(super) fn mark(&mut self, places: &[Place], sources: &Sources) {
        self.loaded.retain(|place, _| !places.contains(place));
        if !sources.is_empty() {
            self.loaded.extend(places.iter().map(|&place| (place, sources.clone())));
        }
    }

    /// For the places that are not `loaded`, in which all states agree.
    pub(super) fn any(&self) -> &State {
        self.states.first().expect("a path has a state")
    }

    /// A branch on the last comparison's result that goes the same way as `condition` in every state.
    pub(super) fn without_flags(
        &self,
        condition: &str,
    ) -> Option<(&'static str, Vec<&'static str>)> {
        let on_zero = ["CBZ", "CBNZ"].map(|name| (name, vec![DIFFERENCE]));
        let on_sign = ["TBZ", "TBNZ"].map(|name| (name, vec![DIFFERENCE, "#63"]));
        on_zero.into_iter().chain(on_sign).find(|(name, tested)| {
            self.states.iter().all(|state| state.jumps(name, tested) == state.holds(condition))
        })
    }

    pub(super) fn at(self, next: u64) -> Self {
        Self { next, ..self }
    }

    pub(super) fn split<K: Ord>(
        self,
        key: impl Fn(&State) -> Option<K>,
    ) -> Result<BTreeMap<K, Self>> {
        let (states, empty) = (self.states, Self { states: BTreeSet::new(), ..self });
        let mut parts = BTreeMap::new();
        for state in states {
            let part = parts.entry(key(&state).context(UNKNOWN)?).or_insert_with(|| empty.clone());
            part.states.insert(state);
        }
        Ok(parts)
    }
}
