//! A 1 kHz timer interrupt publishes a sample. A control loop on another core wants every one, and
//! a logger on a third holds each guard for 5 ms. It flies three times, to compare the cells.
//!
//! This is also the recipe for writing from a handler, which keeps the writer between ticks.

#![no_std]
#![no_main]
#![forbid(unsafe_code)]

use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::{Acquire, Release};
use core::time::Duration;

use bare_left_right::{LeftRight, Reader, WaitFree};
use bare_left_right_boot::{entry, now, println, runner_options, scope, sleep, timer};

// The guest's clock counts instructions, so a busy host changes nothing.
runner_options!("--cores 3 --icount=7 --deadline 300");

const SAMPLES: u64 = 1000;
const PERIOD: Duration = Duration::from_millis(1);

#[derive(Clone, Copy)]
struct Sample {
    number: u64,
    rates: [i16; 3],
}

impl Sample {
    const NONE: Self = Self { number: 0, rates: [0; 3] };
}

static GIVES_UP: LeftRight<Sample, 2> = LeftRight::new(Sample::NONE);
static WAITS: LeftRight<Sample, 2> = LeftRight::new(Sample::NONE);
static IMU: WaitFree<Sample, 2> = WaitFree::new(Sample::NONE);

/// Returns how many different samples it saw.
fn control<const SPARES: usize>(mut reader: Reader<'_, Sample, SPARES>, over: &AtomicBool) -> u64 {
    let (mut latest, mut seen, mut is_over) = (0, 0, false);
    while !is_over {
        sleep(PERIOD / 10);
        is_over = over.load(Acquire);
        let sample = reader.read();
        assert_eq!(sample.rates, [sample.number as i16; 3], "a torn sample");
        seen += u64::from(sample.number > latest);
        latest = sample.number;
    }
    seen
}

fn log<const SPARES: usize>(mut reader: Reader<'_, Sample, SPARES>, over: &AtomicBool) {
    while !over.load(Acquire) {
        let _being_written_to_flash = reader.read();
        sleep(Duration::from_millis(5));
    }
}

const FIGURES: [&str; 4] =
    ["samples lost", "samples the control loop saw", "late ticks", "longest handler, us"];

/// Returns the `FIGURES`. `publish` runs in the handler, and says whether it published.
fn fly<const SPARES: usize>(
    cell: &LeftRight<Sample, 2, (), SPARES>,
    mut publish: impl FnMut(Sample) -> bool + Send,
) -> [u64; 4] {
    let over = AtomicBool::new(false);
    let (mut number, mut published, mut on_time, mut longest) = (0, 0, 0, Duration::ZERO);
    let reader = || cell.reader().expect("there are two slots");
    let seen = scope(|scope| {
        let control = scope.spawn(|| control(reader(), &over)).expect("there are three cores");
        scope.spawn(|| log(reader(), &over)).expect("there are three cores");
        let take_off = now();
        let on_tick = |skipped: u64| {
            number += 1 + skipped;
            if number > SAMPLES {
                return over.store(true, Release);
            }
            let start = now();
            published += u64::from(publish(Sample { number, rates: [number as i16; 3] }));
            let end = now();
            // A tick is late if it is skipped, or ends over half a period after its time.
            on_time += u64::from(end <= take_off + number as u32 * PERIOD + PERIOD / 2);
            longest = longest.max(end - start);
        };
        timer::every_counting(PERIOD, on_tick, || control.join()).expect("the board has a timer")
    });
    [SAMPLES - published, seen, SAMPLES - on_time, longest.as_micros() as u64]
}

entry!(main);

fn main() {
    println!("{SAMPLES} samples at 1 kHz, beside a logger that holds each guard for 5 ms.");
    let mut writer = GIVES_UP.lock_writer();
    let gives_up = fly(&GIVES_UP, |sample| writer.try_replace(sample).is_ok());

    // Do not copy this one: had it interrupted a reader on its own core, it would wait for ever.
    let mut writer = WAITS.lock_writer();
    let waits = fly(&WAITS, |sample| {
        writer.replace(sample);
        true
    });

    // With enough spare copies, `replace` neither waits nor fails.
    let mut writer = IMU.lock_writer();
    let spares = fly(&IMU, |sample| {
        writer.replace(sample);
        true
    });

    println!("{:28}{:>13}{:>13}{:>13}", "", "two copies,", "two copies,", "WaitFree,");
    println!("{:28}{:>13}{:>13}{:>13}", "", "try_replace", "replace", "replace");
    for (row, name) in FIGURES.iter().enumerate() {
        println!("{name:28}{:>13}{:>13}{:>13}", gives_up[row], waits[row], spares[row]);
    }
    println!("Times are the emulator's, at 128 ns an instruction.");
}
