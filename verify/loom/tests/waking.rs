//! Waking tasks, with two copies and with spares. Under `block_on`, a lost wake-up is a deadlock.

mod support;

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Wake, Waker};

use loom::future::block_on;
use loom_machine::Fault::{self, *};

use self::support::{Cell, Watched, check, check_sparsely, checked, join, publish, spawn};

/// Counts its wake-ups where loom does not look, so that they add no ordering.
#[derive(Default)]
struct Task(AtomicUsize);

impl Wake for Task {
    fn wake(self: Arc<Self>) {
        self.0.fetch_add(1, Relaxed);
    }
}

impl Task {
    fn new() -> Arc<Self> {
        Arc::default()
    }

    fn must_wait(self: &Arc<Self>, future: &mut (impl Future + Unpin)) -> bool {
        Pin::new(future).poll(&mut Context::from_waker(&Waker::from(self.clone()))).is_pending()
    }

    fn wakes(&self) -> usize {
        self.0.load(Relaxed)
    }

    /// Call when the publishes are over, with what the one poll said.
    fn assert_woken_once_if(&self, waits: bool) {
        assert!(self.wakes() >= usize::from(waits), "a lost wake-up");
        assert!(self.wakes() <= 1, "a second wake-up");
    }

    fn assert_has_no_waker(self: &Arc<Self>) {
        assert_eq!(Arc::strong_count(self), 1, "a waker was kept");
    }
}

fn no_barrier_after_flip(spares: usize) -> Fault {
    Skipped(if spares == 0 { "flip barrier" } else { "wake barrier" })
}

/// Makes two tests of each model.
macro_rules! for_both_protocols {
    ($($model:ident),* $(,)?) => {$(
        mod $model {
            #[test]
            fn with_two_copies() {
                super::$model::<0>();
            }

            #[test]
            fn with_spares() {
                super::$model::<1>();
            }
        }
    )*};
}

for_both_protocols!(
    no_wake_up_is_lost,
    a_task_that_is_ahead_of_the_writer_is_woken_by_the_next_publish,
    the_latest_waker_is_woken,
    a_task_registers_again_while_the_writer_takes_its_offer,
    a_dropped_future_is_harmless,
    two_tasks_are_both_woken,
    the_next_writer_wakes_the_task,
    a_follower_sleeps_until_the_last_value,
);

fn no_wake_up_is_lost<const SPARES: usize>() {
    check(&[no_barrier_after_flip(SPARES), Skipped("await barrier"), Skipped("offer")], || {
        let (cell, task) = (Cell::<1, (), SPARES>::default(), Task::new());
        let mut reader = cell.reader().unwrap();
        let writer = spawn(&cell, |cell| publish(&cell, 1));
        let mut newer = reader.newer_than(0);
        let waits = task.must_wait(&mut newer);
        join([writer]);
        task.assert_woken_once_if(waits);
        assert!(!task.must_wait(&mut newer));
    });
}

/// The first publish may clear the flag that the task has just set for the second.
fn a_task_that_is_ahead_of_the_writer_is_woken_by_the_next_publish<const SPARES: usize>() {
    check(&[Skipped("offer barrier"), Skipped("clear barrier")], || {
        let (cell, task) = (Cell::<1, (), SPARES>::default(), Task::new());
        let mut reader = cell.reader().unwrap();
        assert!(Task::new().must_wait(&mut reader.newer_than(0)));
        let writer = spawn(&cell, |cell| publish(&cell, 2));
        let mut newer = reader.newer_than(1);
        let waits = task.must_wait(&mut newer);
        join([writer]);
        task.assert_woken_once_if(waits);
    });
}

