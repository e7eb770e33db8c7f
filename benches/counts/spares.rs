//! Writes to a cell with a spare for each reader.

use core::hint::black_box;

use bare_left_right::{WaitFree, Writer};

use crate::measure::{Report, per_round};

type Sample = [u64; 2];

#[inline(never)]
fn idle<const READERS: usize>() -> u64 {
    let cell = WaitFree::<Sample, READERS>::new([0; 2]);
    let mut writer = black_box(&cell).writer().unwrap();
    per_round(|_| writer.update(|value| value[0] += 1))
}

/// As a timer's handler does it.
#[inline(never)]
fn with_taking_the_writer() -> u64 {
    static CELL: WaitFree<Sample, 4> = WaitFree::new([0; 2]);
    per_round(|round| CELL.writer().unwrap().replace([round; 2]))
}

#[inline(never)]
fn update<const READERS: usize>(writer: &mut Writer<'_, Sample, (), READERS>) {
    writer.update(|value| value[0] += 1);
}

/// With every reader on a version of its own, a scan finds one copy, so every write scans.
#[inline(never)]
fn stuck<const READERS: usize>() -> u64 {
    let cell = WaitFree::<Sample, READERS>::new([0; 2]);
    let mut writer = cell.writer().unwrap();
    let _held = [(); READERS].map(|()| {
        update(&mut writer);
        cell.try_read().unwrap()
    });
    per_round(|_| update(black_box(&mut writer)))
}

pub fn run(report: &mut Report) {
    report.heading("WaitFree, readers idle: mean instructions to update 16 bytes");
    report.write("1 slot", [22, 24], idle::<1>());
    report.write("4 slots", [19, 22], idle::<4>());
    report.write("16 slots", [22, 25], idle::<16>());
    report.write("30 slots", [22, 25], idle::<30>());
    report.write("64 slots", [29, 33], idle::<64>());
    report.write("4 slots: writer and replace", [29, 30], with_taking_the_writer());

    report.heading("WaitFree, every reader stuck: instructions of each such update, as a call");
    report.write("1 slot", [54, 57], stuck::<1>());
    report.write("4 slots", [93, 96], stuck::<4>());
    report.write("16 slots", [249, 252], stuck::<16>());
    report.write("64 slots", [1036, 1039], stuck::<64>());
}
