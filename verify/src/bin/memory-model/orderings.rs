//! Weakens each ordering in turn, and requires a race.

use std::collections::BTreeMap;
use std::fs;

use anyhow::{Context, Result, bail, ensure};
use verify::root;

use crate::disassembly::{Instruction, Site, sites_in_source};
use crate::herd::in_parallel;
use crate::litmus::Litmus;
use crate::scenarios::Scenario;

/// Orderings that Arm's model does not need, and why they stay.
const KEPT_ANYWAY: &[(&str, &str)] =
    &[("flip barrier", "QEMU on x86 lets `ldar` pass `stlr`, and so does Rust's model")];

/// The weaker forms of an instruction: a label, a mnemonic, and new operands if they change.
fn weaker(
    instruction: &Instruction,
) -> Result<&'static [(&'static str, &'static str, Option<&'static str>)]> {
    Ok(match &*instruction.mnemonic {
        "ldar" => &[("ldr", "ldr", None)],
        "ldaxr" => &[("ldxr", "ldxr", None)],
        "stlr" => &[("str", "str", None)],
        "dmb" => &[
            ("nop", "nop", Some("")),
            ("dmb ishld", "dmb", Some("ishld")),
            ("dmb ishst", "dmb", Some("ishst")),
        ],
        _ => bail!("no weaker form of `{instruction}` is known"),
    })
}

pub fn check(tests: &[(&Scenario, Litmus)]) -> Result<()> {
    // For each site: one of its instructions, and the tests that run it.
    let mut sites: BTreeMap<&Site, (&Instruction, Vec<usize>)> = BTreeMap::new();
    for (index, (scenario, test)) in tests.iter().enumerate() {
        for instruction in test.orderings()? {
            let unnamed = || {
                format!(
                    "`{instruction}` in \"{}\" has no `// [name] pairs with` comment in src/protocol.rs",
                    scenario.name
                )
            };
            let (_, users) = sites
                .entry(instruction.site.as_ref().with_context(unnamed)?)
                .or_insert((instruction, Vec::new()));
            if !users.contains(&index) {
                users.push(index);
            }
        }
    }
    for site in sites_in_source()? {
        ensure!(
            sites.contains_key(&site),
            "no test runs an ordering instruction for [{}]",
            site.name
        );
    }

    let mut trials = Vec::new();
    for (&site, (instruction, users)) in &sites {
        trials.extend(weaker(instruction)?.iter().map(|form| (site, users, form)));
    }
    let races = in_parallel(&trials, |&(site, users, &(label, mnemonic, operands))| {
        for (scenario, test) in users.iter().map(|&index| &tests[index]) {
            let weaken = |instruction: &mut Instruction| {
                instruction.mnemonic = mnemonic.into();
                instruction.operands = operands.unwrap_or(&instruction.operands).into();
            };
            if test.races_with(site, label, weaken)? {
                return Ok(Some(scenario.name));
            }
        }
        Ok(None)
    })?;

    let mut table = String::from(
        "| Ordering | Instruction | Pairs with | Weakened to | What breaks |\n|---|---|---|---|---|\n",
    );
    for (&(site, _, (label, ..)), race) in trials.iter().zip(races) {
        let reason = KEPT_ANYWAY.iter().find(|(name, _)| *name == site.name);
        let breaks = match (race, reason) {
            (Some(test), None) => format!("a race in \"{test}\""),
            (None, Some((_, reason))) => format!("nothing on Arm; {reason}"),
            (None, None) => bail!(
                "[{}] as `{label}` gives no race: remove it, or say why in KEPT_ANYWAY",
                site.name
            ),
            (Some(test), Some(_)) => bail!(
                "[{}] is needed by \"{test}\" after all: take it out of KEPT_ANYWAY",
                site.name
            ),
        };
        let instruction = sites[site].0;
        let shown = if instruction.mnemonic == "dmb" {
            instruction.to_string()
        } else {
            instruction.mnemonic.clone()
        };
        table += &format!(
            "| {} | `{shown}` | {} | `{label}` | {breaks} |\n",
            site.name,
            site.pairs_with.join(", ")
        );
    }
    print!("{table}");
    let manual = fs::read_to_string(root().join("docs/verification.md"))?;
    ensure!(manual.contains(&table), "docs/verification.md should have the table above");
    Ok(())
}
