//! What a hot path may contain, and how long it may be.

use anyhow::{Context, Result, ensure};

use crate::disassembly::Instruction;

/// The limits are in instructions over a bare load.
pub enum Shape {
    /// No call.
    Inlined,
    /// No call, no loop and no read-modify-write, and a limit on the usual path.
    Read(usize),
    /// The same, but for one exchange off the usual path, whose exclusive pair may repeat.
    ReadWithSlowPath { usual: usize, longest: usize },
}

/// A load and a `ret`.
const BARE_LOAD: usize = 2;

impl Shape {
    /// For a read, returns what it costs.
    pub fn check(&self, code: &[Instruction]) -> Result<Option<String>> {
        let inside = code[0].address..=code[code.len() - 1].address;
        for instruction in code {
            let is_call = ["bl", "blr", "br"].contains(&&*instruction.mnemonic)
                || instruction.target().is_some_and(|to| !inside.contains(&to));
            ensure!(!is_call, "`{instruction}` is a call");
        }
        let (most_usual, most_longest) = match *self {
            Self::Inlined => return Ok(None),
            Self::Read(usual) => (usual, None),
            Self::ReadWithSlowPath { usual, longest } => (usual, Some(longest)),
        };
        // The compiler puts the usual path first.
        let straight = code.iter().take_while(|it| it.falls_through()).count();
        ensure!(code[straight].mnemonic == "ret", "the usual path jumps");
        let plain = if most_longest.is_some() { &code[..straight] } else { code };
        if let Some(instruction) = plain.iter().find(|it| is_read_modify_write(it)) {
            anyhow::bail!("`{instruction}` is a read-modify-write");
        }
        let (usual, longest) = (straight + 1 - BARE_LOAD, longest_from(code, &[0])? - BARE_LOAD);
        for (count, most) in [(usual, most_usual), (longest, most_longest.unwrap_or(longest))] {
            ensure!(
                count <= most,
                "it has grown to {count} instructions over a bare load, from {most}"
            );
        }
        Ok(Some(format!("over a bare load: {usual} on the usual path, {longest} on the longest")))
    }
}

fn is_read_modify_write(instruction: &Instruction) -> bool {
    ["ldx", "ldax", "stx", "stlx", "cas", "swp", "ldadd", "ldclr", "ldeor", "ldset"]
        .iter()
        .any(|prefix| instruction.mnemonic.starts_with(prefix))
}

/// The instructions on the longest way from the end of `path` to a `ret`, if no store-exclusive
/// fails. Any other loop is an error.
fn longest_from(code: &[Instruction], path: &[usize]) -> Result<usize> {
    let (&index, before) = path.split_last().expect("a path has a start");
    let instruction = code.get(index).context("it runs past its end")?;
    ensure!(!before.contains(&index), "`{instruction}` is in a loop");
    let is_retry = instruction.mnemonic == "cbnz"
        && before.last().is_some_and(|&last| code[last].mnemonic == "stxr");
    let jump = instruction.target().filter(|_| !is_retry);
    let jump = jump.and_then(|to| code.iter().position(|other| other.address == to));
    let mut longest = 0;
    for next in jump.into_iter().chain(instruction.falls_through().then_some(index + 1)) {
        longest = longest.max(longest_from(code, &[path, &[next]].concat())?);
    }
    Ok(longest + 1)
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

    #[test]
    fn each_rule_can_fail() {
        let loose = || Shape::ReadWithSlowPath { usual: 9, longest: 9 };
        for (shape, code, complaint) in [
            (Shape::ReadWithSlowPath { usual: 1, longest: 6 }, SLOW_PATH, "grown to 2"),
            (Shape::ReadWithSlowPath { usual: 2, longest: 5 }, SLOW_PATH, "grown to 6"),
            (Shape::Read(9), SLOW_PATH, "read-modify-write"),
            (loose(), "casa x1, x2, [x0]; ret", "read-modify-write"),
            (loose(), &SLOW_PATH.replace("b 8", "b 0"), "in a loop"),
            (Shape::Inlined, "b 100", "a call"),
        ] {
            let error = check(shape, code).unwrap_err().to_string();
            assert!(error.contains(complaint), "{code}: {error}");
        }
    }
}
