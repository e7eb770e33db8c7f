//! Weakens each ordering in turn, and requires a race.

use std::collections::BTreeMap;
use std::fs;

use anyhow::{Context, Result, bail, ensure};
use tools::root;

use crate::disassembly::{FOR_QEMU, Instruction};
use crate::herd::in_parallel;
use crate::litmus::Litmus;
use crate::scenarios::Passed;
use crate::sites::{Site, Sites};

const TABLE: &str = "verify/herd7/orderings.md";

/// Weaker forms in which no test finds a race, and why the ordering stays as it is.
const KEPT_ANYWAY: &[(&str, &str, &str)] = &[
    ("scan barrier", "nop", "QEMU on x86 lets `ldar` pass `stlr`, and so does Rust's model"),
    ("register barrier", "dmb ishst", "Rust has no such fence, and needs a full one here"),
    ("reuse waker slot", "ldr", "a branch keeps the stores behind it on Arm, but not in Rust"),
    ("listen barrier", "dmb ishld", "Rust's model needs a full one if several cores ring"),
];

/// An instruction's weaker forms, the weakest first.
fn weaker(instruction: &str) -> Result<&'static [&'static str]> {
    Ok(match instruction {
        "ldar" => &["ldr"],
        "ldaxr" => &["ldxr"],
        "stlr" => &["str"],
        "stlxr" => &["stxr"],
        "dmb ishld" | "dmb ishst" => &["nop"],
        FOR_QEMU => &["nop"],
        "dmb ish" => &["nop", "dmb ishld", "dmb ishst"],
        _ => bail!("no weaker form of `{instruction}` is known"),
    })
}

/// The instructions of one kind that come from one site, and the tests that run them.
struct Ordering<'a> {
    site: &'a Site,
    instruction: String,
    tests: Vec<&'a Passed<'a>>,
}

pub fn check(tests: &[Passed<'_>]) -> Result<()> {
    let mut found: BTreeMap<_, Vec<&Passed<'_>>> = BTreeMap::new();
    for passed in tests {
        for instruction in passed.test.orderings() {
            let site = instruction.site.as_ref().with_context(|| {
                format!(
                    "`{instruction}` in \"{}\" has no `// [name] pairs with` comment in src/protocol/",
                    passed.scenario.name
                )
            })?;
            found.entry((site, instruction.kind())).or_default().push(passed);
        }
    }
    for site in Sites::read()?.iter() {
        let is_run = found.keys().any(|(other, _)| *other == site);
        ensure!(is_run, "no test runs an ordering instruction for [{}]", site.name);
    }
    let orderings = found.into_iter().map(|((site, instruction), mut tests)| {
        tests.dedup_by_key(|passed| passed.scenario.name);
        tests.sort_by_key(|passed| !passed.scenario.needs.contains(&&*site.name));
        Ordering { site, instruction, tests }
    });

    let table = String::from(
        "| Ordering | Instruction | Pairs with | Weakened to | What breaks |\n|---|---|---|---|---|\n",
    ) + &in_parallel(&Vec::from_iter(orderings), Ordering::rows)?.concat();
    print!("{table}");
    let recorded = fs::read_to_string(root().join(TABLE))?;
    ensure!(recorded.contains(&table), "{TABLE} should have the table above");
    Ok(())
}

impl<'a> Ordering<'a> {
    /// One row for each run of weaker forms that break the same thing.
    fn rows(&self) -> Result<String> {
        let Site { name, pairs_with, .. } = self.site;
        let mut results: Vec<(String, String)> = Vec::new();
        for form in weaker(&self.instruction)? {
            let breaks = match results.first() {
                // What is safe without the barrier is safe with half of it.
                Some((_, nothing)) if self.reason("nop").is_some() => nothing.clone(),
                _ => self.what_breaks(form)?,
            };
            results.push((format!("`{form}`"), breaks));
        }
        let row = |same: &[(String, String)]| {
            let forms: Vec<_> = same.iter().map(|(form, _)| &**form).collect();
            let (partners, forms) = (pairs_with.join(", "), forms.join(", "));
            format!("| {name} | `{}` | {partners} | {forms} | {} |\n", self.instruction, same[0].1)
        };
        Ok(results.chunk_by(|first, second| first.1 == second.1).map(row).collect())
    }

    fn reason(&self, form: &str) -> Option<&'static str> {
        let entry = KEPT_ANYWAY.iter().find(|entry| (entry.0, entry.1) == (&self.site.name, form));
        entry.map(|entry| entry.2)
    }

    fn what_breaks(&self, form: &str) -> Result<String> {
        let name = &self.site.name;
        if self.instruction == FOR_QEMU {
            return Ok("nothing: every test leaves it out; QEMU on x86 needs it".into());
        }
        for passed in &self.tests {
            let test = passed.scenario.name;
            if passed.races_as(&self.weakened(&passed.test, form))? {
                ensure!(
                    self.reason(form).is_none(),
                    "[{name}] is needed by \"{test}\" after all: take it out of KEPT_ANYWAY"
                );
                return Ok(format!("a race in \"{test}\""));
            }
        }
        let reason = self.reason(form).with_context(|| {
            format!("[{name}] as `{form}` gives no race: weaken it, or say why not in KEPT_ANYWAY")
        })?;
        Ok(format!("nothing in these tests; {reason}"))
    }

    fn weakened(&self, test: &Litmus<'a>, form: &str) -> Litmus<'a> {
        let is_ours =
            |it: &Instruction| it.site.as_ref() == Some(self.site) && it.kind() == self.instruction;
        test.weakened(
            &format!("with {} {form}", self.site.name),
            is_ours,
            (&self.instruction, form),
        )
    }
}
