//! The threads together on one memory: a state, the steps from it, and what must hold after each.

use crate::arch::{Access, Event, event_after};
use crate::graph::{Graph, Id, Node};
use crate::threads::{Doing, MOST_SLOTS, THREADS, address_of};
use crate::values::{Shape, VERSION, Value, ValueSet, Values};

const WRITER: usize = 0;
/// The reader whose reads must be fresh. All run the same code, so it stands for the others.
const WATCHED: usize = 1;

#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct State {
    threads: [Id; 4],
    words: [Value; MOST_SLOTS + 1],
    /// One bit for each copy whose contents have been visible since the watched read began.
    fresh: u8,
    /// Whether more readers were behind than there are spares, as the writer's call began or resumed.
    may_wait: bool,
}

#[derive(Clone, Copy)]
pub struct Step<'a> {
    pub thread: usize,
    /// With what it found.
    pub access: Option<(&'a Access, u64)>,
    pub end: Option<Doing>,
}

type Outcome = Result<State, &'static str>;

pub struct System {
    pub shape: Shape,
    values: Values,
    /// The writer's and a reader's.
    pub graphs: [Graph; 2],
}

impl System {
    pub fn new(shape: Shape) -> Self {
        let values = Values::new(shape);
        let graph = |thread| Graph::of(&|script| event_after(script, thread, shape), &values);
        Self { shape, graphs: THREADS[shape.spares].map(graph), values }
    }

    fn node(&self, thread: usize, id: Id) -> &Node {
        &self.graphs[thread.min(1)].nodes[usize::from(id)]
    }

    /// `None` in the middle of a call.
    fn doing(&self, thread: usize, id: Id) -> Option<Doing> {
        if let Event::Mark(doing, _) = self.node(thread, id).event { Some(doing) } else { None }
    }

    /// Each step that any thread can take. None has to move, so any core may be dead.
    pub fn steps(&self, state: &State) -> Vec<(Step<'_>, Outcome)> {
        let mut steps = Vec::with_capacity(16);
        for (thread, here) in state.threads[..=self.shape.readers].iter().enumerate() {
            let mut arrive = |access, end, after: Outcome| {
                let after = after.and_then(|mut state| {
                    state.threads[thread] = end;
                    self.check(state, thread)
                });
                steps.push((Step { thread, access, end: self.doing(thread, end) }, after));
            };
            // From a mark, a thread chooses its next node. In a call, it has one.
            let choices = self.doing(thread, *here).map(|_| &self.node(thread, *here).next[0]);
            for &id in choices.into_iter().flatten().chain(choices.is_none().then_some(here)) {
                let Node { event: Event::Access(access), next } = self.node(thread, id) else {
                    arrive(None, id, Ok(*state));
                    continue;
                };
                let (found, after) = (state.words[access.word], self.access(*state, access));
                for &end in &next[usize::from(found)] {
                    arrive(Some((access, self.values.bits(found))), end, after);
                }
            }
        }
        steps
    }

    fn access(&self, mut state: State, &Access { word, expects, stores, .. }: &Access) -> Outcome {
        let found = self.values.bits(state.words[word]);
        if let Some(bits) = stores.filter(|_| expects.is_none_or(|bits| bits == found)) {
            let value = if word == VERSION && bits != found | 1 {
                self.values.published(state.words[word], bits, self.in_use(&state))
            } else {
                self.values.find(word, bits)
            };
            state.words[word] = value.ok_or("a word gets a value that `values.rs` lacks")?;
        }
        Ok(state)
    }

    /// Checks a state in which `mover` has just moved, and updates what it keeps for the checks.
    fn check(&self, mut state: State, mover: usize) -> Outcome {
        let Shape { readers, slots, spares } = self.shape;
        let (threads, visible) = (state.threads, self.values.copy(state.words[VERSION]));
        let doing = |thread| self.doing(thread, threads[thread]);
        if let Some(Doing::Writing(copy)) = doing(WRITER) {
            if copy == visible || (1..=readers).any(|it| doing(it) == Some(Doing::Holding(copy))) {
                return Err("a held or visible copy is written");
            }
            state.fresh &= !(1 << copy);
        }
        match doing(mover) {
            Some(Doing::Holding(copy)) if mover == WATCHED && state.fresh & 1 << copy == 0 => {
                return Err("a read gets a stale or unpublished value");
            }
            Some(Doing::Waiting) if !state.may_wait => return Err("the writer waits without need"),
            _ => {}
        }
        // A thread at a mark may begin a call with the next step.
        let so_far = if doing(WATCHED).is_some() { 0 } else { state.fresh };
        state.fresh = if readers < 3 { so_far | 1 << visible } else { u8::MAX };
        if doing(WRITER).is_some() {
            let behind = (1..=readers).filter(|&reader| self.is_behind(&state, reader));
            state.may_wait = spares < slots && behind.count() > spares;
        }
        // The order of unwatched readers makes no new state. Of three, none is watched, for speed.
        let unwatched = if readers < 3 { WATCHED + 1 } else { WATCHED };
        state.threads[unwatched..readers + 1].sort_unstable();
        Ok(state)
    }

    fn remembers(&self, state: &State, thread: usize) -> ValueSet {
        self.graphs[thread.min(1)].remembers[usize::from(state.threads[thread])]
    }

    fn in_use(&self, state: &State) -> ValueSet {
        let in_words = state.words.iter().fold(0, |set, value| set | 1 << value);
        (0..=self.shape.readers).fold(in_words, |set, thread| set | self.remembers(state, thread))
    }

    /// Whether a reader has an old version in a register or in its slot.
    fn is_behind(&self, state: &State, reader: usize) -> bool {
        let remembers = self.remembers(state, reader);
        let has = |slot: &usize| remembers & self.values.set_of(address_of(*slot)) != 0;
        let in_slot =
            (1..=self.shape.slots).filter(has).fold(0, |set, it| set | 1 << state.words[it]);
        (remembers | in_slot) & self.values.versions_other_than(state.words[VERSION]) != 0
    }
}
