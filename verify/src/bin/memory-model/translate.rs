//! From a probe's instructions to a herd7 thread.
//!
//! Instructions are copied as they are, with three changes:
//!
//! - herd7 cannot do arithmetic on addresses. So pointers are plain numbers, and each access goes
//!   to the location named after its number. An address that depends on a load must be one of the
//!   two copies: the thread branches on which, and keeps the dependency.
//! - Branches are unfolded into a tree, so that the bound on loops is ours and is exact.
//! - Instructions without effect on memory order (`wfe`, `clrex`) become `NOP`.

use std::collections::BTreeSet;

use anyhow::{Context, Result, bail, ensure};

use crate::disassembly::Instruction;
use crate::registers::Known;

const SCRATCH: &str = "X28";
pub const STACK: &str = "X27";
/// After set-up, the index of the instruction that follows the start marker.
pub const RESUME: &str = "X26";
/// Not 0 if an address that depends on a load was not that of a copy.
pub const STRAY: &str = "X25";

/// Where the probes' `World` is, and so the copies of its cell.
pub const WORLD: u64 = 128;
const COPIES: [u64; 2] = [WORLD + 128, WORLD + 256];

const START: &str = "#0x51";
const FINISH: &str = "#0x52";

const UNKNOWN: &str =
    "the litmus generator does not know this instruction: teach it in translate.rs";

const COMPUTES: &str = "ADD ADDS AND ANDS BIC CMN CMP CSEL CSET CSINC DMB EON EOR LSL LSR MOV MVN NEG NOP ORN ORR SUB SUBS TST";
/// A location is as wide as the access. Only the writer's private flags are narrower than a word.
const ACCESSES: &str = "CAS CASA LDAPR LDAR LDAXR LDR LDRB LDUR LDXR STLR STR STRB STUR STXR";

/// What has happened on the way to an instruction.
#[derive(Clone)]
struct Path {
    next: usize,
    visited: Vec<usize>,
    known: Known,
}

pub struct Thread<'a> {
    code: &'a [Instruction],
    /// How often a path may come back to an instruction. There it ends, with progress 0.
    repeats: usize,
    number: usize,
    labels: usize,
    pub lines: Vec<String>,
    /// The indexes of the instructions that are in `lines`.
    pub used: BTreeSet<usize>,
    /// Each address `N` is the location `mN`, to which the register `%tTmN` of thread `T` must point.
    pub addresses: BTreeSet<u64>,
}

impl<'a> Thread<'a> {
    /// Thread `number`, from instruction `from` to the next marker.
    pub fn new(
        code: &'a [Instruction],
        from: usize,
        known: Known,
        repeats: usize,
        number: usize,
    ) -> Result<Self> {
        let (lines, used, addresses) = Default::default();
        let mut thread = Self { code, repeats, number, labels: 0, lines, used, addresses };
        thread.unfold(Path { next: from, visited: Vec::new(), known })?;
        thread.lines.push(format!("End{number}:"));
        Ok(thread)
    }

    fn unfold(&mut self, mut path: Path) -> Result<()> {
        let index = path.next;
        let instruction = self.code.get(index).context("a probe runs past its end")?;
        if path.visited.iter().filter(|&&earlier| earlier == index).count() > self.repeats {
            return self.end(&["MOV X0,#0".into(), "MOV X1,#0".into()]);
        }
        path.visited.push(index);
        path.next += 1;
        self.used.insert(index);

        let (name, context) =
            (instruction.mnemonic.to_uppercase(), || format!("in `{instruction}`"));
        let tests_only_z = |next: &Instruction| ["b.eq", "b.ne"].contains(&&*next.mnemonic);
        ensure!(
            name != "CCMP" || self.code.get(path.next).is_some_and(tests_only_z),
            "{UNKNOWN} ({})",
            context()
        );
        match (&*name, &*instruction.operands, instruction.target()) {
            ("BRK", START, _) => self.end(&[format!("MOV {RESUME},#{}", path.next)]),
            ("BRK", FINISH, _) => self.end(&[]),
            ("B", _, Some(target)) => self.unfold(Path { next: self.index_of(target)?, ..path }),
            (_, operands, Some(target)) => {
                let tested = operands.rsplit_once(' ').map_or("", |(tested, _)| tested);
                let label = self.branch(&format!("{name} {}", to_herd(tested)?));
                self.unfold(path.clone())?;
                self.lines.push(label);
                self.unfold(Path { next: self.index_of(target)?, ..path })
            }
            (_, operands, None) => {
                let steps = to_herd(operands)
                    .and_then(|operands| steps(&name, &operands))
                    .with_context(context)?;
                self.run(&steps, path)
            }
        }
    }

