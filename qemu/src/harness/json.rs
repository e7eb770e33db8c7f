//! `--format=json --show-output`: libtest puts a passing test's output in the test's `ok` event.
//! `libtest-mimic` cannot, so it writes its events to a pipe, and the output is added here.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Write};
use std::os::fd::AsRawFd;
use std::thread;

use anyhow::Result;
use libtest_mimic::{Arguments, Conclusion, Trial};
use serde_json::Value;

/// As `libtest_mimic::run`. `output_of` gives what a test that has passed printed.
pub fn run_with_output(
    mut arguments: Arguments,
    trials: Vec<Trial>,
    output_of: impl Fn(&str) -> Option<String> + Send,
) -> Result<Conclusion> {
    let (reader, writer) = io::pipe()?;
    let pipe = format!("/dev/fd/{}", writer.as_raw_fd());
    let mut log: Box<dyn Write + Send> = match arguments.logfile.replace(pipe) {
        Some(path) => Box::new(File::create(path)?),
        None => Box::new(io::stdout()),
    };
    thread::scope(|scope| {
        let copier = scope.spawn(move || -> Result<()> {
            for line in BufReader::new(reader).lines() {
                let line = line?;
                let event: Value = serde_json::from_str(&line)?;
                let passed = event["name"].as_str().filter(|_| event["event"] == "ok");
                match (passed.and_then(&output_of), line.strip_suffix(" }")) {
                    (Some(output), Some(fields)) => {
                        writeln!(log, r#"{fields}, "stdout": {} }}"#, Value::from(output))?;
                    }
                    _ => writeln!(log, "{line}")?,
                }
            }
            Ok(())
        });
        let conclusion = libtest_mimic::run(&arguments, trials);
        drop(writer);
        copier.join().expect("it does not panic").map(|()| conclusion)
    })
}
