//! Running herd7.

use std::collections::BTreeMap;
use std::fs;
use std::path::PathBuf;
use std::sync::Mutex;
use std::thread;

use anyhow::{Context, Result, ensure};
use tools::{command, root, stdout_of};

/// After this, herd7 prints no verdict, which is an error.
const CPU_SECONDS: &str = "300";
/// Past this much memory, in KiB, herd7 fails.
const MEMORY: u32 = 2 << 20;

/// The final value of each listed register and location, such as `0:X1`.
pub type State = BTreeMap<String, u64>;

pub struct Verdict {
    /// The allowed final states.
    pub states: Vec<State>,
    /// Whether the test's `exists` condition can come true.
    pub is_reachable: bool,
    pub file: PathBuf,
}

pub fn version() -> Result<String> {
    Ok(format!(
        "herd7 {}",
        stdout_of(command("herd7").arg("-version"))?.split(',').next().unwrap_or("")
    ))
}

/// Keeps the test under `target/litmus/`, for a person to run again.
pub fn run(name: &str, test: &str, options: &[&str]) -> Result<Verdict> {
    let name = name.replace(|c: char| !c.is_alphanumeric() && !"+.".contains(c), "-");
    let file = root().join(format!("target/litmus/{name}.litmus"));
    fs::create_dir_all(root().join("target/litmus"))?;
    fs::write(&file, test)?;
    let output = command("sh")
        .args(["-c", &format!("ulimit -d {MEMORY} && exec herd7 \"$@\""), "sh"])
        .args(["-timeout", CPU_SECONDS])
        .args(options)
        .arg(&file)
        .output()
        .context("cannot run herd7")?;
    // herd7 gives up on a test, or on some of its executions, with a mere warning.
    let complaint = String::from_utf8_lossy(&output.stderr);
    ensure!(
        output.status.success() && complaint.is_empty(),
        "herd7 gave up on {} ({}): {complaint}",
        file.display(),
        output.status
    );

    let text = String::from_utf8(output.stdout)?;
    let unexpected =
        || format!("herd7 gave no verdict on {} in {CPU_SECONDS} s:\n{text}", file.display());
    let line_after =
        |prefix| text.lines().find_map(|line| line.strip_prefix(prefix)).with_context(unexpected);
    let is_reachable = !line_after("Observation ")?.contains(" Never ");
    let states = text.lines().skip(2).take(line_after("States ")?.parse()?).map(parse_state);
    Ok(Verdict {
        states: states.collect::<Option<_>>().with_context(unexpected)?,
        is_reachable,
        file,
    })
}

fn parse_state(line: &str) -> Option<State> {
    let parse = |(name, value): (&str, &str)| {
        let value = value.parse().or_else(|_| value.parse().map(i64::cast_unsigned)).ok()?;
        Some((name.trim().into(), value))
    };
    line.split_terminator(';').map(|pair| parse(pair.split_once('=')?)).collect()
}

/// Lays the threads out in herd7's columns.
pub fn columns(threads: &[Vec<String>]) -> String {
    let header = (0..threads.len()).map(|thread| format!("P{thread}")).collect();
    let row = |index| {
        threads.iter().map(|thread| thread.get(index).cloned().unwrap_or_default()).collect()
    };
    let rows = (0..threads.iter().map(Vec::len).max().unwrap_or(0)).map(row);
    let format = |row: Vec<String>| {
        row.iter().map(|cell| format!(" {cell:<28}")).collect::<Vec<_>>().join("|") + ";\n"
    };
    [header].into_iter().chain(rows).map(format).collect()
}

/// `work` for each item, on all cores, in the items' order.
pub fn in_parallel<T: Sync, R: Send>(
    items: &[T],
    work: impl Fn(&T) -> Result<R> + Sync,
) -> Result<Vec<R>> {
    let queue = Mutex::new(items.iter().enumerate());
    let results = Mutex::new(BTreeMap::new());
    let next = || queue.lock().unwrap().next();
    thread::scope(|scope| {
        for _ in 0..thread::available_parallelism().map_or(1, usize::from) {
            scope.spawn(|| {
                while let Some((index, item)) = next() {
                    let result = work(item);
                    if result.is_err() {
                        // Empties the queue, so that a failure shows soon.
                        queue.lock().unwrap().by_ref().for_each(drop);
                    }
                    results.lock().unwrap().insert(index, result);
                }
            });
        }
    });
    results.into_inner().unwrap().into_values().collect()
}