    /// Emits the steps of one instruction, and all that follows them.
    fn run(&mut self, steps: &[String], mut path: Path) -> Result<()> {
        let Some((step, later)) = steps.split_first() else { return self.unfold(path) };
        let (name, operands) = step.split_once(' ').unwrap_or((step, ""));
        let Some((registers, address)) = operands.trim_end_matches(']').split_once('[') else {
            path.known.compute(name, operands);
            self.lines.push(step.clone());
            return self.run(later, path);
        };
        let thread = self.number;
        let known_address = path.known.address(address);
        if !name.starts_with("ST") || name == "STXR" {
            path.known.set(registers.split(',').next().unwrap_or(""), None);
        }
        if let Some(address) = known_address {
            ensure!(address % 8 == 0, "`{step}` is not at the start of a word");
            self.addresses.insert(address);
            self.lines.push(format!("{name} {registers}[%t{thread}m{address}]"));
            return self.run(later, path);
        }

        let [even, odd] = COPIES;
        self.addresses.extend(COPIES);
        // The exclusive-or is 0, yet depends on all that the address did.
        let access = |copy| {
            [
                format!("EOR {SCRATCH},{SCRATCH},{SCRATCH}"),
                format!("{name} {registers}[%t{thread}m{copy},{SCRATCH}]"),
            ]
        };
        let no_offset = if address.contains(',') { "" } else { ",#0" };
        // Not `CMP`: the probe may be keeping something in the flags.
        self.lines.extend([
            format!("ADD {SCRATCH},{address}{no_offset}"),
            format!("SUB {SCRATCH},{SCRATCH},#{even}"),
        ]);
        let label = self.branch(&format!("CBZ {SCRATCH},"));
        self.lines.extend([
            format!("SUB {SCRATCH},{SCRATCH},#{}", odd - even),
            format!("ORR {STRAY},{STRAY},{SCRATCH}"),
        ]);
        self.lines.extend(access(odd));
        self.run(later, path.clone())?;
        self.lines.push(label);
        self.lines.extend(access(even));
        self.run(later, path)
    }

    /// Emits a branch, and returns the line that it jumps to.
    fn branch(&mut self, all_but_the_label: &str) -> String {
        self.labels += 1;
        let label = format!("L{}x{}", self.number, self.labels);
        self.lines.push(format!("{all_but_the_label}{label}"));
        label + ":"
    }

    fn index_of(&self, address: u64) -> Result<usize> {
        self.code
            .iter()
            .position(|instruction| instruction.address == address)
            .context("a probe jumps out of itself")
    }

    fn end(&mut self, lines: &[String]) -> Result<()> {
        self.lines.extend_from_slice(lines);
        self.lines.push(format!("B End{}", self.number));
        Ok(())
    }
}