fn the_latest_waker_is_woken<const SPARES: usize>() {
    let faults = [
        Weakened("offer"),
        Weakened("take offer"),
        Unchecked("take offer"),
        Unchecked("withdraw"),
        Skipped("withdraw"),
    ];
    check(&faults, || {
        let cell = Cell::<1, (), SPARES>::default();
        let (earlier, latest) = (Task::new(), Task::new());
        let mut reader = cell.reader().unwrap();
        let mut newer = reader.newer_than(0);
        assert!(earlier.must_wait(&mut newer));
        let writer = spawn(&cell, |cell| publish(&cell, 1));
        let waits = latest.must_wait(&mut newer);
        join([writer]);
        latest.assert_woken_once_if(waits);
        assert!(!waits || earlier.wakes() == 0, "a wake-up for a waker that was replaced");
        drop(newer);
        [earlier, latest].iter().for_each(Task::assert_has_no_waker);
    });
}

/// Two offers are taken, so the task is sent back to the place that the writer emptied first.
fn a_task_registers_again_while_the_writer_takes_its_offer<const SPARES: usize>() {
    check(&[Weakened("find place"), Weakened("withdraw"), Weakened("take offer")], || {
        let (cell, tasks) = (Cell::<1, (), SPARES>::default(), [(); 3].map(|()| Task::new()));
        let mut reader = cell.reader().unwrap();
        let mut newer = reader.newer_than(1);
        assert!(tasks[0].must_wait(&mut newer));
        let writer = spawn(&cell, |cell| publish(&cell, 2));
        let waits = tasks[1].must_wait(&mut newer) && tasks[2].must_wait(&mut newer);
        join([writer]);
        tasks[2].assert_woken_once_if(waits);
        drop(newer);
        tasks.iter().for_each(Task::assert_has_no_waker);
    });
}

fn a_dropped_future_is_harmless<const SPARES: usize>() {
    check(&[Unchecked("withdraw"), Unchecked("take offer")], || {
        let (cell, gone, next) = (Cell::<1, (), SPARES>::default(), Task::new(), Task::new());
        let mut reader = cell.reader().unwrap();
        let mut newer = reader.newer_than(0);
        assert!(gone.must_wait(&mut newer));
        let writer = spawn(&cell, |cell| publish(&cell, 2));
        drop(newer);
        drop(reader);
        let mut reader = cell.reader().unwrap();
        let mut newer = reader.newer_than(1);
        let waits = next.must_wait(&mut newer);
        join([writer]);
        next.assert_woken_once_if(waits);
        gone.assert_has_no_waker();
    });
}

fn two_tasks_are_both_woken<const SPARES: usize>() {
    check(&[no_barrier_after_flip(SPARES), Skipped("await barrier")], || {
        let cell = Cell::<2, (), SPARES>::default();
        let (mut reader, task) = (cell.reader().unwrap(), Task::new());
        let other = spawn(&cell, |cell| block_on(cell.reader().unwrap().newer_than(0)));
        let writer = spawn(&cell, |cell| publish(&cell, 1));
        let mut newer = reader.newer_than(0);
        let waits = task.must_wait(&mut newer);
        join([writer, other]);
        task.assert_woken_once_if(waits);
    });
}

/// The places pass from writer to writer with the seat.
fn the_next_writer_wakes_the_task<const SPARES: usize>() {
    check_sparsely(&[no_barrier_after_flip(SPARES)], || {
        let cell = Cell::<1, (), SPARES>::default();
        let mut reader = cell.reader().unwrap();
        let writers =
            [(); 2].map(|()| spawn(&cell, |cell| cell.lock_writer().update(Watched::increment)));
        block_on(reader.newer_than(1));
        join(writers);
    });
}

fn a_follower_sleeps_until_the_last_value<const SPARES: usize>() {
    check(&[no_barrier_after_flip(SPARES), Skipped("await barrier"), RelaxedLoads], || {
        let cell = Cell::<1, (), SPARES>::default();
        let mut follower = cell.reader().unwrap().follow();
        let writer = spawn(&cell, |cell| publish(&cell, 2));
        while follower.seen() < 2 {
            let seen = follower.seen();
            assert!(checked(&block_on(follower.changed())) > seen);
        }
        join([writer]);
    });
}
