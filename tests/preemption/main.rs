//! Cells in a kernel whose tasks are preempted by a timer, and killed.

#![no_std]
#![no_main]

#[path = "../support/gic.rs"]
mod gic;
mod kills;
// `docs/own-kernel.md` shows this file.
mod recipes;
mod scheduler;

// With this, an instruction takes one tick of the 62.5 MHz timer, and every run is the same.
bare_left_right_boot::runner_options!(
    "--machine virt,gic-version=2 --cores 1 --qemu-args '-icount shift=4,sleep=off'"
);

#[embedded_test::tests]
mod tests {
    use core::hint::black_box;
    use core::sync::atomic::AtomicU64;
    use core::sync::atomic::Ordering::SeqCst;

    use bare_left_right::{LeftRight, ReadGuard};
    use bare_left_right_boot::println;

    use crate::kills::{self, Logged, PlainTable, Spares, TableWithSpares, TwoCopies};
    use crate::recipes::{self, TOTAL};
    use crate::scheduler::{self, kill, run_each_for, spawn, yield_now};

    const ROUNDS: u64 = 100;

    /// By task.
    static WRITES: [AtomicU64; 5] = [const { AtomicU64::new(0) }; 5];

    #[init]
    fn start() {
        scheduler::start();
    }

    fn run_rounds() {
        // Slices of one length could preempt a task at the same point of its loop each time.
        (0..ROUNDS).for_each(|round| run_each_for(10_000 + round));
    }

    fn work(steps: u32) {
        (0..steps).for_each(|step| _ = black_box(step));
    }

    fn follow_the_recipe(task: usize) {
        loop {
            recipes::write_in_task(yield_now);
            WRITES[task].fetch_add(1, SeqCst);
            work(10);
        }
    }

    #[test]
    fn writers_that_yield_do_not_stall_as_queued_ones_do() {
        static QUEUED: LeftRight<u64, 1> = LeftRight::new(0);
        let queue = |_| loop {
            QUEUED.lock_writer().update(|total| *total += 1);
            work(10);
        };
        (1..=4).for_each(|task| spawn(task, queue));
        run_rounds();
        (1..=4).for_each(kill);

        (1..=4).for_each(|task| spawn(task, follow_the_recipe));
        run_rounds();

        let (queued, yielding) = (QUEUED.version(), *TOTAL.try_read().unwrap());
        println!("{queued} writes through the queue, {yielding} by yielding");
        assert!(yielding == TOTAL.version() && yielding > 10 * queued);
        assert!(WRITES[1..].iter().all(|writes| writes.load(SeqCst) > queued));
    }

    /// The writes of each of three tasks, beside a fourth that is always preempted in a read.
    fn writes_beside(read: fn(usize), write: fn(usize)) -> [u64; 3] {
        spawn(1, read);
        (2..=4).for_each(|task| spawn(task, write));
        run_rounds();
        (1..=4).for_each(kill);
        [2, 3, 4].map(|task| WRITES[task].swap(0, SeqCst))
    }

    fn keep_reading<const SPARES: usize>(cell: &LeftRight<u64, 4, (), SPARES>) {
        let mut held = cell.try_read().unwrap();
        loop {
            ReadGuard::refresh(&mut held);
            work(100);
        }
    }

    #[test]
    fn a_preempted_reader_starves_writers_of_two_copies_and_none_of_a_wait_free() {
        static TWO: LeftRight<u64, 4> = LeftRight::new(0);
        let yield_for_the_copy_too = |task: usize| loop {
            let never = || {
                yield_now();
                false
            };
            TWO.writer_until(never).unwrap().update_until(never, |total| *total += 1).unwrap();
            WRITES[task].fetch_add(1, SeqCst);
            work(10);
        };
        let two = writes_beside(|_| keep_reading(&TWO), yield_for_the_copy_too);
        let spared = writes_beside(|_| keep_reading(&TOTAL), follow_the_recipe);
        println!("writes of each task: {two:?} with two copies, {spared:?} with spares");
        assert!(two.iter().sum::<u64>() > ROUNDS / 2, "a writer that yields gets past the reader");
        assert!(two.iter().any(|&writes| writes < ROUNDS / 10));
        assert!(spared.iter().all(|&writes| writes > 10 * ROUNDS));
    }

    #[test]
    fn a_handler_keeps_its_slot_among_more_tasks_than_slots() {
        static TICKS: AtomicU64 = AtomicU64::new(0);
        static REFUSALS: AtomicU64 = AtomicU64::new(0);
        TOTAL.lock_writer().replace(7);
        recipes::before_tasks_start();
        scheduler::on_tick(|| {
            assert_eq!(recipes::read_in_handler(), Some(7));
            TICKS.fetch_add(1, SeqCst);
            REFUSALS.fetch_add(TOTAL.try_read().is_err().into(), SeqCst);
        });
        let read = |_| loop {
            let _held = TOTAL.try_read();
            work(100);
        };
        (1..=8).for_each(|task| spawn(task, read));
        run_rounds();
        let (ticks, refusals) = (TICKS.load(SeqCst), REFUSALS.load(SeqCst));
        println!("in {ticks} handlers, `try_read` failed {refusals} times");
        assert!(ticks >= 8 * ROUNDS && refusals > ticks / 2);
    }

    #[test]
    fn a_killed_reader_is_reclaimed() {
        kills::of_a_reader::<TwoCopies, _>();
        kills::of_a_reader::<Spares, _>();
    }

    #[test]
    fn a_killed_writer_is_reclaimed() {
        kills::of_a_writer::<TwoCopies, _>();
        kills::of_a_writer::<Spares, _>();
    }

    #[test]
    fn a_killed_writer_of_a_log_is_reclaimed() {
        kills::of_a_writer::<Logged, _>();
    }

    #[test]
    fn a_killed_writer_of_a_table_is_reclaimed() {
        kills::of_a_writer::<PlainTable, _>();
        kills::of_a_writer::<TableWithSpares, _>();
    }
}
