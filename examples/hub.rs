//! A sensor hub. Samples come in through histories, and state goes out through a table.
//!
//! ```text
//!  IMU handler,  core 1 --> History --\
//!  baro handler, core 2 --> History ---+--> estimator, core 0 --> Table --> logger, core 4
//!  GPS handler,  core 3 --> History --/     (asleep on a Bell)
//! ```
//!
//! The logger also follows the IMU's history, and stalls for 5 ms at a time. The GPS goes silent
//! half-way, and the estimator reports it. The run fails if anyone misses a sample.

#![no_std]
#![no_main]

use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::{Acquire, Release};
use core::time::Duration;

use aarch64_cpu::asm::wfe;
use aarch64_cpu::registers::{CNTFRQ_EL0, CNTKCTL_EL1, CNTV_CTL_EL0, CNTV_CVAL_EL0, CNTVCT_EL0};
use aarch64_cpu::registers::{Readable, Writeable};
use arm_gic::gicv2::GicV2;
use arm_gic::{IntId, InterruptGroup};
use bare_left_right::{Bell, History, Sleeping, Table};
use bare_left_right_boot::{
    core_id, entry, interrupt, now, println, runner_options, scope, timeout,
};

// The guest's clock counts instructions, so a busy host changes nothing.
runner_options!("--machine virt,gic-version=2 --cores 5 --icount=7 --deadline 300");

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
static SENSORS_ON: AtomicU8 = AtomicU8::new(3);

fn has_landed() -> bool {
    SENSORS_ON.load(Acquire) == 0
}

/// The interrupt handler of all three sensor cores.
fn on_tick() {
    acknowledge_timer(|| {
        match core_id() {
            1 => IMU.writer().expect("it has one writer").push([2, 0, -1]),
            2 => BARO.writer().expect("it has one writer").push(1013.25),
            _ if GPS.pushed() == 5 => return, // The antenna has come off.
            _ => GPS.writer().expect("it has one writer").push((5_150, -12)),
        }
        NEWS.ring();
    });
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

/// Takes timer interrupts for the whole flight.
fn sense() {
    start_timer();
    sleep(FLIGHT);
    interrupt::mask();
    SENSORS_ON.fetch_sub(1, Release);
    NEWS.ring();
}

entry!(main);

fn main() -> Result<(), &'static str> {
    wake_often();
    let ([imu, baro, gps], logger) = scope(|scope| {
        (1..=3).for_each(|core| drop(scope.spawn_on(core, sense).expect("there are five cores")));
        let logger = scope.spawn_on(4, log).expect("there are five cores");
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

// The rest is the set-up of timers and interrupts, on QEMU's `virt`.

fn gic() -> GicV2<'static> {
    // SAFETY: the addresses of `virt`. Each core has its own copy of the timer's registers there.
    unsafe { GicV2::new(0x0800_0000 as _, 0x0801_0000 as _) }
}

/// This core's period, in counts of the timer.
fn period() -> u64 {
    PERIODS[core_id() - 1].as_nanos() as u64 * CNTFRQ_EL0.get() / 1_000_000_000
}

fn start_timer() {
    const TIMER: IntId = IntId::ppi(11);
    let mut gic = gic();
    gic.setup();
    gic.set_group(TIMER, InterruptGroup::Group0);
    gic.enable_group0(true);
    gic.set_priority_mask(0xff);
    gic.enable_interrupt(TIMER, true).expect("the timer's interrupt exists");
    CNTV_CVAL_EL0.set(CNTVCT_EL0.get() + period());
    CNTV_CTL_EL0.write(CNTV_CTL_EL0::ENABLE::SET);
    interrupt::set_handler(on_tick);
    // SAFETY: no critical section is open.
    unsafe { interrupt::unmask() };
}

fn acknowledge_timer(on_tick: impl FnOnce()) {
    gic().handle_interrupt(InterruptGroup::Group0, |_| {
        CNTV_CVAL_EL0.set(CNTV_CVAL_EL0.get() + period());
        on_tick();
    });
}

/// Turns on the timer's event stream, which ends this core's `wfe` every 4,096 counts. That is
/// what lets it sleep with a deadline.
fn wake_often() {
    CNTKCTL_EL1.write(CNTKCTL_EL1::EVNTEN::SET + CNTKCTL_EL1::EVNTI.val(11));
}

fn sleep(duration: Duration) {
    wake_often();
    let has_passed = timeout(duration);
    while !has_passed() {
        wfe();
    }
}
