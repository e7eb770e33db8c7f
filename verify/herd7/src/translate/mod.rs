//! From a probe's instructions to a herd7 thread.
//!
//! herd7 cannot do arithmetic on addresses, and its time grows steeply with instructions and
//! branches. So the generator runs the probe itself, with every value that each load could return.
//!
//! - What depends on no other thread is worked out here, and becomes a constant.
//! - The rest is copied, with its dependencies, but for branches that no such value takes.
//! - Branches and calls are unfolded into a tree, so that the bound on loops is ours and is exact.

mod access;
mod arithmetic;
mod lines;
mod path;
mod state;
mod steps;
#[cfg(test)]
mod tests;

use anyhow::{Context, Result};

pub use self::access::{Footprint, Memory};
pub use self::arithmetic::check_arithmetic;
pub use self::lines::Line;
use self::lines::{Role, drop_unused, registers};
use self::path::Path;
use self::state::{Place, State, sets_flags};
use self::steps::{UNKNOWN, steps, to_herd};
use crate::disassembly::{Instruction, Program};

const SCRATCH: &str = "X28";
const STACK: &str = "X27";
const ADDRESS: &str = "X26";
/// The result of the last comparison. herd7 tests this for 0 six times as fast as it does the flags.
const DIFFERENCE: &str = "X25";
const RESERVED: [&str; 4] = [SCRATCH, STACK, ADDRESS, DIFFERENCE];

/// An address that no probe stores to.
const UNUSED: u64 = 0;
/// Where every probe's argument points.
const WORLD: u64 = 128;
const STACK_SPACING: u64 = 0x4000;

const START: &str = "#0x51";
const FINISH: &str = "#0x52";

pub struct Thread<'a> {
    program: &'a Program,
    number: usize,
    /// How often a path may come back to an instruction. There it ends, with progress 0.
    repeats: usize,
    memory: Memory,
    others: Footprint,
    /// During set-up, the paths that have reached the start marker.
    started: Option<Vec<Path>>,
    labels: usize,
    pub lines: Vec<Line<'a>>,
    pub footprint: Footprint,
}

impl<'a> Thread<'a> {
    pub fn new(program: &'a Program, number: usize, repeats: usize, memory: Memory) -> Self {
        let (others, started, labels, lines, footprint) = Default::default();
        Self { program, number, repeats, memory, others, started, labels, lines, footprint }
    }

    /// Runs a probe alone up to its start marker. Returns that point, and the memory there.
    pub fn set_up(mut self, probe: &str) -> Result<(Path, Memory)> {
        let mut state = State::default();
        state.set("X0", WORLD);
        state.set(STACK, (self.number as u64 + 1) * STACK_SPACING);
        let next = self.program.function(probe)?[0].address;
        self.started = Some(Vec::new());
        self.unfold(Path::new(next, state))?;
        let path = self.started.and_then(|mut paths| paths.pop());
        let path = path.context("it does not reach its start marker")?;
        let mut state = path.any().clone();
        state.0.retain(|place, value| {
            if let Place::Memory(address) = place {
                self.memory.insert(*address, *value);
            }
            matches!(place, Place::Register(_))
        });
        let mut start = Path::new(path.next, state);
        start.calls = path.calls;
        Ok((start, self.memory))
    }

    /// Translates all that follows `start`, beside threads that do what `others` says.
    pub fn translate(mut self, start: &Path, others: Footprint) -> Result<Self> {
        self.others = others;
        for (place, &value) in &start.any().0 {
            if let Place::Register(number) = place {
                self.lines.extend(Line::constant(&format!("X{number}"), value));
            }
        }
        self.unfold(start.clone())?;
        drop_unused(&mut self.lines);
        self.lines.iter_mut().for_each(|line| line.name_extra_registers(self.number));
        self.lines.push(Line::new(format!("End{}:", self.number), Role::Shows, Vec::new()));
        Ok(self)
    }

