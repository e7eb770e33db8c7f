//! What a hot path may contain, and how long it may be.

use anyhow::{Context, Result, ensure};

use crate::disassembly::Instruction;

/// A read's limits are in instructions over a bare load.
pub enum Shape {
    /// No call.
    Inlined,
    /// No call, no loop and no read-modify-write, and limits on the usual and the longest path.
    Read { usual: usize, longest: usize },
    /// The same, but for one exchange off the usual path, whose exclusive pair may repeat.
    ReadWithSlowPath { usual: usize, longest: usize },
    /// No call, and a limit on a write that does not wait, and that loads each slot with one `ldar`.
    Scan { fixed: usize, per_slot: usize },
}

/// A load and a `ret`.
const BARE_LOAD: usize = 2;

impl Shape {
    /// Returns what it costs, if it has a limit.
    pub fn check(&self, code: &[Instruction]) -> Result<Option<String>> {
        let inside = code[0].address..=code[code.len() - 1].address;
        for instruction in code {
            let is_call = ["bl", "blr", "br"].contains(&&*instruction.mnemonic)
                || instruction.target().is_some_and(|to| !inside.contains(&to));
            ensure!(!is_call, "`{instruction}` is a call");
        }
        let (most_usual, most_longest) = match *self {
            Self::Inlined => return Ok(None),
            Self::Scan { fixed, per_slot } => return check_scan(code, fixed, per_slot).map(Some),
            Self::Read { usual, longest } | Self::ReadWithSlowPath { usual, longest } => {
                (usual, longest)
            }
        };
        // The compiler puts the usual path first.
        let straight = code.iter().take_while(|it| it.falls_through()).count();
        ensure!(code[straight].mnemonic == "ret", "the usual path jumps");
        let plain = if matches!(self, Self::Read { .. }) { code } else { &code[..straight] };
        if let Some(instruction) = plain.iter().find(|it| is_read_modify_write(it)) {
            anyhow::bail!("`{instruction}` is a read-modify-write");
        }
        let longest = longest_from(code, &[0], None)?.context("it never returns")?;
        let (usual, longest) = (straight + 1 - BARE_LOAD, longest - BARE_LOAD);
        for (count, most) in [(usual, most_usual), (longest, most_longest)] {
            ensure!(
                count <= most,
                "it has grown to {count} instructions over a bare load, from {most}"
            );
        }
        Ok(Some(format!("over a bare load: {usual} on the usual path, {longest} on the longest")))
    }
}

/// Each slot after the first is one more round of the same loop, so a few show the rule.
fn check_scan(code: &[Instruction], fixed: usize, per_slot: usize) -> Result<String> {
    let longest = |slots| longest_from(code, &[0], Some(slots))?.context("it has no such scan");
    let (one, two, three) = (longest(1)?, longest(2)?, longest(3)?);
    let each = (two - one).max(three - two);
    let once = one.saturating_sub(each);
    ensure!(
        once <= fixed && each <= per_slot,
        "it has grown to {once} + {each} R instructions, from {fixed} + {per_slot} R"
    );
    Ok(format!("with R slots: {once} + {each} R on the longest path"))
}

fn is_read_modify_write(instruction: &Instruction) -> bool {
    ["ldx", "ldax", "stx", "stlx", "cas", "swp", "ldadd", "ldclr", "ldeor", "ldset"]
        .iter()
        .any(|prefix| instruction.mnemonic.starts_with(prefix))
}

