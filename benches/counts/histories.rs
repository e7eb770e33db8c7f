//! A stream of 16-byte samples through a history, beside a ring under a lock and `embassy-sync`.
//!
//! A read needs a value to read. So it is counted in a loop with a push, less the push alone.

use core::hint::black_box;

use bare_left_right::{Bell, History};
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::pubsub::PubSubChannel;
use spin::mutex::SpinMutex;

use crate::measure::{Report, per_round};
use crate::peers::keep;

const DEPTH: usize = 8;

const PUSH: u64 = 7;
const TRY_NEXT: u64 = 13;
const EMPTY: u64 = 3;
const LATEST: u64 = 15;
const RING: u64 = if cfg!(feature = "async") { 4 } else { 2 };

type Sample = [u64; 2];

#[inline(always)]
fn consume<E>(sample: Result<Sample, E>) {
    if let Ok([first, second]) = sample {
        keep(first);
        keep(second);
    }
}

/// The instructions in a round of each loop, with the loop's own.
struct Counts {
    push: u64,
    push_and_next: u64,
    empty: u64,
}

/// A macro, since closures would move the handles to memory.
macro_rules! counts {
    (|$sample:ident| $push:expr, $next:expr) => {{
        let push_and_next = per_round(|round| {
            let $sample = [round; 2];
            $push;
            consume($next);
        });
        let empty = per_round(|_| consume($next));
        let push = per_round(|round| {
            let $sample = [round; 2];
            $push;
        });
        Counts { push, push_and_next, empty }
    }};
}

impl Counts {
    fn rows(&self, report: &Report) -> [(&'static str, u64); 3] {
        let next = self.push_and_next - self.push + report.baseline;
        [("push", self.push), ("try_next", next), ("try_next, empty", self.empty)]
    }

    fn ours(&self, report: &mut Report, name: &str, limits: [u64; 3]) {
        for ((call, count), limit) in self.rows(report).into_iter().zip(limits) {
            report.ours(format_args!("{name}: {call}"), limit, count);
        }
    }

    fn peer(&self, report: &Report, name: &str) {
        for (call, count) in self.rows(report) {
            report.peer(&heapless::format!(38; "{name}: {call}").unwrap(), count);
        }
    }
}

#[inline(never)]
fn history(history: &History<Sample, DEPTH>) -> Counts {
    let (mut writer, mut cursor) = (history.writer().unwrap(), history.cursor_from_now());
    counts!(|sample| writer.push(sample), cursor.try_next())
}

#[inline(never)]
fn latest(history: &History<Sample, DEPTH>) -> u64 {
    per_round(|_| consume(history.latest()))
}

#[inline(never)]
fn take_writer_and_push(history: &History<Sample, DEPTH>) -> u64 {
    per_round(|round| history.writer().unwrap().push([round; 2]))
}

/// The longest call on one core, which reports a gap and saves the value after it. Each round
/// starts from a cursor that has fallen behind.
#[inline(never)]
fn after_a_gap(history: &History<Sample, DEPTH>) -> u64 {
    let (mut writer, behind) = (history.writer().unwrap(), history.cursor());
    (0..2 * DEPTH as u64).for_each(|number| writer.push([number; 2]));
    per_round(|_| {
        let mut cursor = black_box(&behind).clone();
        consume(cursor.try_next());
        black_box(&cursor);
    })
}

#[cfg(feature = "shared")]
#[inline(never)]
fn shared(report: &mut Report) {
    type Shared = bare_left_right::SharedHistory<Sample, DEPTH>;
    let mut memory = [0_u64; Shared::BYTES / 8];
    let address = black_box(memory.as_mut_ptr().cast());
    // SAFETY: `memory` outlives both handles, and nothing else touches it.
    let (mut writer, reader) = unsafe {
        let writer = Shared::create(address, Shared::BYTES).unwrap();
        (writer, Shared::attach(address, Shared::BYTES).unwrap())
    };
    let mut cursor = reader.cursor();
    let counts = counts!(|sample| writer.push(sample), cursor.try_next());
    counts.ours(report, "SharedHistory", [PUSH, TRY_NEXT + 4, EMPTY + 3]);
    report.ours("SharedHistory: latest", LATEST + 3, per_round(|_| consume(reader.latest())));
}

#[inline(never)]
fn ring(bell: &Bell) -> u64 {
    per_round(|_| bell.ring())
}

/// The least that does a history's job under a lock. It does not mask interrupts, as a handler
/// would need it to.
#[inline(never)]
fn locked_ring(lock: &SpinMutex<(u64, [Sample; DEPTH])>) -> Counts {
    let mut next = 0;
    counts!(
        |sample| {
            let (count, samples) = &mut *lock.lock();
            samples[*count as usize % DEPTH] = sample;
            *count += 1;
        },
        {
            let (count, samples) = &*lock.lock();
            match count - next {
                0 => Err(0),
                behind if behind > DEPTH as u64 => {
                    next = count - DEPTH as u64;
                    Err(behind - DEPTH as u64)
                }
                _ => {
                    next += 1;
                    Ok(samples[(next - 1) as usize % DEPTH])
                }
            }
        }
    )
}

#[inline(never)]
fn pub_sub() -> Counts {
    static CHANNEL: PubSubChannel<CriticalSectionRawMutex, Sample, DEPTH, 1, 1> =
        PubSubChannel::new();
    let (publisher, mut subscriber) =
        (CHANNEL.immediate_publisher(), CHANNEL.subscriber().unwrap());
    counts!(
        |sample| publisher.publish_immediate(sample),
        subscriber.try_next_message_pure().ok_or(())
    )
}

pub fn run(report: &mut Report) {
    static HISTORY: History<Sample, DEPTH> = History::new();
    static BELL: Bell = Bell::new();
    let ours = black_box(&HISTORY);

    report.heading("A stream of 16-byte samples, 8 deep: instructions");
    history(ours).ours(report, "History", [PUSH, TRY_NEXT, EMPTY]);
    report.ours("History: latest", LATEST, latest(ours));
    report.ours("History: writer and push", 16, take_writer_and_push(ours));
    report.ours("History: try_next, reporting a gap", 53, after_a_gap(ours));
    #[cfg(feature = "shared")]
    shared(report);
    report.ours("Bell: ring, with no task waiting", RING, ring(black_box(&BELL)));
    locked_ring(black_box(&SpinMutex::new((0, [[0; 2]; DEPTH])))).peer(report, "ring under a lock");
    pub_sub().peer(report, "PubSubChannel");
}
