//! The stub's driver for `embassy-time`.

#![no_std]
#![no_main]

// The clock counts instructions, so the host's load delays nothing.
bare_left_right_boot::runner_options!("--cores 2 --icount=3");

#[path = "../examples/tasks/executor.rs"]
mod executor;

#[embedded_test::tests]
mod tests {
    use core::future::{pending, poll_fn};
    use core::pin::pin;
    use core::sync::atomic::AtomicU32;
    use core::sync::atomic::Ordering::SeqCst;
    use core::time::Duration as StdDuration;

    use aarch64_cpu::registers::{DAIF, Readable};
    use bare_left_right_boot::{block_on, core_id, interrupt, now, scope, timer};
    use embassy_time::{Duration, Instant, Ticker, TimeoutError, Timer, with_timeout};

    use crate::executor;

    /// Checks that `future` ends after `micros`, and returns how often it was polled.
    async fn polls_in(micros: u128, future: impl Future<Output = ()>) -> u32 {
        let (mut future, mut polls, start) = (pin!(future), 0, now());
        poll_fn(|context| {
            polls += 1;
            future.as_mut().poll(context)
        })
        .await;
        // An `Instant` is in whole microseconds.
        let taken = (now() - start).as_micros();
        assert!((micros - 1..micros + 200).contains(&taken), "{taken} µs, not {micros}");
        polls
    }

    async fn sleep_in_each_way() {
        assert_eq!(polls_in(2_000, async { Timer::after_millis(2).await }).await, 2);
        let five_ticks = async {
            let mut ticker = Ticker::every(Duration::from_millis(1));
            for _ in 0..5 {
                ticker.next().await;
            }
        };
        assert_eq!(polls_in(5_000, five_ticks).await, 6);
        let times_out = async {
            let result = with_timeout(Duration::from_millis(3), pending::<()>()).await;
            assert_eq!(result, Err(TimeoutError));
        };
        assert_eq!(polls_in(3_000, times_out).await, 2);
        let is_in_time = async {
            let never = Duration::from_ticks(Instant::MAX.as_ticks() / 2);
            assert_eq!(with_timeout(never, Timer::after_millis(1)).await, Ok(()));
        };
        assert_eq!(polls_in(1_000, is_in_time).await, 2);
    }

    #[test]
    fn timers_sleep_under_block_on_on_each_core() {
        scope(|scope| {
            scope.spawn(|| block_on(sleep_in_each_way())).unwrap();
            block_on(sleep_in_each_way());
        });
    }

    #[test]
    fn timers_sleep_under_the_executor_on_each_core() {
        static FINISHED: [AtomicU32; 2] = [const { AtomicU32::new(0) }; 2];
        #[embassy_executor::task(pool_size = 4)]
        async fn sleeper(delay: u64) {
            Timer::after_micros(delay).await;
            sleep_in_each_way().await;
            FINISHED[core_id()].fetch_add(1, SeqCst);
        }
        let run_two = || {
            let tasks = [300, 700].map(|delay| sleeper(delay).unwrap());
            executor::run(tasks, || FINISHED[core_id()].load(SeqCst) == 2);
        };
        scope(|scope| {
            scope.spawn(run_two).unwrap();
            run_two();
        });
    }

    #[test]
    fn timers_share_the_core_with_a_period_and_outlast_it() {
        let (mut ticks, period) = (0, StdDuration::from_micros(700));
        timer::every(period, || ticks += 1, || block_on(sleep_in_each_way())).unwrap();
        assert_eq!(ticks, 11_000 / 700);
        block_on(sleep_in_each_way());
    }

    #[test]
    fn a_timer_in_a_critical_section_ends_on_time_and_unmasks_nothing() {
        interrupt::masked(|| {
            block_on(polls_in(1_000, async { Timer::after_millis(1).await }));
            assert!(DAIF.is_set(DAIF::I));
        });
    }
}
