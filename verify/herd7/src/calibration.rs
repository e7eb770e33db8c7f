//! The textbook litmus tests, to show that the checker gives the known answers.

use anyhow::{Result, ensure};
use tools::{firmware_cargo, stdout_of};

use self::Access::{Load, Store};
use self::Between::{Dmb, Nothing, OneWayDmb, SecondLoad};
use crate::herd::{self, in_parallel};

#[derive(Clone, Copy)]
enum Access {
    Store(char, u8),
    /// With the value that it gets in the weak outcome.
    Load(char, u8),
}

struct Classic {
    name: &'static str,
    threads: &'static [&'static [Access]],
    /// Final values in the weak outcome.
    finally: &'static [(char, u8)],
    /// Whether the weak outcome is allowed, for each of [`COLUMNS`].
    allowed: &'static str,
}

/// The first three answers of the first six tests are from Abdulwahhab, Abdulla and Jacksi,
/// "A Comparative Analysis of Memory Models: SC, TSO, and ARM in Concurrent Programming" (2025).
#[rustfmt::skip]
const CLASSICS: &[Classic] = &[
    Classic { name: "MP",   allowed: "no no  yes no no no no  no no no", finally: &[],
              threads: &[&[Store('x', 1), Store('y', 1)], &[Load('y', 1), Load('x', 0)]] },
    Classic { name: "S",    allowed: "no no  yes no no no no  no no no", finally: &[('x', 2)],
              threads: &[&[Store('x', 2), Store('y', 1)], &[Load('y', 1), Store('x', 1)]] },
    Classic { name: "SB",   allowed: "no yes yes no no no yes no no yes", finally: &[],
              threads: &[&[Store('x', 1), Load('y', 0)], &[Store('y', 1), Load('x', 0)]] },
    Classic { name: "LB",   allowed: "no no  yes no no no no  no no no", finally: &[],
              threads: &[&[Load('x', 1), Store('y', 1)], &[Load('y', 1), Store('x', 1)]] },
    Classic { name: "2+2W", allowed: "no no  yes no no no no  no no no", finally: &[('x', 2), ('y', 2)],
              threads: &[&[Store('x', 2), Store('y', 1)], &[Store('y', 2), Store('x', 1)]] },
    Classic { name: "CO",   allowed: "no no  no  no no no no  no no no", finally: &[],
              threads: &[&[Store('x', 1)], &[Store('x', 2)],
                         &[Load('x', 1), Load('x', 2)], &[Load('x', 2), Load('x', 1)]] },
    // CO for two cores, each of them a writer and a reader.
    Classic { name: "CO2",  allowed: "no no  no  no no no no  no no no", finally: &[],
              threads: &[&[Store('x', 1), Load('x', 2)], &[Store('x', 2), Load('x', 1)]] },
];

/// What stands between a thread's two accesses.
#[derive(Clone, Copy)]
enum Between {
    Nothing,
    Dmb,
    /// `dmb ishst` after a store, and `dmb ishld` after a load.
    OneWayDmb,
    /// The load that follows is made twice.
    SecondLoad,
}

struct Column {
    /// For Arm, also the name of the form in `examples/litmus.rs`.
    title: &'static str,
    model: &'static str,
    store: &'static str,
    load: &'static str,
    between: Between,
}

const fn arm(
    title: &'static str,
    store: &'static str,
    load: &'static str,
    between: Between,
) -> Column {
    Column { title, model: "aarch64.cat", store, load, between }
}

const TSO: &str = "x86tso.cat";

const COLUMNS: &[Column] = &[
    Column { model: "sc.cat", ..arm("SC", "STR", "LDR", Nothing) },
    Column { model: TSO, ..arm("TSO", "MOV", "MOV", Nothing) },
    arm("plain", "STR", "LDR", Nothing),
    arm("dmb", "STR", "LDR", Dmb),
    arm("stlr/ldar", "STLR", "LDAR", Nothing),
    arm("stlr/dmb/ldar", "STLR", "LDAR", Dmb),
    arm("stlr/ldapr", "STLR", "LDAPR", Nothing),
    arm("stlr/dmb/ldapr", "STLR", "LDAPR", Dmb),
    arm("stlr/ldar/ldar", "STLR", "LDAR", SecondLoad),
    arm("ishst/ishld", "STR", "LDR", OneWayDmb),
];

