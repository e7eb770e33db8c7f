//! Histories of bytes, from 16 to 64 KiB, beside a plain copy. Each call is counted by itself.

use core::hint::black_box;

use bare_left_right::{Cursor, History};
use spin::mutex::SpinMutex;

use crate::measure::{Report, instructions_of};

const DEPTH: usize = 2;

/// The history's type has an alignment of 1, but this source happens to be aligned.
#[repr(align(8))]
struct Source([u8; (64 << 10) + 1]);

static SOURCE: Source = Source([0; _]);

fn source<const SIZE: usize>(offset: usize) -> &'static [u8; SIZE] {
    black_box(SOURCE.0[offset..].first_chunk().unwrap())
}

fn row(report: &mut Report, size: usize, call: &str, limit: u64, work: &mut dyn FnMut()) {
    let count = report.baseline + instructions_of(work);
    report.ours(format_args!("{size:>5} bytes: {call}"), limit, count);
}

#[inline(never)]
fn by_reference<const SIZE: usize>(
    report: &mut Report,
    history: &History<[u8; SIZE], DEPTH>,
    cursor: &mut Cursor<[u8; SIZE], DEPTH>,
    [push, next, gap, misaligned]: [u64; 4],
) {
    static TARGET: SpinMutex<Source> = SpinMutex::new(Source([0; _]));
    let (mut writer, mut target) = (history.writer().unwrap(), TARGET.lock());
    let (value, odd) = (source(0), source(1));
    let target = black_box(target.0.first_chunk_mut().unwrap());
    let copy = report.baseline + instructions_of(&mut || *target = *value);
    report.peer(&heapless::format!(38; "{SIZE:>5} bytes: a plain copy").unwrap(), copy);

    let mut read = || _ = black_box(cursor.try_next_ref());
    row(report, SIZE, "push_ref", push, &mut || writer.push_ref(value));
    row(report, SIZE, "try_next_ref", next, &mut read);
    (0..DEPTH).for_each(|_| writer.push_ref(value));
    row(report, SIZE, "push_ref, misaligned", misaligned, &mut || writer.push_ref(odd));
    row(report, SIZE, "try_next_ref, a gap", gap, &mut read);
    assert_eq!((cursor.missed(), cursor.backlog()), (1, 2), "it took other paths than those named");
}

#[inline(never)]
fn by_value<const SIZE: usize>(
    report: &mut Report,
    history: &History<[u8; SIZE], DEPTH>,
    [push, next, latest]: [u64; 3],
) {
    let (mut writer, mut cursor) = (history.writer().unwrap(), history.cursor_from_now());
    let value = source(0);
    row(report, SIZE, "push", push, &mut || writer.push(*value));
    row(report, SIZE, "try_next", next, &mut || _ = black_box(&cursor.try_next()));
    row(report, SIZE, "latest", latest, &mut || _ = black_box(&history.latest()));
}

pub fn run(report: &mut Report) {
    macro_rules! size {
        ($size:literal, $by_reference:expr $(, $by_value:expr)?) => {{
            static HISTORY: History<[u8; $size], DEPTH> = History::new();
            static CURSOR: SpinMutex<Cursor<[u8; $size], DEPTH>> =
                SpinMutex::new(HISTORY.cursor_from_start());
            by_reference(report, black_box(&HISTORY), &mut CURSOR.lock(), $by_reference);
            $(by_value(report, black_box(&HISTORY), $by_value);)?
        }};
    }
    // The limits are of `push_ref`, `try_next_ref`, a gap and a misaligned source; and then of
    // `push`, `try_next` and `latest`.
    report.heading("A history of byte arrays, 2 deep: instructions of one call");
    size!(16, [47, 37, 44, 47], [48, 62, 60]);
    size!(256, [62, 85, 93, 619], [223, 610, 607]);
    size!(4096, [782, 819, 824, 10511], [2864, 12142, 2898]);
    // By value, it would not fit on the stack.
    size!(65536, [12302, 12326, 12334, 167_951]);
}
