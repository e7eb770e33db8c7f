//! Exact instruction counts. It fails if one of the library's has grown.

#![no_std]
#![no_main]

mod peers;

use core::arch::asm;
use core::hint::black_box;

use bare_left_right::{LeftRight, Log, Operation, ReadGuard, Table};
use bare_left_right_boot::{entry, now, println, runner_options};
use spin::RwLock;
use spin::mutex::SpinMutex;

use self::peers::{Lock, SeqLock, keep};

// With this, each instruction takes one nanosecond of the guest's clock.
runner_options!("--cores 1 --qemu-args '-icount shift=0'");

type Value = [u64; 8];

struct Increment(usize);

impl Operation<Value> for Increment {
    fn apply(&self, value: &mut Value) {
        value[self.0 % 8] += 1;
    }
}

/// The instructions in one round of a loop, with the loop's own.
#[inline(always)]
fn per_round(mut round: impl FnMut(u64)) -> u64 {
    const ROUNDS: u64 = 8192;
    round(0);
    let (start, mut left) = (now(), ROUNDS);
    while left != 0 {
        round(left);
        // SAFETY: only counts down, out of the compiler's sight so that it cannot unroll.
        unsafe { asm!("sub {0}, {0}, #1", inout(reg) left, options(nostack, preserves_flags)) };
    }
    ((now() - start).as_nanos() as u64 + ROUNDS / 2) / ROUNDS
}

/// The bytes of stack that `work` uses.
#[inline(never)]
fn stack_of(work: &mut dyn FnMut()) -> usize {
    const PAINT: u64 = 0x5a5a_1234_a5a5_4321;
    const WORDS: usize = 2048;
    let top: *mut u64;
    // SAFETY: reads the stack pointer. The words below it are in our stack, and unused.
    unsafe {
        asm!("mov {}, sp", out(reg) top);
        for depth in 1..=WORDS {
            top.sub(depth).write_volatile(PAINT);
        }
        black_box(work)();
        (1..=WORDS).rfind(|&depth| top.sub(depth).read_volatile() != PAINT).unwrap_or(0) * 8
    }
}

struct Report {
    baseline: u64,
    has_grown: bool,
}

impl Report {
    fn peer(&self, name: &str, count: u64) {
        println!("  {name:<34}{:>5}", count - self.baseline);
    }

    fn ours(&mut self, name: impl core::fmt::Display, limit: u64, count: u64) {
        let count = count - self.baseline;
        self.has_grown |= count > limit;
        let name: heapless::String<34> = heapless::format!("{name}").unwrap_or_default();
        println!(
            "  {name:<34}{count:>5}   limit {limit}{}",
            if count > limit { ": IT HAS GROWN" } else { "" }
        );
    }
}

#[inline(never)]
fn lock_read(lock: &impl Lock<Value>) -> u64 {
    per_round(|_| keep(lock.read(|value| value[0], || ())))
}

#[inline(never)]
fn lock_write(lock: &impl Lock<Value>) -> u64 {
    per_round(|_| {
        lock.write(|value| value[0] += 1);
        keep(0);
    })
}

#[inline(never)]
fn reads(report: &mut Report, empty_loop: u64) {
    static CELL: LeftRight<Value, 4> = LeftRight::new([0; 8]);
    let bare: &Value = black_box(&[0; 8]);
    // SAFETY: a read through a reference.
    report.baseline = per_round(|_| keep(unsafe { (&raw const bare[0]).read_volatile() }));
    println!(
        "Reading one word: instructions added to a bare load, which is {}",
        report.baseline - empty_loop
    );
    report.ours("try_read", 16, per_round(|_| keep(CELL.try_read().map_or(0, |view| view[0]))));
    let mut reader = CELL.reader().unwrap();
    report.ours("read", 7, per_round(|_| keep(reader.read()[0])));
    let mut view = reader.read();
    let refresh = per_round(|_| {
        ReadGuard::refresh(&mut view);
        keep(view[0]);
    });
    report.ours("refresh, unchanged", 3, refresh);
    report.peer("spin::RwLock", lock_read(black_box(&RwLock::new([0; 8]))));
    report.peer("spin::Mutex", lock_read(black_box(&SpinMutex::new([0; 8]))));
    report.peer("seqlock", lock_read(black_box(&SeqLock::new([0; 8]))));
}

#[inline(never)]
fn update<const READERS: usize>() -> u64 {
    let cell = LeftRight::<Value, READERS>::new([0; 8]);
    let mut writer = black_box(&cell).writer().unwrap();
    per_round(|_| writer.update(|value| value[0] += 1))
}

