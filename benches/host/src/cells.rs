//! Cells and tables beside their peers, on the host. A read takes one word of a 64-byte value, and
//! a write adds one to it.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, RwLock};
use std::thread;
use std::time::Instant;

use arc_swap::{ArcSwap, Cache};
use bare_left_right::{LeftRight, Log, Operation, ReadGuard, Table, WaitFree};
use seqlock::SeqLock;

use crate::plot;
use crate::samples::{Samples, print_target, short};
use crate::timing::{Apart, nanoseconds};

const ALONE: &str = "Host, one thread: nanoseconds";
const BUSY: &str =
    "Host, one reader: nanoseconds a read, by the writes a second that are asked for";
const TABLES: &str = "Host, a table of 4,096 entries: nanoseconds";
const WRITE_RATES: [f64; 4] = [1e4, 1e5, 1e6, 1e7];

type Value = [u64; 8];

struct Increment;

impl Operation<Value> for Increment {
    fn apply(&self, value: &mut Value) {
        value[0] += 1;
    }
}

impl left_right::Absorb<Increment> for Value {
    fn absorb_first(&mut self, operation: &mut Increment, _: &Self) {
        operation.apply(self);
    }

    fn sync_with(&mut self, first: &Self) {
        *self = *first;
    }
}

/// `time_reads` must hold no guard once it has returned, or the writer could not finish.
fn compare(
    samples: &mut Samples,
    row: &str,
    mut time_reads: impl FnMut() -> f64,
    mut write: impl FnMut() + Send,
) {
    samples.add(ALONE, row, "a read", time_reads());
    samples.add(ALONE, row, "a write and its publish", nanoseconds(&mut write));
    for rate in WRITE_RATES {
        let done = Apart(AtomicBool::new(false));
        let time = thread::scope(|scope| {
            scope.spawn(|| {
                let (start, mut writes) = (Instant::now(), 0.0);
                while !done.0.load(Relaxed) {
                    if writes < start.elapsed().as_secs_f64() * rate {
                        write();
                        writes += 1.0;
                    }
                }
            });
            let time = time_reads();
            done.0.store(true, Relaxed);
            time
        });
        samples.add(BUSY, row, &short(rate), time);
    }
}

fn ours(samples: &mut Samples) {
    let cell = LeftRight::<Value, 1, Log<Increment, 8>>::new([0; 8]);
    let mut writer = Apart(cell.writer().unwrap());
    let mut write = || {
        let mut batch = writer.0.batch();
        batch.append(Increment).unwrap();
        batch.publish();
    };
    compare(samples, "try_read", || nanoseconds(|| cell.try_read().unwrap()[0]), &mut write);
    let mut reader = cell.reader().unwrap();
    compare(samples, "read", || nanoseconds(|| reader.read()[0]), &mut write);
    let time_refresh = || {
        let mut view = reader.read();
        nanoseconds(|| {
            ReadGuard::refresh(&mut view);
            view[0]
        })
    };
    compare(samples, "refresh", time_refresh, &mut write);
}

/// These and `triple_buffer` publish a whole new value, as a stream of samples does.
fn wait_free(samples: &mut Samples) {
    let cell = WaitFree::<Value, 1>::new([0; 8]);
    let (mut writer, mut reader) = (Apart((cell.writer().unwrap(), 0)), cell.reader().unwrap());
    let mut write = || {
        let (writer, count) = &mut writer.0;
        *count += 1;
        writer.replace([*count; 8]);
    };
    compare(samples, "WaitFree read", || nanoseconds(|| reader.read()[0]), &mut write);
    let mut view = reader.read();
    let time_refresh = || {
        nanoseconds(|| {
            ReadGuard::refresh(&mut view);
            view[0]
        })
    };
    compare(samples, "WaitFree refresh", time_refresh, &mut write);

    let (input, mut output) = triple_buffer::triple_buffer::<Value>(&[0; 8]);
    let mut input = Apart((input, 0));
    compare(
        samples,
        "triple_buffer",
        || nanoseconds(|| output.read()[0]),
        || {
            let (input, count) = &mut input.0;
            *count += 1;
            input.write([*count; 8]);
        },
    );
}

