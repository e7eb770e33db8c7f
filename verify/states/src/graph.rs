//! Runs a thread alone, with every value for every load, and records what it does as a graph.
//!
//! Two points of a thread are one node if all that can follow them is the same. So a thread forgets
//! each value that it has no more use for, which is what keeps the states few.

use std::collections::{BTreeSet, HashMap};

use crate::arch::{Access, Event};
use crate::threads::address_of;
use crate::values::{VERSION, ValueSet, Values};

/// An index into [`Graph::nodes`]. A thread starts at 0.
pub type Id = u16;
type Ids = BTreeSet<Id>;

/// What the thread does after a script of answers.
type Run<'a> = &'a dyn Fn(&[u64]) -> Event;

#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Node {
    pub event: Event,
    /// For each answer, the nodes among which the thread then chooses.
    pub next: Vec<Ids>,
}

#[derive(Default)]
pub struct Graph {
    pub nodes: Vec<Node>,
    /// What a thread may remember at each node: values that it has loaded, and the address of a
    /// slot that it has stored to. What some path to the node lacks cannot matter, and is left out.
    pub remembers: Vec<ValueSet>,
    /// For each node, a script that leads just past it.
    scripts: Vec<Vec<u64>>,
    ids: HashMap<Node, Id>,
}

impl Graph {
    pub fn of(run: Run<'_>, values: &Values) -> Self {
        let mut graph = Self::default();
        graph.explore(run, values, &[], 0);
        while let Some(checkpoint) = graph.nodes.iter().position(|node| node.next.is_empty()) {
            let script = graph.scripts[checkpoint].clone();
            let next = graph.explore(run, values, &script, graph.remembers[checkpoint]);
            graph.nodes[checkpoint].next.push(next);
        }
        graph
    }

    /// Where the thread may be after this script, with all that follows up to each checkpoint.
    fn explore(&mut self, run: Run, values: &Values, script: &[u64], knows: ValueSet) -> Ids {
        let longer = |answer| [script, &[answer]].concat();
        let mut after = |answer, learns| self.explore(run, values, &longer(answer), knows | learns);
        let event = run(script);
        let (next, knows) = match event {
            Event::Either => return &after(0, 0) | &after(1, 0),
            Event::Mark(_, Some(ref handle)) => {
                (vec![], handle.iter().fold(0, |set, &bits| set | values.set_of(bits)))
            }
            Event::Mark(_, None) => (vec![after(0, 0)], knows),
            Event::Access(Access { word, stores, .. }) => {
                let slot = stores.map_or(0, |_| values.set_of(address_of(word)));
                // A new cell's 0 is the same version as 1.
                let learns = |bits| slot | values.set_of(bits | u64::from(word == VERSION));
                (values.in_word(word).iter().map(|&it| after(it, learns(it))).collect(), knows)
            }
        };
        let id = *self.ids.entry(Node { event, next }).or_insert_with_key(|node| {
            self.nodes.push(node.clone());
            self.remembers.push(knows);
            self.scripts.push(longer(0));
            Id::try_from(self.nodes.len() - 1).expect("the graph has too many nodes")
        });
        self.remembers[usize::from(id)] &= knows;
        [id].into()
    }
}
