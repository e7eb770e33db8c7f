//! Defects to build into the machine, to see that a model can fail.

use std::cell::{Cell, OnceCell};
use std::fs;
use std::panic::Location;
use std::path::{Path, PathBuf};

/// A defect. One with a name affects only the access that has it, in brackets, in `src/protocol`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// Acquire loads are relaxed.
    RelaxedLoads,
    /// Release stores are relaxed.
    RelaxedStores,
    /// Compare-and-exchange is relaxed.
    RelaxedExchanges,
    /// Fences do nothing.
    NoFences,
    /// A core sleeps even if the word has changed since it looked.
    SleepsWithoutChecking,
    /// A core that should spin sleeps on the word that it loaded last.
    SpinWatchesOneWord,
    /// `sev` does nothing.
    NoSev,
    /// This access is relaxed.
    Weakened(&'static str),
    /// This store, fence or exchange is left out. The exchange reports success.
    Skipped(&'static str),
    /// This exchange reports success even if it failed.
    Unchecked(&'static str),
}

thread_local! {
    static FAULT: Cell<Option<Fault>> = const { Cell::new(None) };
    /// The file and line of the access that the fault names.
    static SITE: OnceCell<(PathBuf, u32)> = const { OnceCell::new() };
}

/// Call at most once, before the first execution.
pub fn build_in(fault: Fault) {
    assert_eq!(FAULT.replace(Some(fault)), None, "a machine has one fault");
    if let Fault::Weakened(name) | Fault::Skipped(name) | Fault::Unchecked(name) = fault {
        SITE.with(|site| _ = site.set(find(name)));
    }
}

/// The first line of code after the comment that introduces `name`.
fn find(name: &str) -> (PathBuf, u32) {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../src/protocol");
    let comments = ["pairs with", "is relaxed"].map(|words| format!("// [{name}] {words}"));
    let introduces = |line: &str| comments.iter().any(|comment| line.starts_with(comment));
    let site = fs::read_dir(folder).unwrap().find_map(|file| {
        let file = file.unwrap();
        let text = fs::read_to_string(file.path()).unwrap();
        let lines = text.lines().map(str::trim_start).zip(1..);
        let mut from_comment = lines.skip_while(|(line, _)| !introduces(line));
        let (_, number) = from_comment.find(|(line, _)| !line.starts_with("//"))?;
        Some((Path::new("protocol").join(file.file_name()), number))
    });
    site.unwrap_or_else(|| panic!("src/protocol has no access named [{name}]"))
}

pub(crate) fn has(fault: Fault) -> bool {
    FAULT.get() == Some(fault)
}

/// The fault, if it names the access that the library is making.
#[track_caller]
pub(crate) fn here() -> Option<Fault> {
    let caller = Location::caller();
    let is_caller = |(file, line): &(PathBuf, u32)| {
        *line == caller.line() && Path::new(caller.file()).ends_with(file)
    };
    FAULT.get().filter(|_| SITE.with(|site| site.get().is_some_and(is_caller)))
}
