//! One litmus test, made of probes.
//!
//! herd7 first runs each probe alone up to its start marker. The registers and the memory that
//! this leaves are the test's initial state. Of a cell's layout, the generator knows only where the
//! two copies are.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Context, Result, bail, ensure};

use crate::disassembly::{Instruction, Program, Site};
use crate::herd::{self, State, Verdict};
use crate::registers::Known;
use crate::translate::{RESUME, STACK, STRAY, Thread, WORLD};

const STACK_SPACING: u64 = 4096;

/// `-optace` skips the candidate executions that break coherence, which the model would reject.
const OPTIONS: [&str; 6] =
    ["-model", "aarch64.cat", "-variant", "dontcheckmixed", "-optace", "true"];

/// The error and the progress that each thread finished with.
type Outcome = Vec<(u64, u64)>;

#[derive(Clone)]
struct Probe {
    code: Vec<Instruction>,
    registers: Vec<(String, u64)>,
    from: usize,
}

#[derive(Clone)]
pub struct Litmus {
    name: String,
    threads: Vec<Probe>,
    /// By address. The rest is 0.
    memory: BTreeMap<u64, u64>,
    repeats: usize,
}

impl Litmus {
    pub fn new(name: &str, program: &Program, probes: &[&str], repeats: usize) -> Result<Self> {
        let name = format!("{} {name}", program.name);
        let mut test = Self { name, threads: Vec::new(), memory: BTreeMap::new(), repeats };
        for probe in probes {
            test.set_up(program.function(probe)?)
                .with_context(|| format!("setting up the probe `{probe}`"))?;
        }
        Ok(test)
    }

    fn set_up(&mut self, code: &[Instruction]) -> Result<()> {
        let stack = (self.threads.len() as u64 + 1) * STACK_SPACING;
        let registers = vec![("X0".into(), WORLD), (STACK.into(), stack)];
        let alone = Self {
            name: format!("{} set-up {}", self.name, self.threads.len()),
            threads: vec![Probe { code: code.to_vec(), registers, from: 0 }],
            memory: self.memory.clone(),
            repeats: 0,
        };
        // Only those that the probe names: herd7 needs the rest to point to the locations.
        let named =
            code.iter().flat_map(|instruction| instruction.operands.split([',', ' ', '[', ']']));
        let numbers: BTreeSet<u8> =
            named.filter_map(|word| word.strip_prefix(['x', 'w'])?.parse().ok()).collect();
        let registers = numbers
            .iter()
            .map(|number| format!("X{number}"))
            .chain([STACK, RESUME].map(String::from));
        let addresses = &alone.translate()?[0].addresses;
        let listed = registers.clone().map(|register| format!("0:{register}"));
        let verdict = alone.run(
            "",
            listed.chain(addresses.iter().map(|address| format!("m{address}"))),
            "true",
            &[],
        )?;

        // The other states are those in which a store-exclusive failed.
        let resume = format!("0:{RESUME}");
        let [state] =
            verdict.states.iter().filter(|state| state[&resume] != 0).collect::<Vec<_>>()[..]
        else {
            bail!(
                "it should reach its start marker in exactly one way: see {}",
                verdict.file.display()
            );
        };
        self.memory
            .extend(addresses.iter().map(|&address| (address, state[&format!("[m{address}]")])));
        let registers =
            registers.map(|register| (register.clone(), state[&format!("0:{register}")])).collect();
        self.threads.push(Probe { code: code.to_vec(), registers, from: state[&resume] as usize });
        Ok(())
    }

    fn translate(&self) -> Result<Vec<Thread<'_>>> {
        let threads = self.threads.iter().enumerate().map(|(number, probe)| {
            let mut known = Known::default();
            probe.registers.iter().for_each(|(register, value)| known.set(register, Some(*value)));
            Thread::new(&probe.code, probe.from, known, self.repeats, number)
        });
        threads.collect()
    }

    /// Every outcome that the model allows.
    pub fn outcomes(&self) -> Result<(Vec<Outcome>, Verdict)> {
        let threads = 0..self.threads.len();
        let listed = threads
            .clone()
            .flat_map(|thread| ["X0", "X1", STRAY].map(|register| format!("{thread}:{register}")));
        let verdict = self.run("", listed, &self.race(), &[])?;
        let strays =
            |state: &State| threads.clone().any(|thread| state[&format!("{thread}:{STRAY}")] != 0);
        ensure!(
            !verdict.states.iter().any(strays),
            "a computed address is not in COPIES: see {}",
            verdict.file.display()
        );
        let outcome = |state: &State| {
            threads
                .clone()
                .map(|thread| (state[&format!("{thread}:X0")], state[&format!("{thread}:X1")]))
                .collect()
        };
        Ok((verdict.states.iter().map(outcome).collect(), verdict))
    }

    /// Whether there is a race once every instruction from `site` has been through `weaken`.
    pub fn races_with(
        &self,
        site: &Site,
        label: &str,
        weaken: impl Fn(&mut Instruction),
    ) -> Result<bool> {
        let mut weakened = self.clone();
        let code = weakened.threads.iter_mut().flat_map(|thread| &mut thread.code);
        code.filter(|instruction| instruction.site.as_ref() == Some(site)).for_each(weaken);
        let suffix = format!(" with {} {label}", site.name);
        Ok(weakened.run(&suffix, [], &self.race(), &["-speedcheck", "fast"])?.is_reachable)
    }

    /// The ordering instructions that run against other threads.
    pub fn orderings(&self) -> Result<Vec<&Instruction>> {
        let threads = self.translate()?.into_iter().zip(&self.threads);
        let used = threads
            .flat_map(|(thread, probe)| thread.used.into_iter().map(|index| &probe.code[index]));
        Ok(used.filter(|instruction| instruction.orders_memory()).collect())
    }

    fn race(&self) -> String {
        (0..self.threads.len())
            .map(|thread| format!("~({thread}:X0=0)"))
            .collect::<Vec<_>>()
            .join(" \\/ ")
    }

    fn run(
        &self,
        suffix: &str,
        listed: impl IntoIterator<Item = String>,
        condition: &str,
        options: &[&str],
    ) -> Result<Verdict> {
        let threads = self.translate()?;
        let mut initial = String::new();
        for address in threads.iter().flat_map(|thread| &thread.addresses).collect::<BTreeSet<_>>()
        {
            let value = self.memory.get(address).unwrap_or(&0);
            initial += &format!("uint64_t m{address}={value};\n");
        }
        for (number, probe) in self.threads.iter().enumerate() {
            initial.extend(
                probe
                    .registers
                    .iter()
                    .map(|(register, value)| format!("uint64_t {number}:{register}={value}; ")),
            );
            initial.extend(
                threads[number]
                    .addresses
                    .iter()
                    .map(|address| format!("%t{number}m{address}=m{address}; ")),
            );
            initial += "\n";
        }
        let columns: Vec<_> = threads.into_iter().map(|thread| thread.lines).collect();
        let listed: String = listed.into_iter().map(|location| location + "; ").collect();
        let code = herd::columns(&columns);
        let text = format!(
            "AArch64 probes\n{{\n{initial}}}\n{code}locations [{listed}]\nexists ({condition})\n"
        );
        herd::run(&format!("{}{suffix}", self.name), &text, &[&OPTIONS, options].concat())
    }
}
