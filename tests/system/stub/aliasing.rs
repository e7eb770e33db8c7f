//! What the compiler is told about a task's result.
//!
//! A `&mut` argument is exclusive until its function returns. So no function that is given a
//! task's result may let the owner go on. No run shows that reliably, but the LLVM IR does.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;

use tools::{firmware_cargo, scratch, stdout_of};

/// How many bytes the result in `returns_borrow.rs` makes `dereferenceable`.
const RESULT: &str = "(4321)";

/// Each function's text, by its symbol.
fn definitions(ir: &str) -> BTreeMap<&str, &str> {
    let texts = ir.split("\ndefine ").skip(1).map(|text| text.split_once("\n}").unwrap().0);
    texts.map(|text| (symbols(text).next().unwrap(), text)).collect()
}

fn symbols(text: &str) -> impl Iterator<Item = &str> {
    text.split('@').skip(1).filter_map(|rest| rest.split(['(', ',', ')', ' ', '\n']).next())
}

/// Whether it can reach an atomic store, or code compiled elsewhere that may have one.
fn may_signal<'a>(
    symbol: &'a str,
    functions: &BTreeMap<&str, &'a str>,
    visited: &mut BTreeSet<&'a str>,
) -> bool {
    let Some(text) = functions.get(symbol) else {
        return symbol.contains("bare_left_right_boot") || symbol.contains("atomic");
    };
    visited.insert(symbol)
        && (["store atomic", "atomicrmw", "cmpxchg"].iter().any(|store| text.contains(store))
            || symbols(text).any(|callee| may_signal(callee, functions, visited)))
}

#[test]
fn no_function_that_holds_a_result_lets_its_owner_go_on() {
    let path = scratch("returns_borrow.ll");
    // Only optimised builds have the attributes, and only unoptimised IR has every function.
    let mut cargo = firmware_cargo(
        "rustc --package test-firmware --bin returns_borrow -- \
         -Copt-level=1 -Cno-prepopulate-passes -Ccodegen-units=1",
    );
    stdout_of(cargo.arg(format!("--emit=llvm-ir={}", path.display()))).unwrap();
    let ir = fs::read_to_string(path).unwrap();
    let functions = definitions(&ir);
    let signals = |symbol| may_signal(symbol, &functions, &mut BTreeSet::new());

    let holders = functions.iter().filter(|(_, text)| {
        let arguments = text.lines().next().unwrap().split_once('@').unwrap().1;
        arguments
            .split(',')
            .any(|argument| argument.contains("noalias") && argument.contains(RESULT))
    });
    let (unsound, sound): (Vec<&str>, Vec<&str>) =
        holders.map(|(&symbol, _)| symbol).partition(|&symbol| signals(symbol));
    assert_eq!(unsound, [""; 0]);
    assert!(!sound.is_empty(), "the result was not found in the IR");
    assert!(functions.keys().any(|&symbol| signals(symbol)), "no signal was found in the IR");
}
