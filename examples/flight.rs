//! A 1 kHz timer interrupt publishes a sample. A control loop on another core wants every one, and
//! a logger on a third holds each guard for 5 ms. It flies three times, to compare the cells.
//!
//! This is also the recipe for writing from a handler: take the writer there, on each tick.

#![no_std]
#![no_main]

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU64};
use core::time::Duration;

use aarch64_cpu::registers::{CNTFRQ_EL0, CNTV_CTL_EL0, CNTV_CVAL_EL0, CNTVCT_EL0};
use aarch64_cpu::registers::{Readable, Writeable};
use arm_gic::gicv2::GicV2;
use arm_gic::{IntId, InterruptGroup};
use bare_left_right::{LeftRight, Reader, WaitFree};
use bare_left_right_boot::{entry, interrupt, println, runner_options, scope, timeout};

// The guest's clock counts instructions, so a busy host changes nothing.
runner_options!("--machine virt,gic-version=2 --cores 3 --icount=7 --deadline 300");

const SAMPLES: u64 = 1000;
const TIMER: IntId = IntId::ppi(11);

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

fn on_tick_giving_up() {
    on_tick(|sample| GIVES_UP.writer().is_ok_and(|mut writer| writer.try_replace(sample).is_ok()));
}

/// Do not copy this one: had it interrupted a reader on its own core, it would wait for ever.
fn on_tick_waiting() {
    on_tick(|sample| WAITS.writer().map(|mut writer| writer.replace(sample)).is_ok());
}

/// `writer` never waits, and fails only if something else is writing. `replace` does neither.
fn on_tick_with_spares() {
    on_tick(|sample| IMU.writer().map(|mut writer| writer.replace(sample)).is_ok());
}

static TICKS: AtomicU64 = AtomicU64::new(0);
static LOST: AtomicU64 = AtomicU64::new(0);
static LATE: AtomicU64 = AtomicU64::new(0);
static LONGEST: AtomicU64 = AtomicU64::new(0);

fn gic() -> GicV2<'static> {
    // SAFETY: the addresses of `virt`. Set-up ends before the first interrupt is let in.
    unsafe { GicV2::new(0x0800_0000 as _, 0x0801_0000 as _) }
}

fn period() -> u64 {
    CNTFRQ_EL0.get() / 1000
}

/// `publish` says whether it published. A tick is late if it ends over half a period after its time.
fn on_tick(publish: impl FnOnce(Sample) -> bool) {
    let start = CNTVCT_EL0.get();
    gic().handle_interrupt(InterruptGroup::Group0, |_| {
        let (due, number) = (CNTV_CVAL_EL0.get(), TICKS.load(Relaxed) + 1);
        let published = publish(Sample { number, rates: [number as i16; 3] });
        CNTV_CVAL_EL0.set(if number < SAMPLES { due + period() } else { u64::MAX });

        let end = CNTVCT_EL0.get();
        LOST.fetch_add(u64::from(!published), Relaxed);
        LATE.fetch_add(u64::from(end - due > period() / 2), Relaxed);
        LONGEST.fetch_max(end - start, Relaxed);
        TICKS.store(number, Relaxed);
    });
}

/// When the clock counts instructions, QEMU runs one core at a time, and changes cores on this hint.
fn spin_until(mut done: impl FnMut() -> bool) {
    while !done() {
        // SAFETY: a hint changes no state.
        unsafe { core::arch::asm!("yield", options(nostack, preserves_flags)) };
    }
}

/// Returns how many different samples it saw.
fn control<const SPARES: usize>(mut reader: Reader<'_, Sample, SPARES>, over: &AtomicBool) -> u64 {
    let (mut latest, mut seen) = (0, 0);
    spin_until(|| {
        let is_last_look = over.load(Acquire);
        let sample = reader.read();
        assert_eq!(sample.rates, [sample.number as i16; 3], "a torn sample");
        seen += u64::from(sample.number > latest);
        latest = sample.number;
        is_last_look
    });
    seen
}

fn log<const SPARES: usize>(mut reader: Reader<'_, Sample, SPARES>, over: &AtomicBool) {
    while !over.load(Acquire) {
        let _being_written_to_flash = reader.read();
        spin_until(timeout(Duration::from_millis(5)));
    }
}

const FIGURES: [&str; 4] =
    ["samples lost", "samples the control loop saw", "late ticks", "longest handler, us"];

/// Returns the `FIGURES`.
fn fly<const SPARES: usize>(cell: &LeftRight<Sample, 2, (), SPARES>, handler: fn()) -> [u64; 4] {
    let over = AtomicBool::new(false);
    let reader = || cell.reader().expect("there are two slots");
    let seen = scope(|scope| {
        let control = scope.spawn(|| control(reader(), &over)).expect("there are three cores");
        scope.spawn(|| log(reader(), &over)).expect("there are three cores");
        TICKS.store(0, Relaxed);
        interrupt::set_handler(handler);
        CNTV_CVAL_EL0.set(CNTVCT_EL0.get() + period());
        spin_until(|| TICKS.load(Relaxed) == SAMPLES);
        over.store(true, Release);
        control.join()
    });
    let [lost, late, longest] = [&LOST, &LATE, &LONGEST].map(|count| count.swap(0, Relaxed));
    [lost, seen, late, longest * 1000 / period()]
}

entry!(main);

fn main() {
    let mut gic = gic();
    gic.setup();
    gic.set_group(TIMER, InterruptGroup::Group0);
    gic.enable_group0(true);
    gic.set_priority_mask(0xff);
    gic.enable_interrupt(TIMER, true).expect("the timer's interrupt exists");
    CNTV_CVAL_EL0.set(u64::MAX);
    CNTV_CTL_EL0.write(CNTV_CTL_EL0::ENABLE::SET);
    // SAFETY: no critical section is open.
    unsafe { interrupt::unmask() };

    println!("{SAMPLES} samples at 1 kHz, beside a logger that holds each guard for 5 ms.");
    let gives_up = fly(&GIVES_UP, on_tick_giving_up);
    let waits = fly(&WAITS, on_tick_waiting);
    let spares = fly(&IMU, on_tick_with_spares);

    println!("{:28}{:>13}{:>13}{:>13}", "", "two copies,", "two copies,", "WaitFree,");
    println!("{:28}{:>13}{:>13}{:>13}", "", "try_replace", "replace", "replace");
    for (row, name) in FIGURES.iter().enumerate() {
        println!("{name:28}{:>13}{:>13}{:>13}", gives_up[row], waits[row], spares[row]);
    }
    println!("Times are the emulator's, at 128 ns an instruction.");
}
