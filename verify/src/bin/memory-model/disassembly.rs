//! The probes, compiled and taken apart.

use std::collections::BTreeMap;
use std::fmt::{self, Display, Formatter};
use std::fs;

use anyhow::{Context, Result};
use verify::{build, command, firmware_cargo, root, stdout_of};

#[derive(Clone, Copy, PartialEq)]
pub enum Cpu {
    /// Armv8.0, the target's default.
    Baseline,
    /// Has `ldapr` and the LSE atomics, which the compiler then uses.
    Neoverse,
}

/// An ordering of `src/protocol.rs`, as the comment above it describes it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub line: usize,
    pub name: String,
    pub pairs_with: Vec<String>,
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

    /// Where it may jump to, if it is a direct branch.
    pub fn target(&self) -> Option<u64> {
        let is_branch = ["b", "cbz", "cbnz", "tbz", "tbnz"].contains(&&*self.mnemonic)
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
    pub name: &'static str,
    functions: BTreeMap<String, Vec<Instruction>>,
}

impl Program {
    pub fn build(cpu: Cpu) -> Result<Self> {
        let mut cargo = firmware_cargo("build --release --package probes");
        let name = match cpu {
            Cpu::Baseline => "armv8.0",
            Cpu::Neoverse => {
                cargo.env("RUSTFLAGS", "-Ctarget-cpu=neoverse-n1");
                "neoverse-n1"
            }
        };
        let image = build(&mut cargo, &format!("probes-{name}"))?;
        let mut objdump = command("aarch64-linux-gnu-objdump");
        let listing =
            stdout_of(objdump.args(["-dl", "--inlines", "--no-show-raw-insn"]).arg(image))?;
        let protocol = fs::read_to_string(root().join("src/protocol.rs"))?;
        Ok(Self { cpu, name, functions: parse(&listing, &protocol.lines().collect::<Vec<_>>()) })
    }

    pub fn function(&self, name: &str) -> Result<&[Instruction]> {
        self.functions
            .get(name)
            .map(Vec::as_slice)
            .with_context(|| format!("the probes have no function `{name}`"))
    }
}

fn parse(listing: &str, protocol: &[&str]) -> BTreeMap<String, Vec<Instruction>> {
    let mut functions: Vec<(String, Vec<Instruction>)> = Vec::new();
    // The innermost line of the protocol that the coming instructions were inlined from.
    let (mut protocol_line, mut is_new_location) = (None, true);
    for line in listing.lines() {
        if let Some((_, name)) = line.strip_suffix(">:").and_then(|line| line.split_once(" <")) {
            functions.push((name.into(), Vec::new()));
        } else if let Some(mut instruction) = parse_instruction(line) {
            instruction.site = protocol_line
                .filter(|_| instruction.orders_memory())
                .and_then(|line| site_at(protocol, line));
            functions.last_mut().expect("objdump names a function first").1.push(instruction);
            is_new_location = true;
        } else {
            if std::mem::take(&mut is_new_location) {
                protocol_line = None;
            }
            let number = line
                .split_once("src/protocol.rs:")
                .and_then(|(_, rest)| rest.split(' ').next()?.parse().ok());
            protocol_line = protocol_line.or(number);
        }
    }
    functions.into_iter().collect()
}

fn parse_instruction(line: &str) -> Option<Instruction> {
    let (address, text) = line.split_once(":\t")?;
    let text = text.split(['<', '/']).next()?.trim();
    let (mnemonic, operands) = text.split_once('\t').unwrap_or((text, ""));
    let address = u64::from_str_radix(address.trim(), 16).ok()?;
    Some(Instruction { address, mnemonic: mnemonic.into(), operands: operands.into(), site: None })
}

/// Reads the `// [name] pairs with [other]` above the statement that `line` is in.
fn site_at(protocol: &[&str], line: usize) -> Option<Site> {
    let above = protocol.get(..line.checked_sub(1)?)?.iter().enumerate().rev();
    above
        .take_while(|(_, text)| !text.ends_with([';', '{']))
        .find_map(|(index, text)| site(index + 1, text))
}

fn site(line: usize, text: &str) -> Option<Site> {
    let (name, rest) = text.trim().strip_prefix("// [")?.split_once("] pairs with ")?;
    let partners = rest
        .split([':', '.'])
        .next()?
        .split('[')
        .filter_map(|part| Some(part.split_once(']')?.0.into()));
    Some(Site { line, name: name.into(), pairs_with: partners.collect() })
}

/// Every ordering that the protocol's comments name.
pub fn sites_in_source() -> Result<Vec<Site>> {
    let protocol = fs::read_to_string(root().join("src/protocol.rs"))?;
    Ok(protocol.lines().zip(1..).filter_map(|(text, line)| site(line, text)).collect())
}
