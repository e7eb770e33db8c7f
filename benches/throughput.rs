//! Reads and publishes a second on two cores. It prints one sample a line, as
//! `table | row | column | value`; `./dev bench` turns them into tables.

#![no_std]
#![no_main]

mod peers;

use core::fmt::Arguments;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::Relaxed;
use core::time::Duration;

use bare_left_right::{LeftRight, ReadGuard, WaitFree};
use bare_left_right_boot::{entry, now, println, runner_options, scope, timeout};
use spin::RwLock;
use spin::mutex::SpinMutex;

use self::peers::{Lock, SeqLock, keep};

runner_options!("--cores 2 --deadline 600");

const ROUNDS: usize = 7;
const RUN: Duration = Duration::from_millis(60);

#[repr(align(128))]
struct Apart<T>(T);

struct Contenders<const WORDS: usize> {
    unguarded: [u64; WORDS],
    cell: LeftRight<[u64; WORDS], 2>,
    spares: WaitFree<[u64; WORDS], 2>,
    rw_lock: Apart<RwLock<[u64; WORDS]>>,
    mutex: Apart<SpinMutex<[u64; WORDS]>>,
    seqlock: Apart<SeqLock<[u64; WORDS]>>,
}

/// Calls a second. The clock is slow in QEMU, so it is read once in `batch` calls.
#[inline(always)]
fn rate(batch: u32, mut call: impl FnMut()) -> f64 {
    let (start, mut calls) = (now(), 0.0);
    loop {
        // Four calls a round: in QEMU, the loop's own branch costs about as much as a `refresh`.
        for _ in 0..batch.div_ceil(4) {
            call();
            call();
            call();
            call();
        }
        calls += f64::from(batch.next_multiple_of(4));
        let elapsed = now() - start;
        if elapsed >= RUN {
            return calls / elapsed.as_secs_f64();
        }
    }
}

fn two_readers(table: Arguments<'_>, row: &str, reads: &(impl Fn() -> (f64, Option<u64>) + Sync)) {
    let total = scope(|scope| {
        let other = scope.spawn(reads).unwrap();
        reads().0 + other.join().0
    });
    println!("{table} | {row} | 2 readers: reads/s | {total}");
}

/// `reads` gives its rate and, if it has a loop, the most spins or retries of any one read. `writes`
/// gives its rate.
fn compare(
    table: Arguments<'_>,
    row: &str,
    reads: impl Fn() -> (f64, Option<u64>) + Sync,
    writes: impl Fn() -> f64 + Sync,
) {
    two_readers(table, row, &reads);
    let ((busy, worst), published) = scope(|scope| {
        let writer = scope.spawn(&writes).unwrap();
        (reads(), writer.join())
    });

    println!("{table} | {row} | busy writer: reads/s | {busy}");
    println!("{table} | {row} | publishes/s | {published}");
    if let Some(worst) = worst {
        println!("{table} | {row} | most waits in a read | {worst}");
    }
}

fn ours<T: Clone + Send + Sync, const SPARES: usize>(
    table: Arguments<'_>,
    rows: [&str; 2],
    cell: &LeftRight<T, 2, (), SPARES>,
    batch: u32,
    look: impl Fn(&T) -> u64 + Sync,
    change: impl Fn(&mut T) + Sync,
) {
    let writes = || {
        let mut writer = cell.writer().unwrap();
        rate(batch, || writer.update(&change))
    };
    let read = || {
        let mut reader = cell.reader().unwrap();
        (rate(batch, || keep(look(&reader.read()))), None)
    };
    let refresh = || {
        let mut reader = cell.reader().unwrap();
        let mut view = reader.read();
        let rate = rate(batch, || {
            ReadGuard::refresh(&mut view);
            keep(look(&view));
        });
        (rate, None)
    };
    compare(table, rows[0], read, writes);
    compare(table, rows[1], refresh, writes);
}

