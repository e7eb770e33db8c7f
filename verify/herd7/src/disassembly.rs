//! The probes, compiled and taken apart.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};
use std::ops::Range;

use anyhow::{Context, Result};
use tools::{build, command, firmware_cargo, stdout_of};

use crate::sites::{Site, Sites};

/// See [`Instruction::is_for_qemu`].
pub const FOR_QEMU: &str = "ldar xzr";

#[derive(Clone, Copy, PartialEq)]
pub enum Cpu {
    /// Armv8.0, the target's default.
    Baseline,
    /// Has `ldapr` and the LSE atomics, which the compiler then uses.
    Neoverse,
}

impl Cpu {
    pub fn name(self) -> &'static str {
        match self {
            Self::Baseline => "armv8.0",
            Self::Neoverse => "neoverse-n1",
        }
    }
}

#[derive(Clone)]
pub struct Instruction {
    pub address: u64,
    pub mnemonic: String,
    pub operands: String,
    /// Set for an ordering instruction that comes from the protocol.
    pub site: Option<Site>,
}

impl Instruction {
    pub fn orders_memory(&self) -> bool {
        ["lda", "stl", "dmb", "dsb", "casa", "casl"]
            .iter()
            .any(|prefix| self.mnemonic.starts_with(prefix))
    }

    /// Whether it is the discarded load that QEMU needs between `stlr` and `ldar`, and Arm does not.
    pub fn is_for_qemu(&self) -> bool {
        self.to_string().starts_with(FOR_QEMU)
    }

    /// The instruction without its registers.
    pub fn kind(&self) -> String {
        if self.is_for_qemu() {
            FOR_QEMU.into()
        } else if self.operands.contains('[') {
            self.mnemonic.clone()
        } else {
            self.to_string()
        }
    }

    /// Where it may jump to, if it is a direct branch or call.
    pub fn target(&self) -> Option<u64> {
        let is_branch = ["b", "bl", "cbz", "cbnz", "tbz", "tbnz"].contains(&&*self.mnemonic)
            || self.mnemonic.starts_with("b.");
        u64::from_str_radix(self.operands.rsplit(' ').next()?, 16).ok().filter(|_| is_branch)
    }

    pub fn falls_through(&self) -> bool {
        !["b", "ret", "br", "brk"].contains(&&*self.mnemonic)
    }
}

impl Display for Instruction {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(format!("{} {}", self.mnemonic, self.operands).trim_end())
    }
}

pub struct Program {
    pub cpu: Cpu,
    pub name: String,
    /// In the order of their addresses.
    code: Vec<Instruction>,
    /// The addresses of each function. The compiler makes one of two that are the same.
    functions: BTreeMap<String, Range<u64>>,
    /// The words of `.rodata`, which holds the wakers' table of functions.
    pub constants: BTreeMap<u64, u64>,
}

impl Program {
    /// The `async` feature changes every publish, so it is a build of its own.
    pub fn build(cpu: Cpu, is_async: bool) -> Result<Self> {
        let mut cargo = firmware_cargo("build --release --package probes");
        let mut name = String::from(cpu.name());
        if cpu == Cpu::Neoverse {
            cargo.env("RUSTFLAGS", "-Ctarget-cpu=neoverse-n1");
        }
        if is_async {
            cargo.arg("--features=async");
            name += "+async";
        }
        let image = build(&mut cargo, &format!("probes-{name}"))?;
        let objdump = |options: &[&str]| {
            stdout_of(command("aarch64-linux-gnu-objdump").args(options).arg(&image))
        };
        let listing = objdump(&["-tdl", "--inlines", "--no-show-raw-insn"])?;
        let mut program = Self::parse(cpu, name, &listing, &Sites::read()?);
        program.constants = objdump(&["-s", "-j.rodata"])?.lines().flat_map(words).collect();
        Ok(program)
    }

    /// One function, `probe`, at address 0. `code` has `; ` between its instructions.
    #[cfg(test)]
    pub fn of(code: &str) -> Self {
        let line = |(index, text): (usize, &str)| {
            format!("{:x}:\t{}\n", 4 * index, text.replacen(' ', "\t", 1))
        };
        let lines: String = code.split("; ").enumerate().map(line).collect();
        let listing = format!("0 g F .text\tff probe\n{lines}");
        Self::parse(Cpu::Baseline, "test".into(), &listing, &Sites::default())
    }

    fn parse(cpu: Cpu, name: String, listing: &str, sites: &Sites) -> Self {
        let (code, functions, constants) = Default::default();
        let mut program = Self { cpu, name, code, functions, constants };
        // The innermost line of the protocol that the coming instructions were inlined from.
        let (mut origin, mut is_new_location) = (None, true);
        for line in listing.lines() {
            if let Some((name, addresses)) = parse_symbol(line) {
                program.functions.insert(name.into(), addresses);
            } else if let Some(mut instruction) = parse_instruction(line) {
                instruction.site = origin
                    .filter(|_| instruction.orders_memory())
                    .and_then(|(file, line)| sites.at(file, line).cloned());
                program.code.push(instruction);
                is_new_location = true;
            } else {
                if std::mem::take(&mut is_new_location) {
                    origin = None;
                }
                origin = origin.or(parse_location(line));
            }
        }
        program
    }

    pub fn function(&self, name: &str) -> Result<&[Instruction]> {
        let range =
            self.functions.get(name).with_context(|| format!("the probes have no `{name}`"))?;
        let index = |address| self.code.partition_point(|it| it.address < address);
        Ok(&self.code[index(range.start)..index(range.end)])
    }

    pub fn at(&self, address: u64) -> Result<&Instruction> {
        let index = self.code.binary_search_by_key(&address, |it| it.address).ok();
        Ok(&self.code[index.with_context(|| format!("a probe jumps to {address:#x}"))?])
    }
}

fn parse_symbol(line: &str) -> Option<(&str, Range<u64>)> {
    let (before, after) = line.split_once(" F .text\t")?;
    let number = |text: &str| u64::from_str_radix(text.split(' ').next()?, 16).ok();
    Some((after.rsplit(' ').next()?, number(before)?..number(before)? + number(after)?))
}

fn parse_location(line: &str) -> Option<(&str, usize)> {
    let (file, rest) = line.split_once("src/protocol/")?.1.split_once(':')?;
    Some((file, rest.split(' ').next()?.parse().ok()?))
}

fn parse_instruction(line: &str) -> Option<Instruction> {
    let (address, text) = line.split_once(":\t")?;
    let text = text.split(['<', '/']).next()?.trim();
    let (mnemonic, operands) = text.split_once('\t').unwrap_or((text, ""));
    let address = u64::from_str_radix(address.trim(), 16).ok()?;
    Some(Instruction { address, mnemonic: mnemonic.into(), operands: operands.into(), site: None })
}

/// The addresses and values of the two words in a line of `objdump -s`.
fn words(line: &str) -> impl Iterator<Item = (u64, u64)> {
    let fields = line.split_whitespace().take(5);
    let numbers: Vec<_> = fields.map_while(|it| u64::from_str_radix(it, 16).ok()).collect();
    (0..2).filter_map(move |index| {
        let bytes = numbers.get(2 * index + 1)? << 32 | numbers.get(2 * index + 2)?;
        Some((numbers[0] + 8 * index as u64, bytes.swap_bytes()))
    })
}
