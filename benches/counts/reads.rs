//! What a read adds to a bare load.

use core::hint::black_box;

use bare_left_right::{LeftRight, ReadGuard, Reader, WaitFree};
use spin::RwLock;
use spin::mutex::SpinMutex;

use crate::Value;
use crate::measure::{Report, instructions_of, per_round};
use crate::peers::{Lock, SeqLock, keep};

#[inline(never)]
fn lock_read(lock: &impl Lock<Value>) -> u64 {
    per_round(|_| keep(lock.read(|value| value[0], || ())))
}

#[inline(never)]
fn read<const WORDS: usize, const READERS: usize, const SPARES: usize>(
    cell: &LeftRight<[u64; WORDS], READERS, (), SPARES>,
) -> u64 {
    let mut reader = cell.reader().unwrap();
    per_round(|_| keep(reader.read()[0]))
}

/// Other code might change a handle whose address has escaped, so each read loads it again.
#[inline(never)]
fn read_by_escaped_handle<const SPARES: usize>(cell: &LeftRight<Value, 4, (), SPARES>) -> u64 {
    let mut reader = cell.reader().unwrap();
    let reader = black_box(&mut reader);
    per_round(|_| keep(reader.read()[0]))
}

/// A plain `for`, whose own count the compiler can make dearer. [`per_round`] hides its count.
#[inline(never)]
fn poll<const SPARES: usize>(reader: &mut Reader<'_, Value, SPARES>, polls: u64) {
    let mut view = reader.read();
    for _ in 0..polls {
        ReadGuard::refresh(&mut view);
        keep(view[0]);
    }
}

#[inline(never)]
fn each_way<const SPARES: usize>(
    report: &mut Report,
    name: &str,
    limits: [u64; 3],
    cell: &LeftRight<Value, 4, (), SPARES>,
) {
    report.ours(format_args!("{name}: read"), limits[0], read(cell));
    let escaped = read_by_escaped_handle(cell);
    report.ours(format_args!("{name}: read, handle in memory"), limits[0] + 1, escaped);
    let try_read = per_round(|_| keep(cell.try_read().map_or(0, |view| view[0])));
    report.ours(format_args!("{name}: try_read"), limits[1], try_read);
    let mut reader = cell.reader().unwrap();
    let mut view = reader.read();
    let refresh = per_round(|_| {
        ReadGuard::refresh(&mut view);
        keep(view[0]);
    });
    report.ours(format_args!("{name}: refresh, unchanged"), limits[2], refresh);
    drop(view);
    let [few, more] =
        [1000, 2000].map(|n| instructions_of(&mut || poll(&mut reader, black_box(n))));
    report.ours(format_args!("{name}: the same in a plain loop"), limits[2], (more - few) / 1000);
}

pub fn run(report: &mut Report) {
    static TWO: LeftRight<Value, 4> = LeftRight::new([0; 8]);
    static SPARES: WaitFree<Value, 4> = WaitFree::new([0; 8]);
    static TWO_LONG: LeftRight<[u64; 40], 4> = LeftRight::new([0; 40]);
    static SPARES_LONG: WaitFree<[u64; 40], 4> = WaitFree::new([0; 40]);
    static MANY_SPARES: WaitFree<Value, 64> = WaitFree::new([0; 8]);

    report.heading("Reading one word of 64 bytes: instructions added to a bare load");
    let bare: &Value = black_box(&[0; 8]);
    // SAFETY: a read through a reference.
    report.baseline = per_round(|_| keep(unsafe { (&raw const bare[0]).read_volatile() }));
    each_way(report, "two copies", [7, 16, 3], &TWO);
    each_way(report, "spares", [8, 19, 3], &SPARES);
    report.ours("two copies of 320 bytes: read", 7, read(&TWO_LONG));
    report.ours("spares of 320 bytes: read", 9, read(&SPARES_LONG));
    report.ours("64 spares: read", 9, read(&MANY_SPARES));
    report.peer("spin::RwLock", lock_read(black_box(&RwLock::new([0; 8]))));
    report.peer("spin::Mutex", lock_read(black_box(&SpinMutex::new([0; 8]))));
    report.peer("seqlock", lock_read(black_box(&SeqLock::new([0; 8]))));
}
