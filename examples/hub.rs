//! A sensor hub. Samples come in through histories, and state goes out through a table.
//!
//! ```text
//!  IMU handler,  core 1 --> History --\
//!  baro handler, core 2 --> History ---+--> estimator, core 0 --> Table --> logger, core 3
//!  GPS handler,  core 2 --> History --/     (asleep on a Bell)
//! ```
//!
//! The logger also follows the IMU's history, and stalls for 5 ms at a time. The GPS goes silent
//! half-way, and the estimator reports it. The run fails if anyone misses a sample.
//!
//! It runs unchanged on each board, as with `--config boards/raspi3b.toml`.

#![no_std]
#![no_main]
#![forbid(unsafe_code)]

use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::{Acquire, Release};
use core::time::Duration;

use bare_left_right::{Bell, History, Sleeping, Table};
use bare_left_right_boot::interrupt::AttachCause;
use bare_left_right_boot::{entry, now, println, runner_options, scope, sleep, timer};

// The guest's clock counts instructions, so a busy host changes nothing.
runner_options!("--cores 4 --icount=7 --deadline 300");

const NAMES: [&str; 3] = ["imu", "baro", "gps"];
/// 1 kHz, 50 Hz and 10 Hz, from clocks that are up to 80 ppm apart.
const PERIODS: [Duration; 3] = [
    Duration::from_nanos(999_950),
    Duration::from_nanos(20_000_600),
    Duration::from_nanos(100_001_000),
];
const FLIGHT: Duration = Duration::from_secs(1);

// Each history is deep enough for its slowest reader.
static IMU: History<[i16; 3], 16> = History::new();
static BARO: History<f32, 4> = History::new();
static GPS: History<(i32, i32), 2> = History::new();
static NEWS: Bell = Bell::new();
/// Three entries, one reader, and a spare copy so that the logger never delays the estimator.
static TRACKS: Table<&str, Track, 3, 1, 1> = Table::new();
static IS_OFF: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];

fn has_landed() -> bool {
    IS_OFF.iter().all(|is_off| is_off.load(Acquire))
}

fn run_imu() -> Result<(), AttachCause> {
    let mut imu = IMU.writer().expect("it has one writer");
    let sample_imu = || {
        imu.push([2, 0, -1]);
        NEWS.ring();
    };
    Ok(timer::every(PERIODS[0], sample_imu, || sleep(FLIGHT))?)
}

/// Calls nest, which gives one core two periods.
fn run_baro_and_gps() -> Result<(), AttachCause> {
    let mut baro = BARO.writer().expect("it has one writer");
    let mut gps = GPS.writer().expect("it has one writer");
    let sample_baro = || {
        baro.push(1013.25);
        NEWS.ring();
    };
    let sample_gps = || {
        // Then the antenna comes off.
        if gps.pushed() < 5 {
            gps.push((5_150, -12));
            NEWS.ring();
        }
    };
    let with_gps = || timer::every(PERIODS[2], sample_gps, || sleep(FLIGHT));
    Ok(timer::every(PERIODS[1], sample_baro, with_gps)??)
}

/// What is known of one sensor.
#[derive(Clone, Copy)]
struct Track {
    received: u64,
    sum: f32,
    /// When it will have been quiet for three periods. `None` once that has been reported.
    overdue_at: Option<Duration>,
}

impl Track {
    fn add(&mut self, sensor: usize, values: impl Iterator<Item = f32>) {
        for value in values {
            (self.received, self.sum) = (self.received + 1, self.sum + value);
            self.overdue_at = Some(now() + 3 * PERIODS[sensor]);
        }
    }
}

/// Returns each sensor's samples received and missed.
fn estimate() -> [(u64, u64); 3] {
    let (mut imu, mut baro, mut gps) = (IMU.cursor(), BARO.cursor(), GPS.cursor());
    let mut table = TRACKS.writer().expect("it has one writer");
    let mut tracks = [Track { received: 0, sum: 0.0, overdue_at: None }; 3];
    loop {
        let due = tracks.iter().filter_map(|track| track.overdue_at).min();
        let deadline = Sleeping(|| due.is_some_and(|due| now() >= due));
        let has_news = || imu.has_next() || baro.has_next() || gps.has_next();
        if NEWS.wait_until(deadline, || has_news() || has_landed()).is_err() {
            for (name, track) in NAMES.iter().zip(&mut tracks) {
                if track.overdue_at.take_if(|overdue_at| now() >= *overdue_at).is_some() {
                    println!("{name} has gone silent, after {} samples", track.received);
                }
            }
        }
        let is_last_round = has_landed();
        tracks[0].add(0, imu.drain().map(|rates| rates[0].into()));
        tracks[1].add(1, baro.drain());
        tracks[2].add(2, gps.drain().map(|(latitude, _)| latitude as f32));
        let mut batch = table.batch();
        batch.extend(NAMES.into_iter().zip(tracks)).expect("three entries fit");
        batch.publish();
        if is_last_round {
            let missed = [imu.missed(), baro.missed(), gps.missed()];
            return [0, 1, 2].map(|sensor| (tracks[sensor].received, missed[sensor]));
        }
    }
}

/// Returns the IMU's samples received and missed.
fn log() -> (u64, u64) {
    let (mut imu, mut received) = (IMU.cursor(), 0);
    let mut tracks = TRACKS.reader().expect("it has one reader");
    while !has_landed() || imu.has_next() {
        received += imu.drain().count() as u64;
        let _being_written_to_flash = tracks.read();
        sleep(Duration::from_millis(5));
    }
    (received, imu.missed())
}

entry!(main);

fn main() -> Result<(), &'static str> {
    let ([imu, baro, gps], logger) = scope(|scope| {
        for (run, is_off) in [run_imu, run_baro_and_gps].into_iter().zip(&IS_OFF) {
            let sense = move || {
                run().expect("the board has a timer");
                is_off.store(true, Release);
                NEWS.ring();
            };
            scope.spawn(sense).expect("there are four cores");
        }
        let logger = scope.spawn(log).expect("there are four cores");
        (estimate(), logger.join())
    });
    let rows = [
        ("imu", IMU.pushed(), imu),
        ("baro", BARO.pushed(), baro),
        ("gps", GPS.pushed(), gps),
        ("logger's imu", IMU.pushed(), logger),
    ];
    for (name, pushed, (received, missed)) in rows {
        println!("{name:>12}: {pushed:>4} pushed, {received:>4} received, {missed} missed");
    }
    let is_complete = rows.iter().all(|&(_, pushed, counts)| counts == (pushed, 0));
    if is_complete { Ok(()) } else { Err("samples were missed") }
}
