//! Waiting and waking across four cores.

#![no_std]
#![no_main]

#[embedded_test::tests]
mod tests {
    use core::hint::spin_loop;
    use core::sync::atomic::AtomicBool;
    use core::sync::atomic::Ordering::{Acquire, Release};
    use core::time::Duration;

    use bare_left_right::{LeftRight, NothingNewer, ReadGuard};
    use bare_left_right_boot::{scope, timeout};

    fn pause() {
        let expired = timeout(Duration::from_millis(50));
        while !expired() {}
    }

    #[test]
    fn three_writers_lose_no_increment() {
        // Few rounds: with more emulated cores than real ones, each hand-over costs a time slice.
        const ROUNDS: u64 = 150;
        static COUNTS: LeftRight<[u64; 4], 1> = LeftRight::new([0; 4]);
        // All three start in the queue, so they contend however they are scheduled.
        let gate = COUNTS.writer().unwrap();
        scope(|scope| {
            for own in 1..=3 {
                let count = move || {
                    for _ in 0..ROUNDS {
                        COUNTS.lock_writer().update(|counts| {
                            counts[0] += 1;
                            counts[own] += 1;
                        });
                    }
                };
                scope.spawn(count).unwrap();
            }
            pause();
            drop(gate);
        });
        assert_eq!(*COUNTS.try_read().unwrap(), [3 * ROUNDS, ROUNDS, ROUNDS, ROUNDS]);
    }

    #[test]
    fn a_bounded_write_names_a_stuck_reader() {
        static CELL: LeftRight<u32, 2> = LeftRight::new(0);
        let (holding, may_leave) = (AtomicBool::new(false), AtomicBool::new(false));
        let (_idle, mut stuck) = (CELL.reader().unwrap(), CELL.reader().unwrap());
        let mut writer = CELL.writer().unwrap();
        writer.replace(1);
        scope(|scope| {
            let task = scope.spawn(|| {
                let view = stuck.read();
                holding.store(true, Release);
                while !may_leave.load(Acquire) {
                    spin_loop();
                }
                pause();
                *view
            });
            while !holding.load(Acquire) {
                spin_loop();
            }
            writer.replace(2);
            let blocked = writer.replace_until(timeout(Duration::from_millis(20)), 3).unwrap_err();
            assert_eq!((blocked.slot, blocked.version, blocked.value), (1, 1, 3));
            may_leave.store(true, Release);
            writer.replace(blocked.value);
            assert_eq!(task.unwrap().join(), 1, "the writer did not wait");
        });
        assert_eq!(*stuck.read(), 3);
    }

    #[test]
    fn a_publish_wakes_a_reader() {
        static CELL: LeftRight<u32, 1> = LeftRight::new(0);
        let mut reader = CELL.reader().unwrap();
        assert_eq!(
            reader.wait_for_newer_until(0, timeout(Duration::from_millis(5))),
            Err(NothingNewer)
        );
        scope(|scope| {
            let task = scope.spawn(|| {
                reader.wait_for_newer(0);
                *reader.read()
            });
            pause();
            CELL.writer().unwrap().replace(42);
            assert_eq!(task.unwrap().join(), 42);
        });
    }

    fn wait_for(flag: &AtomicBool) {
        while !flag.load(Acquire) {
            spin_loop();
        }
    }

    /// The second write waits for any reader of the first version.
    fn write_twice(cell: &LeftRight<u32, 1>, holding: &AtomicBool) {
        wait_for(holding);
        let mut writer = cell.writer().unwrap();
        writer.replace(1);
        writer.replace_until(timeout(Duration::from_secs(20)), 2).unwrap();
    }

    fn hold<'a>(cell: &'a LeftRight<u32, 1>, holding: &AtomicBool) -> ReadGuard<'a, u32> {
        let view = cell.try_read().unwrap();
        holding.store(true, Release);
        view
    }

    #[test]
    fn an_unjoined_result_does_not_wait_for_other_tasks() {
        for (writing, reading, forgotten) in
            [(1, 2, false), (2, 1, false), (1, 2, true), (2, 1, true)]
        {
            let (cell, holding) = (LeftRight::new(0), AtomicBool::new(false));
            scope(|scope| {
                scope.spawn_on(writing, || write_twice(&cell, &holding)).unwrap();
                let task = scope.spawn_on(reading, || hold(&cell, &holding)).unwrap();
                if forgotten {
                    core::mem::forget(task);
                }
            });
            assert_eq!(cell.version(), 2);
        }
    }

    #[test]
    fn a_result_that_was_given_up_does_not_wait_for_the_scope() {
        for has_ended in [false, true] {
            let (cell, holding) = (LeftRight::new(0), AtomicBool::new(false));
            let may_start = AtomicBool::new(has_ended);
            scope(|scope| {
                let task = scope.spawn(|| {
                    wait_for(&may_start);
                    hold(&cell, &holding)
                });
                pause();
                drop(task);
                may_start.store(true, Release);
                write_twice(&cell, &holding);
            });
            assert_eq!(cell.version(), 2);
        }
    }

    #[test]
    fn a_result_is_kept_for_as_long_as_it_can_be_joined() {
        let (cell, holding) = (LeftRight::new(7), AtomicBool::new(false));
        scope(|scope| {
            let task = scope.spawn(|| hold(&cell, &holding)).unwrap();
            wait_for(&holding);
            pause();
            assert!(cell.try_read().is_err(), "the result should hold the only slot");
            assert_eq!(*task.join(), 7);
        });
    }
}
