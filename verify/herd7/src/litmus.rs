//! One litmus test, made of probes. It knows nothing of a cell's layout.

use std::collections::BTreeSet;
use std::path::PathBuf;

use anyhow::{Context, Result, bail};

use crate::disassembly::{Instruction, Program};
use crate::herd::{self, State};
use crate::translate::{Footprint, Line, Memory, Thread};

/// `-optace` skips the candidate executions that break coherence, which the model would reject.
const OPTIONS: [&str; 6] =
    ["-model", "aarch64.cat", "-variant", "dontcheckmixed", "-optace", "true"];

/// Far more than the values need to pass to and fro between the threads.
const MOST_ROUNDS: usize = 16;

/// What each thread finished with.
#[derive(Clone, PartialEq)]
pub struct Outcome {
    pub errors: Vec<u64>,
    pub progress: Vec<u64>,
}

#[derive(Clone)]
pub struct Litmus<'a> {
    name: String,
    threads: Vec<Vec<Line<'a>>>,
    memory: Memory,
}

impl<'a> Litmus<'a> {
    pub fn new(name: &str, program: &'a Program, probes: &[&str], repeats: usize) -> Result<Self> {
        let (mut memory, mut starts) = (program.constants.clone(), Vec::new());
        for (number, probe) in probes.iter().enumerate() {
            let set_up = Thread::new(program, number, usize::MAX, memory).set_up(probe);
            let (start, after) = set_up.with_context(|| format!("setting up `{probe}`"))?;
            starts.push(start);
            memory = after;
        }
        // What a thread can store depends on what the others can. Go round until nothing is new.
        let mut footprints = vec![Footprint::default(); probes.len()];
        for _ in 0..MOST_ROUNDS {
            let (before, mut threads) = (footprints.clone(), Vec::new());
            for (number, (start, probe)) in starts.iter().zip(probes).enumerate() {
                let mut others = Footprint::default();
                (0..probes.len())
                    .filter(|&it| it != number)
                    .for_each(|it| others.add(&footprints[it]));
                let thread = Thread::new(program, number, repeats, memory.clone())
                    .translate(start, others)
                    .with_context(|| format!("translating `{probe}`"))?;
                footprints[number] = thread.footprint;
                threads.push(thread.lines);
            }
            if footprints == before {
                return Ok(Self { name: format!("{} {name}", program.name), threads, memory });
            }
        }
        bail!("the values that the threads pass to each other keep growing")
    }

    /// The ordering instructions that run against other threads.
    pub fn orderings(&self) -> impl Iterator<Item = &'a Instruction> {
        self.threads.iter().flatten().filter_map(|line| line.ordering)
    }

    /// The same test, with `weaker` for `stronger` in each ordering instruction that `is_chosen`.
    pub fn weakened(
        &self,
        label: &str,
        is_chosen: impl Fn(&Instruction) -> bool,
        (stronger, weaker): (&str, &str),
    ) -> Self {
        let mut test = Self { name: format!("{} {label}", self.name), ..self.clone() };
        for line in test.threads.iter_mut().flatten() {
            if line.ordering.is_some_and(&is_chosen) {
                line.text = line.text.replacen(&stronger.to_uppercase(), &weaker.to_uppercase(), 1);
            }
        }
        test
    }

    /// Every outcome that the model allows, and the file that holds the test.
    pub fn outcomes(&self) -> Result<(Vec<Outcome>, PathBuf)> {
        self.run(&[], &[])
    }

    /// The first outcome that herd7 finds, other than the `known` ones.
    pub fn new_outcome(&self, known: &[Outcome]) -> Result<Option<Outcome>> {
        Ok(self.run(known, &["-speedcheck", "fast"])?.0.pop())
    }

    fn run(&self, known: &[Outcome], options: &[&str]) -> Result<(Vec<Outcome>, PathBuf)> {
        let verdict = herd::run(&self.name, &self.text(known), &[&OPTIONS, options].concat())?;
        let each = |state: &State, register: &str| -> Vec<u64> {
            (0..self.threads.len()).map(|thread| state[&format!("{thread}:{register}")]).collect()
        };
        let outcome = |state| Outcome { errors: each(state, "X0"), progress: each(state, "X1") };
        Ok((verdict.states.iter().map(outcome).collect(), verdict.file))
    }

    fn text(&self, known: &[Outcome]) -> String {
        let (mut initial, mut listed, mut addresses) =
            (String::new(), String::new(), BTreeSet::new());
        for (thread, lines) in self.threads.iter().enumerate() {
            for register in ["X0", "X1"] {
                initial += &format!("uint64_t {thread}:{register}=0; ");
                listed += &format!("{thread}:{register}; ");
            }
            for address in lines.iter().filter_map(|line| line.location).collect::<BTreeSet<_>>() {
                initial += &format!("%t{thread}m{address}=m{address}; ");
                addresses.insert(address);
            }
            initial += "\n";
        }
        for address in addresses {
            initial +=
                &format!("uint64_t m{address}={};\n", self.memory.get(&address).unwrap_or(&0));
        }
        let texts = |lines: &Vec<Line<'_>>| lines.iter().map(|line| line.text.clone()).collect();
        let code = herd::columns(&self.threads.iter().map(texts).collect::<Vec<_>>());
        let mut is_new = String::from("true");
        for Outcome { errors, progress } in known {
            let each = (0..self.threads.len())
                .map(|it| format!("{it}:X0={} /\\ {it}:X1={}", errors[it], progress[it]));
            is_new += &format!("\n  /\\ ~({})", each.collect::<Vec<_>>().join(" /\\ "));
        }
        format!("AArch64 probes\n{{\n{initial}}}\n{code}locations [{listed}]\nexists ({is_new})\n")
    }
}
