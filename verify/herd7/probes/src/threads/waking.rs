//! Tasks that wait for a publish or a ring, and those who wake them.
//!
//! Each waker is a decimal digit of its own, which it adds to one tally if it is woken and to
//! another if it is dropped. So the tallies show a waker that is used twice, or never.

use core::mem::ManuallyDrop;
use core::pin::{Pin, pin};
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;
use core::task::{Context, RawWaker, RawWakerVTable, Waker};

use super::bell::BellWorld;
use super::{Ended, World, finish, start};

for_both_protocols!(poll, poll_for_second, poll_again, cancel);
for_both_protocols!(publish_and_wake, publish_until_it_wakes);

static WOKEN: AtomicU64 = AtomicU64::new(0);
static DROPPED: AtomicU64 = AtomicU64::new(0);

static TALLYING: RawWakerVTable = RawWakerVTable::new(
    |digit| RawWaker::new(digit, &TALLYING),
    |digit| add(&WOKEN, digit),
    |digit| add(&WOKEN, digit),
    |digit| add(&DROPPED, digit),
);

/// Only one thread adds to each tally, and no exchange here lends the library an ordering.
fn add(tally: &AtomicU64, digit: *const ()) {
    tally.store(tally.load(Relaxed) + digit.addr() as u64, Relaxed);
}

#[inline(always)]
fn is_ready(future: Pin<&mut impl Future>, digit: usize) -> bool {
    // SAFETY: the functions never follow the pointer.
    let waker =
        ManuallyDrop::new(unsafe { Waker::new(core::ptr::without_provenance(digit), &TALLYING) });
    future.poll(&mut Context::from_waker(&waker)).is_ready()
}

/// The progress is 1 or 2.
#[inline(always)]
fn pending_or_ready(future: Pin<&mut impl Future>) -> Ended {
    if is_ready(future, 10) {
        // SAFETY: it does nothing. It keeps this a branch, which is quicker for herd7 than a select.
        unsafe { core::arch::asm!("nop", options(nostack)) };
        return finish(0, 2);
    }
    finish(0, 1)
}

#[inline(always)]
fn poll<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    let future = pin!(reader.newer_than(0));
    start();
    pending_or_ready(future)
}

/// An earlier wait has left the flag set, so the first publish clears it.
#[inline(always)]
fn poll_for_second<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    is_ready(pin!(reader.newer_than(0)), 100);
    let future = pin!(reader.newer_than(1));
    start();
    pending_or_ready(future)
}

#[inline(always)]
fn poll_again<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    let mut future = pin!(reader.newer_than(u64::MAX));
    is_ready(future.as_mut(), 10);
    start();
    is_ready(future, 100);
    finish(0, 1 + DROPPED.load(Relaxed))
}

#[inline(always)]
fn cancel<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    let mut future = reader.newer_than(u64::MAX);
    is_ready(Pin::new(&mut future), 100);
    start();
    drop(future);
    finish(0, 1 + DROPPED.load(Relaxed))
}

#[inline(always)]
fn publish_and_wake<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut writer = granted!(world.cell.writer());
    let edit = granted!(writer.try_begin());
    start();
    edit.publish();
    finish(0, 1 + WOKEN.load(Relaxed))
}

#[inline(always)]
fn publish_until_it_wakes<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut writer = granted!(world.cell.writer());
    let edit = granted!(writer.try_begin());
    start();
    edit.publish();
    if WOKEN.load(Relaxed) == 0 {
        granted!(writer.try_replace(2), 1, 0);
    }
    finish(0, 1 + WOKEN.load(Relaxed))
}

// Tasks that wait on a bell, and its ringers.

#[unsafe(no_mangle)]
fn poll_bell(world: &BellWorld) -> Ended {
    let mut future = pin!(world.bell.wait_async(|| world.has_news()));
    // The task takes its slot here, which other tests cover. A waker of 0 adds to no tally.
    is_ready(future.as_mut(), 0);
    world.bell.ring();
    start();
    pending_or_ready(future)
}

#[unsafe(no_mangle)]
fn ring_and_wake(world: &BellWorld) -> Ended {
    start();
    world.announce();
    finish(0, 1 + WOKEN.load(Relaxed))
}

/// Both ringers add to one tally, so a waker that both use can show as 10. It also shows as 20.
#[unsafe(no_mangle)]
fn ring_for_a_waiting_task(world: &BellWorld) -> Ended {
    let future = pin!(world.bell.wait_async(|| false));
    is_ready(future, 10);
    ring_and_wake(world)
}
