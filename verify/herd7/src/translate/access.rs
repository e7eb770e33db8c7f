//! Loads, stores and exchanges.
//!
//! Pointers are plain numbers. An access to address `N` goes to the location `mN`, to which the
//! register `%tTmN` of thread `T` must point. If the address depends on a load, the thread branches
//! on it and keeps the dependency. The branch orders only later stores, as the dependency does.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, ensure};

use super::lines::{Line, Role, registers};
use super::state::{Place, State};
use super::steps::UNKNOWN;
use super::{ADDRESS, Path, SCRATCH, Thread};
use crate::disassembly::Instruction;

/// By address. The rest is 0.
pub type Memory = BTreeMap<u64, u64>;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Store {
    thread: usize,
    value: u64,
    /// For each thread, how many of its stores to this address are this one or come before it.
    counts: BTreeMap<usize, u64>,
}

/// What threads may do to memory, on any path: each address that they use, and their stores to it.
#[derive(Clone, Default, PartialEq)]
pub struct Footprint(BTreeMap<u64, BTreeSet<Store>>);

impl Footprint {
    pub fn add(&mut self, other: &Self) {
        for (&address, stores) in &other.0 {
            self.0.entry(address).or_default().extend(stores.iter().cloned());
        }
    }

    fn stores(&self, address: u64) -> impl Iterator<Item = &Store> {
        self.0.get(&address).into_iter().flatten()
    }
}

impl<'a> Thread<'a> {
    pub(super) fn access(
        &mut self,
        instruction: &'a Instruction,
        step: &str,
        mut path: Path,
        rest: impl Fn(&mut Self, Path) -> Result<()>,
    ) -> Result<()> {
        let (access, address) = step.trim_end_matches(']').split_once(",[").context(UNKNOWN)?;
        self.compute(&format!("ADD {ADDRESS},{address}"), &mut path)?;
        self.for_each_value(ADDRESS, path, |thread, address, mut path| {
            ensure!(address % 8 == 0, "`{instruction}` is not at the start of a word");
            thread.access_at(instruction, access, address, &mut path);
            rest(thread, path)
        })
    }

    fn access_at(
        &mut self,
        instruction: &'a Instruction,
        access: &str,
        address: u64,
        path: &mut Path,
    ) {
        let (name, operands) = access.split_once(' ').unwrap_or((access, ""));
        let operands: Vec<_> = operands.split(',').collect();
        self.footprint.0.entry(address).or_default();
        let states = std::mem::take(&mut path.states).into_iter();
        path.states =
            states.flat_map(|state| self.after(state, name, &operands, address)).collect();

        let (word, all) = (Place::Memory(address), registers(&operands));
        let (mut reads, result, stores) = match name {
            "STXR" | "STLXR" => (registers(&operands[1..]), Some(operands[0]), true),
            "CAS" | "CASA" | "CASL" | "CASAL" => {
                ([all, vec![word]].concat(), Some(operands[0]), true)
            }
            _ if name.starts_with("ST") => (all, None, true),
            _ => (vec![word], Some(operands[0]), false),
        };
        let mut writes = registers(result.as_slice());
        writes.extend(stores.then_some(word));
        let (from_address, from_value) =
            (path.sources(&registers(&[ADDRESS])), path.sources(&reads));
        path.mark(&writes, &(&from_address | &from_value));

        // A plain access matters only to a thread that shares the word, unless its address is the
        // first thing to order later stores after some load.
        let is_simple = from_address.is_subset(&path.tested) && name[2..].starts_with('R');
        path.tested.extend(from_address.iter().cloned());
        let is_shared = match stores {
            true => self.others.0.contains_key(&address),
            false => self.others.stores(address).next().is_some(),
        };
        if is_simple && !is_shared && !stores && self.as_constant(operands[0], path) {
            return;
        }
        let offset = from_address.into_iter().reduce(|first, second| {
            self.lines.push(Line::computing(&format!("ORR {SCRATCH},{first},{second}")));
            SCRATCH.into()
        });
        reads.extend(offset.as_deref().and_then(Place::register));
        let offset = offset.map(|register| format!(",{register}")).unwrap_or_default();
        self.lines.push(Line {
            text: format!("{access},[%t{}m{address}{offset}]", self.number),
            role: if !is_simple || is_shared && stores { Role::Shows } else { Role::Computes },
            reads,
            writes,
            location: Some(address),
            ordering: Some(instruction).filter(|it| it.orders_memory()),
        });
        if let Some(result) = result.filter(|_| self.started.is_none()) {
            let (result, source) = (result.replacen('W', "X", 1), path.new_source());
            self.lines.push(Line::computing(&format!("EOR {source},{result},{result}")));
            path.mark(&registers(&[&result]), &[source].into());
        }
    }

    /// The states that an access can lead to.
    fn after(&mut self, state: State, name: &str, operands: &[&str], address: u64) -> Vec<State> {
        let size = if name.ends_with('B') { 0xff } else { u64::MAX };
        let with = |mut state: State, result| {
            state.set(operands[0], result);
            state
        };
        if ["STXR", "STLXR"].contains(&name) {
            let stored = with(self.store(state.clone(), address, state.get(operands[1])), 0);
            let failed = self.started.is_none().then(|| with(state, 1));
            return [stored].into_iter().chain(failed).collect();
        } else if name.starts_with("ST") {
            return vec![self.store(state.clone(), address, state.get(operands[0]) & size)];
        }
        let mut states = Vec::new();
        for (mut after, value) in self.loads(&state, address) {
            if name.starts_with("CAS") && value == state.get(operands[0]) {
                after = self.store(after, address, state.get(operands[1]));
            }
            states.push(with(after, value & size));
        }
        states
    }

    /// Each value that coherence lets a load return: the last that this thread knows of, or that of
    /// another thread's store which it has not passed, and which follows no store that it has yet
    /// to make.
    fn loads(&self, state: &State, address: u64) -> Vec<(State, u64)> {
        let word = Place::Memory(address);
        let known = |thread| state.0.get(&Place::Stores { address, thread }).map_or(0, |it| *it);
        let last = state.0.get(&word).or(self.memory.get(&address)).map_or(0, |value| *value);
        let newer = self.others.stores(address).filter(|store| {
            store.counts[&store.thread] > known(store.thread)
                && store.counts.get(&self.number).is_none_or(|&ours| ours <= known(self.number))
        });
        let load = |store: &Store| {
            let mut after = state.clone();
            after.0.insert(word, store.value);
            for (&thread, &count) in &store.counts {
                after.0.insert(Place::Stores { address, thread }, count.max(known(thread)));
            }
            (after, store.value)
        };
        newer.map(load).chain([(state.clone(), last)]).collect()
    }

    fn store(&mut self, mut state: State, address: u64, value: u64) -> State {
        let count_of = |thread| Place::Stores { address, thread };
        state.0.insert(Place::Memory(address), value);
        *state.0.entry(count_of(self.number)).or_default() += 1;
        let counts = state.0.iter().filter_map(|(&place, &count)| match place {
            Place::Stores { thread, .. } if place == count_of(thread) => Some((thread, count)),
            _ => None,
        });
        let store = Store { thread: self.number, value, counts: counts.collect() };
        self.footprint.0.entry(address).or_default().insert(store);
        state
    }
}
