//! Waking tasks, with two copies and with spares. Under `block_on`, a lost wake-up is a deadlock.

mod support;
#[path = "support/task.rs"]
mod task;

use loom::future::block_on;
use loom_machine::Fault::{self, *};

use self::support::{Cell, Watched, check, check_sparsely, checked, join, publish, spawn};
use self::task::Task;

fn no_barrier_after_publish(spares: usize) -> Fault {
    Skipped(if spares == 0 { "publish barrier" } else { "wake barrier" })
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
    a_task_registers_again_while_the_writer_takes_its_waker,
    a_dropped_future_is_harmless,
    two_tasks_are_both_woken,
    the_next_writer_wakes_the_task,
    a_follower_sleeps_until_the_last_value,
);

fn no_wake_up_is_lost<const SPARES: usize>() {
    check(
        &[no_barrier_after_publish(SPARES), Skipped("await barrier"), Skipped("register")],
        || {
            let (cell, task) = (Cell::<1, (), SPARES>::default(), Task::new());
            let mut reader = cell.reader().unwrap();
            let writer = spawn(&cell, |cell| publish(&cell, 1));
            let mut newer = reader.newer_than(0);
            let waits = task.must_wait(&mut newer);
            join([writer]);
            task.assert_woken_once_if(waits);
            assert!(!task.must_wait(&mut newer));
        },
    );
}

/// The first publish may clear the flag that the task has just set for the second.
fn a_task_that_is_ahead_of_the_writer_is_woken_by_the_next_publish<const SPARES: usize>() {
    check(&[Skipped("register barrier"), Skipped("clear barrier")], || {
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
    let faults = [Weakened("register"), Weakened("find waker"), Unchecked("take waker")];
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
        [earlier, latest].into_iter().for_each(Task::assert_has_no_waker);
    });
}

fn a_task_registers_again_while_the_writer_takes_its_waker<const SPARES: usize>() {
    check(&[Unchecked("take waker"), Weakened("find waker")], || {
        let (cell, tasks) = (Cell::<1, (), SPARES>::default(), [(); 3].map(|()| Task::new()));
        let mut reader = cell.reader().unwrap();
        let mut newer = reader.newer_than(1);
        assert!(tasks[0].must_wait(&mut newer));
        let writer = spawn(&cell, |cell| publish(&cell, 2));
        let waits = tasks[1].must_wait(&mut newer) && tasks[2].must_wait(&mut newer);
        join([writer]);
        tasks[2].assert_woken_once_if(waits);
        drop(newer);
        tasks.into_iter().for_each(Task::assert_has_no_waker);
    });
}

fn a_dropped_future_is_harmless<const SPARES: usize>() {
    check(&[Unchecked("take waker")], || {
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
    check(&[no_barrier_after_publish(SPARES), Skipped("await barrier")], || {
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

fn the_next_writer_wakes_the_task<const SPARES: usize>() {
    check_sparsely(&[no_barrier_after_publish(SPARES)], || {
        let cell = Cell::<1, (), SPARES>::default();
        let mut reader = cell.reader().unwrap();
        let writers =
            [(); 2].map(|()| spawn(&cell, |cell| cell.lock_writer().update(Watched::increment)));
        block_on(reader.newer_than(1));
        join(writers);
    });
}

fn a_follower_sleeps_until_the_last_value<const SPARES: usize>() {
    let stale_read = Weakened(if SPARES == 0 { "publish" } else { "spare publish" });
    check(&[no_barrier_after_publish(SPARES), Skipped("await barrier"), stale_read], || {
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
