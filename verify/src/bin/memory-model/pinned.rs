//! The committed disassembly of the hot paths, and the rules that it must keep.

use std::fs;

use anyhow::{Result, ensure};
use verify::root;

use crate::disassembly::{Instruction, Program};

const FILE: &str = "verify/hot-paths.txt";

enum Shape {
    /// No call, no loop and no read-modify-write; at most this many instructions over a bare load
    /// on the straight path.
    Read(usize),
    /// No call.
    Inlined,
}

/// Each function, and its ordering instructions in the order that they first appear. These are
/// stated here so that regenerating the file cannot excuse a change.
const HOT_PATHS: &[(&str, Shape, &str)] = &[
    ("hot_bare_load", Shape::Read(0), ""),
    (
        "hot_read",
        Shape::Read(8),
        "stlr [announce], dmb ish [enter barrier], ldar [select], stlr [leave]",
    ),
    (
        "hot_read_of_an_odd_size",
        Shape::Read(9),
        "stlr [announce], dmb ish [enter barrier], ldar [select], stlr [leave]",
    ),
    ("hot_refresh", Shape::Read(6), "ldar [follow], stlr [advance]"),
    ("hot_drop_guard", Shape::Read(1), "stlr [leave]"),
    (
        "hot_try_read",
        Shape::Inlined,
        "ldar [pass over], ldaxr [claim], dmb ish [enter barrier], ldar [select], stlr [leave]",
    ),
    ("hot_update", Shape::Inlined, "ldar [scan], wfe, stlr [flip], dmb ish [flip barrier]"),
    ("hot_wait_for_newer", Shape::Inlined, "wfe"),
    (
        "hot_lock_writer",
        Shape::Inlined,
        "ldaxr [take seat], stlr [leave seat], wfe, ldar, stlr, dsb ish, sev",
    ),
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
        check_shape(code, shape).map_err(|error| error.context(format!("in {name}")))?;
    }
    println!(
        "the orderings are as pinned; reads have no call, loop or read-modify-write, and have not grown"
    );
    if pinned != listing(program)? {
        println!(
            "note: other instructions or registers differ from {FILE}; `./dev verify --pin` updates it"
        );
    }
    Ok(())
}

fn check_shape(code: &[Instruction], shape: &Shape) -> Result<()> {
    let inside = code[0].address..=code[code.len() - 1].address;
    for (index, instruction) in code.iter().enumerate() {
        let is_call = ["bl", "blr", "br"].contains(&&*instruction.mnemonic)
            || instruction.target().is_some_and(|to| !inside.contains(&to));
        ensure!(!is_call, "`{instruction}` is a call");
        if let Shape::Read(_) = shape {
            let atomics =
                ["ldx", "ldax", "stx", "stlx", "cas", "swp", "ldadd", "ldclr", "ldeor", "ldset"];
            ensure!(
                !atomics.iter().any(|prefix| instruction.mnemonic.starts_with(prefix)),
                "`{instruction}` is a read-modify-write"
            );
            ensure!(!can_return_to(code, index), "`{instruction}` is in a loop");
        }
    }
    if let Shape::Read(most) = shape {
        // All before the first `ret`, less the load itself.
        let added = code.iter().take_while(|instruction| instruction.falls_through()).count() - 1;
        ensure!(
            added <= *most,
            "it has grown to {added} instructions over a bare load, from {most}"
        );
    }
    Ok(())
}

fn can_return_to(code: &[Instruction], start: usize) -> bool {
    let successors = |index: usize| {
        let jump = code[index]
            .target()
            .and_then(|to| code.iter().position(|instruction| instruction.address == to));
        jump.into_iter()
            .chain(Some(index + 1).filter(|&next| code[index].falls_through() && next < code.len()))
    };
    let (mut seen, mut open) = (Vec::new(), Vec::from_iter(successors(start)));
    while let Some(index) = open.pop() {
        if !seen.contains(&index) {
            seen.push(index);
            open.extend(successors(index));
        }
    }
    seen.contains(&start)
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
        let has_registers = instruction.operands.contains('[');
        let text =
            if has_registers { instruction.mnemonic.clone() } else { instruction.to_string() }
                + &site_of(instruction);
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
        "# verify/probes/src/hot_paths.rs, compiled for Armv8.0. Written by `./dev verify --pin`.\n",
    );
    for (name, ..) in HOT_PATHS {
        let code = program.function(name)?;
        text += &heading(name, code);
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