    fn unfold(&mut self, mut path: Path) -> Result<()> {
        let instruction = self.program.at(path.next)?;
        if path.visit()? > self.repeats {
            return self.end(&["MOV X0,#0", "MOV X1,#0"]);
        }
        path.next += 4;

        let name = instruction.mnemonic.to_uppercase();
        let context = || format!("in `{instruction}`");
        let operands = to_herd(&instruction.operands).with_context(context)?;
        if ["BL", "BLR"].contains(&&*name) {
            path.calls.push(path.next);
        }
        match (&*name, &*instruction.operands, instruction.target()) {
            ("BRK", START, _) => self.start(path),
            ("BRK", FINISH, _) => self.end(&[]),
            // Leaving it out can only add outcomes, and shows that the protocol is right without it.
            _ if instruction.is_for_qemu() => {
                let nothing = Line::new("NOP".into(), Role::Shows, Vec::new());
                self.lines.push(Line { ordering: Some(instruction), ..nothing });
                self.unfold(path)
            }
            ("B" | "BL", _, Some(next)) => self.unfold(path.at(next)),
            ("BR" | "BLR", ..) => {
                self.for_each_value(&operands, path, |thread, next, path| match next {
                    // A call through a pointer that was loaded before it was stored.
                    0 => thread.end(&["MOV X0,#1", "MOV X1,#0"]),
                    _ => thread.unfold(path.at(next)),
                })
            }
            ("RET", ..) => {
                path.next = path.calls.pop().context("a probe runs past its end")?;
                self.unfold(path)
            }
            (.., Some(target)) => self.branch(&name, &operands, target, path),
            _ => self.run(instruction, &steps(&name, &operands).with_context(context)?, path),
        }
    }

    fn branch(&mut self, name: &str, operands: &str, target: u64, mut path: Path) -> Result<()> {
        let operands: Vec<_> = operands.split(',').collect();
        let (name, tested) = match name.strip_prefix("B.") {
            Some(condition) => path.without_flags(condition).unwrap_or((name, Vec::new())),
            None => (name, operands[..operands.len() - 1].to_vec()),
        };
        let reads = if tested.is_empty() { vec![Place::Flags] } else { registers(&tested) };
        let sources = path.sources(&reads);
        let untested = &sources - &path.tested;
        path.tested.extend(sources);
        let mut ways = path.split(|state| state.jumps(name, &tested))?;
        ways.entry(true).and_modify(|path| path.next = target);
        if let (Some(ahead), Some(away)) = (ways.get(&false), ways.get(&true)) {
            let tested: String = tested.iter().map(|operand| format!("{operand},")).collect();
            let label = self.jump(&format!("{name} {tested}"), reads);
            self.unfold(ahead.clone())?;
            self.lines.push(label);
            return self.unfold(away.clone());
        }
        // Only one way is possible, but the branch still orders later stores. So does a load that
        // depends on the same, and herd7 need not try that both ways.
        for source in untested {
            let text = format!("LDR {SCRATCH},[%t{}m{UNUSED},{source}]", self.number);
            let line = Line::new(text, Role::OrdersStores, registers(&[&source]));
            self.lines.push(Line { location: Some(UNUSED), ..line });
        }
        ways.into_values().try_for_each(|path| self.unfold(path))
    }

