//! The C reader, as a process that makes one call at a time, and under load.

use std::io::{BufRead, BufReader, Write};
use std::path::PathBuf;
use std::process::{Child, ChildStdout, Stdio};
use std::sync::LazyLock;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use tools::c_reader::{C_COMPILERS, build_c};
use tools::command;

use crate::{Memory, VALUES};

pub struct CReader(Child, BufReader<ChildStdout>);

impl CReader {
    /// One that was compiled as C, and one as C++.
    pub fn both(memory: &Memory) -> [Self; 2] {
        static DRIVERS: LazyLock<[PathBuf; 2]> = LazyLock::new(|| {
            [0, 1].map(|index| {
                let name = format!("driver-{}-{index}", std::process::id());
                build_c(C_COMPILERS[index], "tests/host/shared/driver.c", &name).unwrap()
            })
        });
        DRIVERS.each_ref().map(|driver| {
            let mut driver = command(driver);
            driver.arg(&memory.path).stdin(Stdio::piped()).stdout(Stdio::piped());
            let mut child = driver.spawn().unwrap();
            let output = BufReader::new(child.stdout.take().unwrap());
            Self(child, output)
        })
    }

    fn call(&mut self, call: &str) -> String {
        writeln!(self.0.stdin.as_mut().unwrap(), "{call}").unwrap();
        let mut line = String::new();
        assert_ne!(self.1.read_line(&mut line).unwrap(), 0, "it died: {:?}", self.0.wait());
        line.trim_end().into()
    }

    pub fn attach<T, const DEPTH: usize>(&mut self, memory: &Memory, tag: u64) -> String {
        let (offset, length) = (memory.offset(), memory.length);
        self.call(&format!(
            "a {offset} {length} {} {} {DEPTH} {tag}",
            size_of::<T>(),
            align_of::<T>()
        ))
    }

    pub fn try_next(&mut self) -> String {
        self.call("n")
    }

    /// `try_next`, with `in_the_copy` run in the middle of its first copy.
    pub fn try_next_racing(&mut self, in_the_copy: impl FnOnce()) -> String {
        assert_eq!(self.call("p"), "Copying");
        in_the_copy();
        self.call("g")
    }

    pub fn latest(&mut self) -> String {
        self.call("l")
    }
}

impl Drop for CReader {
    fn drop(&mut self) {
        drop(self.0.stdin.take());
        self.0.wait().unwrap();
    }
}

#[test]
fn an_overtake_costs_a_later_call_nothing() {
    let memory = Memory::new(VALUES + 8);
    for mut reader in CReader::both(&memory) {
        let mut writer = memory.create::<u8, 4>(0).unwrap();
        assert_eq!(reader.attach::<u8, 4>(&memory, 0), "Ok");
        writer.push(0);
        let overtaken = reader.try_next_racing(|| (1..10).for_each(|value| writer.push(value)));
        assert_eq!(overtaken, "Ok missed 9: 9");
        (10..20).for_each(|value| writer.push(value));
        assert_eq!(reader.try_next(), "Ok missed 6: 16");
        let restart = || memory.create::<u8, 4>(0).unwrap().push(50);
        assert_eq!(reader.try_next_racing(restart), "Restarted");
        assert_eq!(reader.try_next(), "Ok missed 0: 50");
    }
}

#[test]
fn it_gets_or_counts_every_value_of_a_writer_that_never_pauses() {
    const COUNT: u64 = 20_000_000;
    for (index, compiler) in C_COMPILERS.into_iter().enumerate() {
        let name = format!("loaded-reader-{index}");
        let reader = build_c(compiler, "examples/host-reader/reader.c", &name).unwrap();
        let memory = Memory::new(4096);
        let mut writer = memory.create::<[u64; 2], 128>(u64::from_le_bytes(*b"rates-v1")).unwrap();
        let mut push = |number: u64| {
            writer.push([
                number,
                bytemuck::cast([1, 2, 3, 4].map(|factor| (number * factor) as u16)),
            ]);
        };
        push(0);
        let mut reader = command(reader);
        reader.arg(&memory.path).args(["0", &COUNT.to_string()]).stdout(Stdio::piped());
        let mut reader = reader.spawn().unwrap();
        let mut lines = BufReader::new(reader.stdout.take().unwrap()).lines().map(Result::unwrap);
        // A reader that has the layout wrong would wait for ever.
        let (finished, on_finish) = mpsc::channel::<()>();
        let status = thread::spawn(move || {
            if on_finish.recv_timeout(Duration::from_secs(120)) == Err(RecvTimeoutError::Timeout) {
                reader.kill().unwrap();
            }
            reader.wait().unwrap()
        });
        assert_eq!(lines.next().expect("it saw no sample"), "reader: sample 0");
        let totals = thread::scope(|scope| {
            let totals = scope.spawn(|| lines.last().unwrap());
            (1..COUNT).for_each(push);
            totals.join().unwrap()
        });
        drop(finished);
        assert!(status.join().unwrap().success());
        let counts: Vec<u64> = totals.split(' ').filter_map(|word| word.parse().ok()).collect();
        println!("{totals}");
        assert!(
            matches!(counts[..], [0, received, missed] if received + missed == COUNT),
            "{totals}"
        );
    }
}