/// Publishes a second with no reader, and beside one that takes 1 ms over each read. `read` must
/// call its argument while it holds the value.
fn beside_a_slow_reader(row: &str, mut write: impl FnMut() + Send, read: impl Fn(&dyn Fn())) {
    const TABLE: &str = "QEMU, a reader that holds 64 bytes for 1 ms";
    let mut run = |column: &str, read: &dyn Fn(&dyn Fn())| {
        let (stop, start, mut reads) = (Apart(AtomicBool::new(false)), now(), 0);
        let writes = scope(|scope| {
            let writer = scope.spawn(|| {
                (0_u32..).take_while(|_| !stop.0.load(Relaxed)).inspect(|_| write()).count()
            });
            // A seqlock's read ends only once the writer has stopped, so the hold keeps the time.
            while !stop.0.load(Relaxed) {
                read(&|| {
                    let held = timeout(Duration::from_millis(1));
                    while !held() {}
                    stop.0.store(now() - start >= RUN, Relaxed);
                });
                reads += u32::from(!stop.0.load(Relaxed));
            }
            writer.unwrap().join()
        });
        let seconds = (now() - start).as_secs_f64();
        println!("{TABLE} | {row} | {column} | {}", writes as f64 / seconds);
        f64::from(reads) / seconds
    };
    run("no reader: publishes/s", &|hold| hold());
    println!("{TABLE} | {row} | its reads/s | {}", run("beside it: publishes/s", &read));
}

impl<const WORDS: usize> Contenders<WORDS> {
    const fn new() -> Self {
        Self {
            unguarded: [0; WORDS],
            cell: LeftRight::new([0; WORDS]),
            spares: WaitFree::new([0; WORDS]),
            rw_lock: Apart(RwLock::new([0; WORDS])),
            mutex: Apart(SpinMutex::new([0; WORDS])),
            seqlock: Apart(SeqLock::new([0; WORDS])),
        }
    }

    /// A read adds up the first `USED` words, and a write changes them.
    fn run<const USED: usize>(&self) {
        let table = format_args!("QEMU, {} bytes of {}", USED * 8, WORDS * 8);
        let batch = (16_384 / USED as u32).max(1);
        // SAFETY: a read through a reference. Volatile, so that all contenders get the same loads.
        let load = |word: &u64| unsafe { core::ptr::read_volatile(word) };
        let look = |value: &[u64; WORDS]| value[..USED].iter().map(load).fold(0, u64::wrapping_add);
        let change =
            |value: &mut [u64; WORDS]| value[..USED].iter_mut().for_each(|word| *word += 1);

        two_readers(table, "no lock", &|| (rate(batch, || keep(look(&self.unguarded))), None));
        ours(table, ["read", "refresh"], &self.cell, batch, look, change);
        ours(table, ["WaitFree read", "WaitFree refresh"], &self.spares, batch, look, change);

        macro_rules! peer {
            ($row:literal, $lock:expr) => {
                let reads = || {
                    let mut worst = 0;
                    let rate = rate(batch, || {
                        let mut waits = 0;
                        keep(Lock::read($lock, look, || {
                            waits += 1;
                            worst = worst.max(waits);
                        }));
                    });
                    (rate, Some(worst))
                };
                compare(table, $row, reads, || rate(batch, || Lock::write($lock, change)));
            };
        }
        peer!("spin::RwLock", &self.rw_lock.0);
        peer!("spin::Mutex", &self.mutex.0);
        peer!("seqlock", &self.seqlock.0);
    }

    fn run_with_a_slow_reader(&self) {
        let change = |value: &mut [u64; WORDS]| value[0] += 1;
        macro_rules! cell {
            ($row:literal, $cell:expr) => {
                let mut writer = $cell.writer().unwrap();
                let read = |hold: &dyn Fn()| drop($cell.try_read().inspect(|_| hold()).unwrap());
                beside_a_slow_reader($row, move || writer.update(change), read);
            };
        }
        cell!("two copies", self.cell);
        cell!("WaitFree", self.spares);
        macro_rules! peer {
            ($row:literal, $lock:expr) => {
                let read = |hold: &dyn Fn()| {
                    let look = |value: &[u64; WORDS]| {
                        hold();
                        value[0]
                    };
                    keep(Lock::read($lock, look, || ()));
                };
                beside_a_slow_reader($row, || Lock::write($lock, change), read);
            };
        }
        peer!("spin::RwLock", &self.rw_lock.0);
        peer!("spin::Mutex", &self.mutex.0);
        peer!("seqlock", &self.seqlock.0);
    }
}

entry!(main);

fn main() {
    static SMALL: Contenders<8> = Contenders::new();
    static MEDIUM: Contenders<512> = Contenders::new();
    static LARGE: Contenders<8192> = Contenders::new();
    println!("A cell's read and refresh have no loop, so there are no waits to count.");
    for _ in 0..ROUNDS {
        SMALL.run::<1>();
        SMALL.run::<8>();
        SMALL.run_with_a_slow_reader();
        MEDIUM.run::<512>();
        LARGE.run::<8192>();
    }
}