fn peers(samples: &mut Samples) {
    let (writer, reader) = left_right::new::<Value, Increment>();
    let mut writer = Apart(writer);
    writer.0.publish();
    let read = || nanoseconds(|| reader.enter().unwrap()[0]);
    compare(samples, "left-right", read, || _ = writer.0.append(Increment).publish());

    let swap = Apart(ArcSwap::from_pointee([0; 8]));
    let write = || {
        let mut value: Value = **swap.0.load();
        Increment.apply(&mut value);
        swap.0.store(Arc::new(value));
    };
    compare(samples, "arc-swap", || nanoseconds(|| swap.0.load()[0]), write);
    let mut cache = Apart(Cache::new(&swap.0));
    compare(samples, "arc-swap Cache", || nanoseconds(|| cache.0.load()[0]), write);

    let lock = Apart(SeqLock::new([0; 8]));
    compare(
        samples,
        "seqlock",
        || nanoseconds(|| lock.0.read()[0]),
        || Increment.apply(&mut lock.0.lock_write()),
    );

    let lock = Apart(RwLock::new([0; 8]));
    let read = || nanoseconds(|| lock.0.read().unwrap()[0]);
    compare(samples, "std RwLock", read, || Increment.apply(&mut lock.0.write().unwrap()));
}

fn tables(samples: &mut Samples) {
    const ENTRIES: u32 = 4096;
    let mut time = |row, read: &mut dyn FnMut(u32) -> u64, write: &mut dyn FnMut(u32)| {
        (0..ENTRIES).for_each(&mut *write);
        let mut key = 0;
        let mut next_key = || {
            key = (key + 1531) % ENTRIES;
            key
        };
        samples.add(TABLES, row, "get", nanoseconds(|| read(next_key())));
        samples.add(TABLES, row, "change and publish", nanoseconds(|| write(next_key())));
    };

    static TABLE: Table<u32, u64, { ENTRIES as usize }, 1> = Table::new();
    let (mut reader, mut writer) = (TABLE.reader().unwrap(), TABLE.writer().unwrap());
    time("Table", &mut |key| *reader.read().get(&key).unwrap(), &mut |key| {
        let mut batch = writer.batch();
        batch.insert(key, key.into()).unwrap();
        batch.publish();
    });
    let (mut writer, reader) = evmap::new::<u32, u64>();
    time("evmap", &mut |key| *reader.get_one(&key).unwrap(), &mut |key| {
        _ = writer.update(key, key.into()).publish()
    });
}

pub fn measure(samples: &mut Samples) {
    ours(samples);
    wait_free(samples);
    peers(samples);
    tables(samples);
}

pub fn print_ratios(samples: &Samples) {
    let ratio = |column| {
        samples.median(ALONE, "left-right", column) / samples.median(ALONE, "read", column)
    };
    print_target("Host, read against left-right", ratio("a read"), 2.5, 3.0);
    print_target(
        "Host, an operation and its publish against left-right",
        ratio("a write and its publish"),
        2.0,
        4.0,
    );

    let against = |peer, ours, column| {
        samples.median(ALONE, peer, column) / samples.median(ALONE, ours, column)
    };
    let (read, publish) = ("a read", "a write and its publish");
    print_target(
        "Host, WaitFree's publish against arc-swap",
        against("arc-swap", "WaitFree read", publish),
        5.0,
        5.0,
    );
    for (peer, ours, column) in [
        ("triple_buffer", "WaitFree read", publish),
        ("triple_buffer", "WaitFree read", read),
        ("triple_buffer", "WaitFree refresh", read),
        ("arc-swap", "WaitFree read", read),
        ("arc-swap Cache", "WaitFree refresh", read),
    ] {
        println!(
            "Host, {ours} against {peer}, {column}: {:.2}x as fast",
            against(peer, ours, column)
        );
    }
}

/// The cost of an uncontended read, in one line.
pub fn headline(samples: &Samples) -> String {
    let costs = ["read", "left-right", "arc-swap", "std RwLock"]
        .map(|row| format!("{row} {} ns", short(samples.median(ALONE, row, "a read"))));
    costs.join(", ")
}

/// The cost of a read against the write rate, as SVG.
pub fn read_cost_plot(samples: &Samples) -> String {
    let rates: Vec<_> = WRITE_RATES.map(short).into();
    let lines = samples.names(Some(BUSY), 1).into_iter().map(|row| {
        let busy = rates.iter().map(|rate| samples.median(BUSY, row, rate));
        (row, [samples.median(ALONE, row, "a read")].into_iter().chain(busy).collect())
    });
    plot::svg(&[&["0".into()], &rates[..]].concat(), &lines.collect::<Vec<_>>())
}