#[inline(never)]
fn writes(report: &mut Report) {
    static CELL: LeftRight<Value, 1> = LeftRight::new([0; 8]);
    static LOGGED: LeftRight<Value, 1, Log<Increment, 8>> = LeftRight::new([0; 8]);
    println!("\nChanging one word of 64 bytes and publishing, with one reader slot: instructions");
    report.ours("update", 22, update::<1>());
    report.ours(
        "lock_writer and update",
        33,
        per_round(|_| CELL.lock_writer().update(|value| value[0] += 1)),
    );
    let mut writer = CELL.writer().unwrap();
    let edit = per_round(|_| {
        let mut edit = writer.begin();
        edit[0] += 1;
        edit.publish();
    });
    report.ours("begin and publish", 23, edit);
    report.ours("update_both", 55, per_round(|_| writer.update_both(|value| value[0] += 1)));
    report.ours("replace", 22, per_round(|round| writer.replace([round; 8])));
    let mut writer = LOGGED.writer().unwrap();
    let log = per_round(|round| {
        let mut batch = writer.batch();
        batch.append(Increment(round as usize)).unwrap();
        batch.publish();
    });
    report.ours("batch of one operation", 71, log);
    report.peer("spin::RwLock", lock_write(black_box(&RwLock::new([0; 8]))));
    report.peer("spin::Mutex", lock_write(black_box(&SpinMutex::new([0; 8]))));
    report.peer("seqlock", lock_write(black_box(&SeqLock::new([0; 8]))));

    println!("\nupdate with more reader slots: instructions");
    report.ours("4 slots", 34, update::<4>());
    report.ours("16 slots", 163, update::<16>());
    report.ours("64 slots", 595, update::<64>());
}

#[inline(never)]
fn table<const ENTRIES: usize>(
    report: &mut Report,
    limit: u64,
    table: &Table<u32, u64, ENTRIES, 1>,
) {
    let mut writer = table.writer().unwrap();
    let mut set = |key: u64| {
        let mut batch = writer.batch();
        batch.insert(key as u32 % ENTRIES as u32, key).unwrap();
        batch.publish();
    };
    (0..ENTRIES as u64).for_each(&mut set);
    let count = per_round(&mut set);
    let stack = stack_of(&mut || set(1));
    report.ours(
        format_args!("{ENTRIES:>4}: {:>6} B RAM, {stack} B stack", size_of_val(table)),
        limit,
        count,
    );
}

fn memory() {
    static SMALL: LeftRight<Value, 4> = LeftRight::new([0; 8]);
    static LARGE: LeftRight<[u64; 8192], 4> = LeftRight::new([0; 8192]);
    fn row<const WORDS: usize>(cell: &LeftRight<[u64; WORDS], 4>) {
        let (mut reader, mut writer) = (cell.reader().unwrap(), cell.writer().unwrap());
        let read = stack_of(&mut || keep(reader.read()[0]));
        let update = stack_of(&mut || writer.update(|value| value[0] += 1));
        println!(
            "  value of {:>5}: RAM {}, stack of read {read}, of update {update}",
            WORDS * 8,
            size_of_val(cell)
        );
    }
    println!("\nA cell with 4 reader slots: bytes");
    row(&SMALL);
    row(&LARGE);
}

entry!(main);

fn main() -> Result<(), &'static str> {
    static TABLE_16: Table<u32, u64, 16, 1> = Table::new();
    static TABLE_256: Table<u32, u64, 256, 1> = Table::new();
    static TABLE_4096: Table<u32, u64, 4096, 1> = Table::new();

    let empty_loop = per_round(|_| ());
    // SAFETY: they do nothing.
    if per_round(|_| unsafe { asm!(".rept 100", "nop", ".endr") }) != empty_loop + 100 {
        return Err("the clock does not count instructions: this needs QEMU's `-icount shift=0`");
    }
    let mut report = Report { baseline: 0, has_grown: false };
    reads(&mut report, empty_loop);
    report.baseline = empty_loop;
    writes(&mut report);
    println!(
        "\nChanging one entry of a full table and publishing, by its entries: mean instructions"
    );
    table(&mut report, 161, &TABLE_16);
    table(&mut report, 165, &TABLE_256);
    table(&mut report, 178, &TABLE_4096);
    memory();
    if report.has_grown { Err("an instruction count has grown") } else { Ok(()) }
}
