//! Two async tasks under `embassy-executor`, each on a core of its own and asleep between changes.
//! A pilot sets a target and waits for the servo to report that it got there.

#![no_std]
#![no_main]

use core::future::poll_fn;
use core::pin::pin;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::{Acquire, Release};
use core::time::Duration;

use aarch64_cpu::asm::barrier::{ISH, dsb};
use aarch64_cpu::asm::{sev, wfe};
use bare_left_right::WaitFree;
use bare_left_right_boot::{core_id, entry, println, runner_options, scope, timeout};
use embassy_executor::{SpawnToken, raw};
use static_cell::StaticCell;

runner_options!("--cores 2");

const MOVES: u32 = 20;

static TARGET: WaitFree<u32, 1> = WaitFree::new(0);
static POSITION: WaitFree<u32, 1> = WaitFree::new(0);

#[embassy_executor::task]
async fn pilot() {
    let mut positions = POSITION.reader().expect("it is the only reader").follow();
    let mut target = TARGET.writer().expect("it is the only writer");
    report("pilot", async {
        for wanted in 1..=MOVES {
            work();
            target.replace(wanted);
            assert_eq!(*positions.changed().await, wanted);
        }
    })
    .await;
}

#[embassy_executor::task]
async fn servo() {
    let mut targets = TARGET.reader().expect("it is the only reader").follow();
    let mut position = POSITION.writer().expect("it is the only writer");
    report("servo", async {
        while *position.published() < MOVES {
            let wanted = targets.changed().await;
            work();
            position.replace(*wanted);
        }
    })
    .await;
}

/// Long enough for a task that only polled to be polled thousands of times.
fn work() {
    let finished = timeout(Duration::from_millis(2));
    while !finished() {}
}

static FINISHED: [AtomicBool; 2] = [const { AtomicBool::new(false) }; 2];

/// Runs `task`, says how often it was polled, and ends this core's executor.
async fn report(name: &str, task: impl Future<Output = ()>) {
    let (mut task, mut polls) = (pin!(task), 0);
    poll_fn(|context| {
        polls += 1;
        task.as_mut().poll(context)
    })
    .await;
    println!("{name} on core {}: {polls} polls for {MOVES} changes", core_id());
    FINISHED[core_id()].store(true, Release);
}

/// `embassy-executor` has no AArch64 platform that sleeps, so this and `pend` are one.
fn run(task: SpawnToken<impl Sized>) {
    static EXECUTORS: [StaticCell<raw::Executor>; 2] = [const { StaticCell::new() }; 2];
    let executor = &*EXECUTORS[core_id()].init(raw::Executor::new(core::ptr::null_mut()));
    executor.spawner().spawn(task);
    loop {
        // SAFETY: only this loop polls this executor, and no task calls it.
        unsafe { executor.poll() };
        if FINISHED[core_id()].load(Acquire) {
            return;
        }
        wfe();
    }
}

/// Runs when a task is woken. Without the `dsb`, a core could wake, find no task, and sleep again.
// SAFETY: the executor calls a function of this name and signature, and nothing else defines one.
#[unsafe(export_name = "__pender")]
fn pend(_context: *mut ()) {
    dsb(ISH);
    sev();
}

entry!(main);

fn main() {
    scope(|scope| {
        let other = || run(servo().expect("it is spawned once"));
        scope.spawn_on(1, other).expect("this example needs 2 cores");
        run(pilot().expect("it is spawned once"));
    });
}