    /// Emits the steps of one instruction, and all that follows them.
    fn run(
        &mut self,
        instruction: &'a Instruction,
        steps: &[String],
        mut path: Path,
    ) -> Result<()> {
        let Some((step, later)) = steps.split_first() else {
            return self.unfold(path);
        };
        let rest = |thread: &mut Self, path| thread.run(instruction, later, path);
        let (name, operands) = step.split_once(' ').unwrap_or((step, ""));
        match (name, &operands.split(',').collect::<Vec<_>>()[..]) {
            _ if step.ends_with(']') => return self.access(instruction, step, path, rest),
            ("DMB" | "ISB", _) => {
                let ordering = Some(instruction).filter(|it| it.orders_memory());
                self.lines.push(Line { ordering, ..Line::new(step.clone(), Role::Shows, vec![]) });
            }
            // herd7 has no `clz`. The library has just branched on the same value, to test for 0.
            ("CLZ", [_, from]) => {
                return self.for_each_value(from, path, |thread, _, mut path| {
                    thread.compute(step, &mut path)?;
                    rest(thread, path)
                });
            }
            ("CSEL", [to, first, second, when]) if path.sources(&[Place::Flags]).is_empty() => {
                let from = if path.any().holds(when).context(UNKNOWN)? { first } else { second };
                self.compute(&format!("MOV {to},{from}"), &mut path)?;
            }
            _ => self.compute(step, &mut path)?,
        }
        rest(self, path)
    }

    fn compute(&mut self, step: &str, path: &mut Path) -> Result<()> {
        let (name, operands) = step.split_once(' ').unwrap_or((step, ""));
        if sets_flags(name) {
            let (to, sources) = operands.split_once(',').context(UNKNOWN)?;
            self.compute(
                &format!("{} {}{},{sources}", &name[..3], &to[..1], &DIFFERENCE[1..]),
                path,
            )?;
        }
        let operands: Vec<_> = operands.split(',').collect();
        let states = std::mem::take(&mut path.states).into_iter();
        let states = states.map(|mut state| state.compute(name, &operands).map(|()| state));
        path.states = states.collect::<Result<_>>().with_context(|| format!("in `{step}`"))?;
        let line = Line::computing(step);
        path.mark(&line.writes, &path.sources(&line.reads));
        if sets_flags(name) || !self.as_constant(operands[0], path) {
            self.lines.push(line);
        }
        Ok(())
    }

    /// If a register can hold only one value, sets it to that, with its dependencies.
    fn as_constant(&mut self, register: &str, path: &Path) -> bool {
        let Some(value) = path.fixed(register) else { return false };
        let register = register.replacen('W', "X", 1);
        self.lines.extend(Line::constant(&register, value));
        for source in path.sources(&registers(&[&register])) {
            self.lines.push(Line::computing(&format!("ORR {register},{register},{source}")));
        }
        true
    }

    /// Branches on the value of a register.
    fn for_each_value(
        &mut self,
        register: &str,
        path: Path,
        then: impl Fn(&mut Self, u64, Path) -> Result<()>,
    ) -> Result<()> {
        let register = &register.replacen('W', "X", 1);
        let mut parts = path.split(|state| Some(state.get(register)))?;
        while let Some((value, path)) = parts.pop_first() {
            let label = (!parts.is_empty()).then(|| {
                // Not `CMP`: the probe may be keeping something in the flags.
                self.lines.extend(Line::constant(SCRATCH, value));
                self.lines.push(Line::computing(&format!("EOR {SCRATCH},{SCRATCH},{register}")));
                self.jump(&format!("CBNZ {SCRATCH},"), registers(&[SCRATCH]))
            });
            then(self, value, path)?;
            self.lines.extend(label);
        }
        Ok(())
    }

    /// Emits a branch, and returns the line that it jumps to.
    fn jump(&mut self, all_but_the_label: &str, reads: Vec<Place>) -> Line<'a> {
        self.labels += 1;
        let label = format!("L{}x{}", self.number, self.labels);
        let text = format!("{all_but_the_label}{label}");
        self.lines.push(Line::new(text, Role::Jumps(self.labels), reads));
        Line::new(label + ":", Role::Label(self.labels), Vec::new())
    }

    fn start(&mut self, path: Path) -> Result<()> {
        self.started.as_mut().context("a second start marker")?.push(path);
        Ok(())
    }

    fn end(&mut self, last: &[&str]) -> Result<()> {
        self.lines.extend(last.iter().map(|text| Line::computing(text)));
        let results = registers(&["X0", "X1"]);
        self.lines.push(Line::new(format!("B End{}", self.number), Role::Ends, results));
        Ok(())
    }
}