impl Classic {
    fn is_allowed(&self, column: &Column) -> Result<bool> {
        let (mut threads, mut initial) = (Vec::new(), String::new());
        let mut weak: Vec<_> =
            self.finally.iter().map(|(word, value)| format!("{word}={value}")).collect();
        let Column { store, load, .. } = column;
        let is_x86 = column.model == TSO;
        for (thread, accesses) in self.threads.iter().enumerate() {
            let mut lines = Vec::new();
            for (step, &access) in accesses.iter().enumerate() {
                let between = match (column.between, accesses[0], access) {
                    (Dmb, ..) => Some("DMB ISH".into()),
                    (OneWayDmb, Store(..), _) => Some("DMB ISHST".into()),
                    (OneWayDmb, Load(..), _) => Some("DMB ISHLD".into()),
                    (SecondLoad, _, Load(..)) => Some(format!("{load} W9,[X1{step}]")),
                    _ => None,
                };
                lines.extend(between.filter(|_| step > 0));
                let (Store(word, value) | Load(word, value)) = access;
                let register =
                    if is_x86 { ["EAX", "EBX"][step].into() } else { format!("X{step}") };
                if !is_x86 {
                    initial += &format!("{thread}:X1{step}={word}; ");
                }
                lines.extend(match (access, is_x86) {
                    (Store(..), true) => vec![format!("{store} [{word}],${value}")],
                    (Load(..), true) => vec![format!("{load} {register},[{word}]")],
                    (Store(..), false) => {
                        vec![format!("MOV W{step},#{value}"), format!("{store} W{step},[X1{step}]")]
                    }
                    (Load(..), false) => vec![format!("{load} W{step},[X1{step}]")],
                });
                weak.extend(
                    matches!(access, Load(..)).then(|| format!("{thread}:{register}={value}")),
                );
            }
            threads.push(lines);
        }
        let architecture = if is_x86 { "X86" } else { "AArch64" };
        let (code, weak) = (herd::columns(&threads), weak.join(" /\\ "));
        let test = format!("{architecture} {}\n{{ {initial}}}\n{code}exists ({weak})\n", self.name);
        Ok(herd::run(&format!("{} {}", self.name, column.title), &test, &["-model", column.model])?
            .is_reachable)
    }
}

pub fn check() -> Result<()> {
    println!("Is the weak outcome allowed? From \"plain\" on, the columns are Arm.");
    println!(
        "      {}",
        COLUMNS
            .iter()
            .map(|column| format!("{:<4}  ", column.title))
            .collect::<String>()
            .trim_end()
    );
    let mut answers = Vec::new();
    for classic in CLASSICS {
        let allowed = in_parallel(COLUMNS, |column| classic.is_allowed(column))?;
        let words: Vec<_> =
            allowed.iter().map(|&is_allowed| if is_allowed { "yes" } else { "no" }).collect();
        let cells = words
            .iter()
            .zip(COLUMNS)
            .map(|(word, column)| format!("{word:<0$}  ", column.title.len().max(4)));
        println!("{:<6}{}", classic.name, cells.collect::<String>().trim_end());
        ensure!(
            classic.allowed.split_whitespace().eq(words),
            "{} should give: {}",
            classic.name,
            classic.allowed
        );
        answers.extend(
            COLUMNS
                .iter()
                .zip(allowed)
                .map(|(column, is_allowed)| (classic.name, column.title, is_allowed)),
        );
    }

    println!("\n== The same tests on two emulated cores");
    let report = stdout_of(&mut firmware_cargo("run --quiet --release --example litmus"))?;
    print!("{report}");
    let mut claims = 0;
    for line in report.lines() {
        if let [name, form, claim @ ("allowed" | "forbidden"), ..] =
            line.split_whitespace().collect::<Vec<_>>()[..]
        {
            ensure!(
                answers.contains(&(name, form, claim == "allowed")),
                "herd7 disagrees with the example on: {line}"
            );
            claims += 1;
        }
    }
    ensure!(claims == 26, "the example should report 26 tests, not {claims}");
    Ok(())
}