/// The instructions on the longest way from the end of `path` to a `ret`, if no store-exclusive
/// fails. With `slots`, it must make that many more `ldar`s, and each may start a new round of a
/// loop. Any other loop is an error.
fn longest_from(
    code: &[Instruction],
    path: &[usize],
    slots: Option<usize>,
) -> Result<Option<usize>> {
    let (&index, before) = path.split_last().expect("a path has a start");
    let instruction = code.get(index).context("it runs past its end")?;
    let (path, slots) = match (&*instruction.mnemonic, slots) {
        ("ret", None | Some(0)) => return Ok(Some(1)),
        // A write that waits spins on `isb`.
        ("ret" | "isb", Some(_)) | ("ldar", Some(0)) => return Ok(None),
        ("ldar", Some(left)) => (&[index][..], Some(left - 1)),
        _ if before.contains(&index) => anyhow::bail!("`{instruction}` is in a loop"),
        _ => (path, slots),
    };
    let previous = before.last().map(|&last| &code[last]);
    let is_retry =
        instruction.mnemonic == "cbnz" && previous.is_some_and(|it| it.mnemonic == "stxr");
    let jump = instruction.target().filter(|_| !is_retry);
    let jump = jump.and_then(|to| code.iter().position(|other| other.address == to));
    let goes_on =
        instruction.falls_through() && !previous.is_some_and(|it| forces_jump(it, instruction));
    let mut longest = None;
    for next in jump.into_iter().chain(goes_on.then_some(index + 1)) {
        longest = longest.max(longest_from(code, &[path, &[next]].concat(), slots)?);
    }
    Ok(longest.map(|rest| rest + 1))
}

/// After an exchange that succeeds, the compiler sets a flag and tests it at once.
fn forces_jump(first: &Instruction, second: &Instruction) -> bool {
    let flag = first.operands.strip_suffix(", #0x1").filter(|_| first.mnemonic == "mov");
    flag.is_some_and(|flag| second.to_string().starts_with(&format!("tbnz {flag}, #0,")))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::disassembly::Program;

    fn check(shape: Shape, code: &str) -> Result<Option<String>> {
        shape.check(Program::of(code).function("probe")?)
    }

    const SLOW_PATH: &str = "ldar x1, [x0]; cbnz x1, 10; ldr x0, [x1]; ret; \
        ldaxr x1, [x0]; stxr w2, x1, [x0]; cbnz w2, 10; b 8";

    #[test]
    fn the_longest_path_takes_the_exchange_once() {
        let cost =
            check(Shape::ReadWithSlowPath { usual: 2, longest: 6 }, SLOW_PATH).unwrap().unwrap();
        assert_eq!(cost, "over a bare load: 2 on the usual path, 6 on the longest");
    }

    const SCAN: &str = "ldar x1, [x0]; cbz x1, 14; mov w2, #0x1; tbnz w2, #0, 14; nop; \
        b.ne 0; cbnz x3, 24; isb; b 0; ret";

    #[test]
    fn a_scan_pays_for_each_slot_and_does_not_wait() {
        let cost = check(Shape::Scan { fixed: 2, per_slot: 5 }, SCAN).unwrap().unwrap();
        assert_eq!(cost, "with R slots: 2 + 5 R on the longest path");
    }

    #[test]
    fn each_rule_can_fail() {
        let loose = || Shape::ReadWithSlowPath { usual: 9, longest: 9 };
        for (shape, code, complaint) in [
            (Shape::ReadWithSlowPath { usual: 1, longest: 6 }, SLOW_PATH, "grown to 2"),
            (Shape::ReadWithSlowPath { usual: 2, longest: 5 }, SLOW_PATH, "grown to 6"),
            (Shape::Read { usual: 9, longest: 9 }, SLOW_PATH, "read-modify-write"),
            (Shape::Read { usual: 0, longest: 1 }, "cbnz x1, 8; ret; nop; nop; ret", "grown to 2"),
            (loose(), "casa x1, x2, [x0]; ret", "read-modify-write"),
            (loose(), &SLOW_PATH.replace("b 8", "b 0"), "in a loop"),
            (Shape::Scan { fixed: 1, per_slot: 5 }, SCAN, "grown to 2 + 5 R"),
            (Shape::Scan { fixed: 2, per_slot: 5 }, &SCAN.replace("#0x1", "#0x0"), "2 + 6 R"),
            (Shape::Inlined, "b 100", "a call"),
        ] {
            let error = check(shape, code).unwrap_err().to_string();
            assert!(error.contains(complaint), "{code}: {error}");
        }
    }
}
