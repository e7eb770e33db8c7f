//! The committed disassembly of the hot paths, and the rules that it must keep.

mod shape;

use std::fs;

use anyhow::{Context, Result, ensure};
use tools::root;

use self::shape::Shape;
use crate::disassembly::{Instruction, Program};

const FILE: &str = "verify/herd7/hot-paths.txt";

const ENTER: &str = "stlr [announce], ldar xzr [enter barrier], ldar [select], stlr [leave]";
const ENTER_WITH_SPARES: &str = "stlr [announce], ldar xzr [confirm barrier], ldar [confirm], stlr [leave], stlr [request help], ldar xzr [request barrier], ldar [reload], ldaxr [cancel request]";
const COPY: &str = "ldar [load count], dmb ishld [copy barrier], ldar [recheck count]";

/// Each function, and its ordering instructions in the order that they first appear. These are
/// stated here so that regenerating the file cannot excuse a change.
const HOT_PATHS: &[(&str, Shape, &str)] = &[
    ("hot_bare_load", Shape::Read { usual: 0, longest: 0 }, ""),
    ("hot_read", Shape::Read { usual: 8, longest: 8 }, ENTER),
    ("hot_read_of_an_odd_size", Shape::Read { usual: 9, longest: 9 }, ENTER),
    (
        "hot_refresh",
        Shape::Read { usual: 6, longest: 13 },
        "ldar [refresh load], stlr [refresh store]",
    ),
    ("hot_drop_guard", Shape::Read { usual: 1, longest: 1 }, "stlr [leave]"),
    (
        "hot_try_read",
        Shape::Inlined,
        "ldar [test slot], ldaxr [claim], stlxr [claim], ldar xzr [enter barrier], ldar [select], stlr [leave]",
    ),
    ("hot_update", Shape::Inlined, "ldar [scan], stlr [publish], dmb ish [publish barrier], wfe"),
    ("hot_wait_for_newer", Shape::Inlined, "wfe"),
    (
        "hot_lock_writer",
        Shape::Inlined,
        "ldaxr [lock writer], stlr [unlock writer], wfe, ldar, stlr, dsb ish, sev",
    ),
    ("hot_spare_read", Shape::ReadWithSlowPath { usual: 9, longest: 19 }, ENTER_WITH_SPARES),
    (
        "hot_spare_read_of_an_odd_size",
        Shape::ReadWithSlowPath { usual: 11, longest: 21 },
        ENTER_WITH_SPARES,
    ),
    (
        "hot_spare_read_of_many_copies",
        Shape::ReadWithSlowPath { usual: 10, longest: 20 },
        ENTER_WITH_SPARES,
    ),
    (
        "hot_spare_refresh",
        Shape::ReadWithSlowPath { usual: 6, longest: 25 },
        "stlr [announce], ldar xzr [confirm barrier], ldar [confirm], stlr [request help], ldar xzr [request barrier], ldar [reload], ldaxr [cancel request]",
    ),
    ("hot_spare_drop_guard", Shape::Read { usual: 1, longest: 1 }, "stlr [leave]"),
    (
        "hot_spare_try_read",
        Shape::Inlined,
        "ldar [test slot], ldaxr [claim], stlxr [claim], ldar xzr [confirm barrier], ldar [confirm], stlr [leave], stlr [request help], ldar xzr [request barrier], ldar [reload], ldaxr [cancel request]",
    ),
    (
        "hot_spare_update",
        Shape::Scan { fixed: 38, per_slot: 19 },
        "dmb ish [scan barrier], ldar [spare scan], ldaxr [help], stlr [spare publish]",
    ),
    (
        "hot_push",
        Shape::Read { usual: 10, longest: 10 },
        "dmb ishst [overwrite barrier], stlr [push]",
    ),
    ("hot_try_next", Shape::Read { usual: 18, longest: 63 }, COPY),
    ("hot_latest", Shape::Read { usual: 20, longest: 20 }, COPY),
    ("hot_push_ref", Shape::Inlined, "dmb ishst [overwrite barrier], stlr [push]"),
    ("hot_ring", Shape::Read { usual: 1, longest: 1 }, "dmb ish [ring barrier]"),
];

pub fn write(program: &Program) -> Result<()> {
    fs::write(root().join(FILE), listing(program)?)?;
    println!("wrote {FILE}");
    Ok(())
}

pub fn check(program: &Program) -> Result<()> {
    let pinned = fs::read_to_string(root().join(FILE))?;
    for (name, shape, expected) in HOT_PATHS {
        let code = program.function(name)?;
        let found = orderings(code);
        ensure!(
            found == *expected,
            "{name} has the orderings\n  {found}\nbut needs\n  {expected}\nWithout them there is a race, on Arm or under QEMU."
        );
        ensure!(
            pinned.contains(&heading(name, code)),
            "{FILE} is out of date: run `./dev verify --pin`"
        );
        if let Some(cost) = shape.check(code).with_context(|| format!("in {name}"))? {
            println!("{name:<34} {cost}");
        }
    }
    println!(
        "the orderings are as pinned; no read has grown, and only a request for help has a read-modify-write or a loop"
    );
    if pinned != listing(program)? {
        println!(
            "note: other instructions or registers differ from {FILE}; `./dev verify --pin` updates it"
        );
    }
    Ok(())
}

fn site_of(instruction: &Instruction) -> String {
    instruction.site.as_ref().map(|site| format!(" [{}]", site.name)).unwrap_or_default()
}

/// Without registers, and without the repeats that come from unrolling.
fn orderings(code: &[Instruction]) -> String {
    let mut found = Vec::new();
    for instruction in
        code.iter().filter(|it| it.orders_memory() || ["wfe", "sev"].contains(&&*it.mnemonic))
    {
        let text = instruction.kind() + &site_of(instruction);
        if !found.contains(&text) {
            found.push(text);
        }
    }
    found.join(", ")
}

fn heading(name: &str, code: &[Instruction]) -> String {
    format!("\n{name}: {}", orderings(code)).trim_end().to_owned() + "\n"
}

fn listing(program: &Program) -> Result<String> {
    let mut text = String::from(
        "# verify/herd7/probes/src/hot_paths.rs, compiled for Armv8.0. Written by `./dev verify --pin`.\n",
    );
    for (name, shape, _) in HOT_PATHS {
        let code = program.function(name)?;
        text += &heading(name, code);
        if let Some(cost) = shape.check(code).with_context(|| format!("in {name}"))? {
            text += &format!("  # {cost}\n");
        }
        for instruction in code {
            // Offsets instead of addresses, so that a change elsewhere changes nothing here.
            let mut operands = instruction.operands.clone();
            if let Some(target) = instruction.target() {
                operands = operands.replace(
                    &format!("{target:x}"),
                    &format!("{:02x}", target.wrapping_sub(code[0].address)),
                );
            } else if instruction.mnemonic.starts_with("adr") {
                operands = format!("{}, <symbol>", operands.split(',').next().unwrap_or(""));
            }
            let offset = instruction.address - code[0].address;
            text += format!(
                "  {offset:02x}  {:<7}{operands:<28}{}",
                instruction.mnemonic,
                site_of(instruction)
            )
            .trim_end();
            text += "\n";
        }
    }
    Ok(text)
}