/// An instruction that does not branch, as steps that each compute or make one access.
fn steps(name: &str, operands: &str) -> Result<Vec<String>> {
    let is_in = |list: &str| list.split(' ').any(|known| known == name);
    Ok(match (name, &operands.split(',').collect::<Vec<_>>()[..]) {
        ("WFE" | "CLREX", _) => vec!["NOP".into()],
        // The address of a function, which is stored but never called.
        ("ADR" | "ADRP", [to, _]) => vec![format!("MOV {to},#32768")],
        // herd7 knows only the instruction that this is an alias of.
        ("UBFX", [to, from, position, width]) => {
            let top = position[1..].parse::<u32>()? + width[1..].parse::<u32>()? - 1;
            vec![format!("UBFM {to},{from},{position},#{top}")]
        }
        // herd7 has no `ccmp`. This gives the same Z flag, and `unfold` allows no use of the others.
        ("CCMP", [left, right, otherwise @ ("#0" | "#4"), condition]) if left.starts_with('X') => {
            let right = if *right == "#0" { "XZR" } else { right };
            let select = if *otherwise == "#4" { "CSEL" } else { "CSINC" };
            vec![
                format!("{select} {SCRATCH},{left},{right},{condition}"),
                format!("CMP {SCRATCH},{right}"),
            ]
        }
        // herd7 has no shift by a constant here.
        ("MVN", [to, from, shift]) => {
            let (kind, amount) = shift.split_once(' ').context(UNKNOWN)?;
            vec![format!("{kind} {to},{from},{amount}"), format!("MVN {to},{to}")]
        }
        ("STP", [first, second, base, offset @ ..])
            if first.starts_with('X') && operands.ends_with(']') =>
        {
            let base = base.trim_matches(['[', ']']);
            let offset: i64 =
                offset.first().map_or(Ok(0), |offset| offset.trim_matches(['#', ']']).parse())?;
            vec![
                format!("STR {first},[{base},#{offset}]"),
                format!("STR {second},[{base},#{}]", offset + 8),
            ]
        }
        _ if is_in(COMPUTES) || is_in(ACCESSES) && operands.ends_with(']') => {
            vec![format!("{name} {operands}")]
        }
        _ => bail!(UNKNOWN),
    })
}

/// herd7's spelling of objdump's operands.
fn to_herd(operands: &str) -> Result<String> {
    let mut text = String::new();
    for piece in operands.split_inclusive([',', '[', ']', ' ', '!']) {
        let word = piece.trim_end_matches([',', '[', ']', ' ', '!']);
        let upper = word.to_uppercase();
        let register = upper.replacen('W', "X", 1);
        ensure!(
            ![SCRATCH, STACK, RESUME, STRAY].contains(&&*register),
            "the generator needs {word} for itself"
        );
        let is_vector = upper.starts_with(['B', 'H', 'S', 'D', 'Q', 'V'])
            && upper[1..].starts_with(|c: char| c.is_ascii_digit());
        ensure!(!is_vector, UNKNOWN);
        text += &match word.strip_prefix("#0x") {
            Some(hex) => format!("#{}", u64::from_str_radix(hex, 16)?.cast_signed()),
            None if word == "sp" => STACK.into(),
            None => upper,
        };
        text += &piece[word.len()..];
    }
    Ok(text.replace(", ", ","))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn translated(code: &[(&str, &str)]) -> Result<String> {
        let instruction = |(address, &(mnemonic, operands)): (u64, &(&str, &str))| Instruction {
            address,
            mnemonic: mnemonic.into(),
            operands: operands.into(),
            site: None,
        };
        let code: Vec<_> =
            (0..).zip(code.iter().chain(&[("brk", FINISH)])).map(instruction).collect();
        Ok(Thread::new(&code, 0, Known::default(), 0, 0)?.lines.join("; "))
    }

    #[test]
    fn a_known_address_is_named_and_a_loaded_one_keeps_its_dependency() {
        let code = [
            ("mov", "w8, #0x1"),
            ("add", "x8, x8, x8, lsl #3"),
            ("ldar", "x8, [x8, #7]"),
            ("ldr", "x0, [x8]"),
        ];
        let text = translated(&code).unwrap();
        for part in
            ["LDAR X8,[%t0m16]; ADD X28,X8,#0", "LDR X0,[%t0m256,X28]", "LDR X0,[%t0m384,X28]"]
        {
            assert!(text.contains(part), "{text}");
        }
    }

    #[test]
    fn what_is_not_understood_is_an_error() {
        let unknown = [
            ("bl", "1000"),
            ("swpal", "x0, x1, [x2]"),
            ("ldr", "q0, [x1]"),
            ("ldr", "x0, [x1], #8"),
            ("mov", "w27, #0x1"),
        ];
        for instruction in unknown {
            assert!(translated(&[instruction]).is_err(), "{instruction:?}");
        }
    }
}
