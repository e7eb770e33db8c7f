//! `sleep`, `block_on` and sleeping deadlines, with no interrupt to help. `./dev test-wfe` runs these
//! where `wfe` really sleeps.

#![no_std]
#![no_main]

// The clock counts instructions, so the host's load delays nothing.
bare_left_right_boot::runner_options!("--cores 2 --icount=3");

#[embedded_test::tests]
mod tests {
    use core::future::poll_fn;
    use core::sync::atomic::AtomicBool;
    use core::sync::atomic::Ordering::SeqCst;
    use core::task::Poll;
    use core::time::Duration;

    use aarch64_cpu::registers::{CNTFRQ_EL0, CNTKCTL_EL1, Readable};
    use bare_left_right::{Bell, Sleeping, TimedOut};
    use bare_left_right_boot::{block_on, now, scope, sleep, timeout};

    fn on_each_core(test: fn()) {
        test();
        scope(|scope| scope.spawn(test).unwrap().join());
    }

    fn time_of(work: impl FnOnce()) -> Duration {
        let start = now();
        work();
        now() - start
    }

    /// QEMU's `wfe` may return without it, but a board's does not.
    #[test]
    fn each_core_has_an_event_every_50_to_100_us() {
        on_each_core(|| {
            assert!(CNTKCTL_EL1.is_set(CNTKCTL_EL1::EVNTEN));
            let ticks = 2 << CNTKCTL_EL1.read(CNTKCTL_EL1::EVNTI);
            assert!((50..=100).contains(&(ticks * 1_000_000 / CNTFRQ_EL0.get())));
        });
    }

    #[test]
    fn a_sleep_ends_on_time() {
        on_each_core(|| {
            for duration in [0, 7, 99, 101, 3_000].map(Duration::from_micros) {
                let late = time_of(|| sleep(duration)).checked_sub(duration).unwrap();
                assert!(late < Duration::from_micros(10), "{duration:?} took {late:?} more");
            }
        });
    }

    #[test]
    fn a_sleeping_deadline_ends_with_no_set_up() {
        on_each_core(|| {
            let (bell, duration) = (Bell::<1>::new(), Duration::from_millis(3));
            let wait = || bell.wait_until(Sleeping(timeout(duration)), || false);
            let late = time_of(|| assert_eq!(wait(), Err(TimedOut))).checked_sub(duration).unwrap();
            assert!(late < Duration::from_micros(110), "{late:?}");
        });
    }

    #[test]
    fn block_on_polls_only_when_it_is_woken() {
        let (is_ready, mut polls) = (AtomicBool::new(false), 0);
        scope(|scope| {
            block_on(poll_fn(|context| {
                polls += 1;
                if is_ready.load(SeqCst) {
                    return Poll::Ready(());
                }
                let (waker, is_ready) = (context.waker().clone(), &is_ready);
                let wake = move || {
                    sleep(Duration::from_millis(2));
                    is_ready.store(true, SeqCst);
                    waker.wake();
                };
                scope.spawn(wake).unwrap();
                Poll::Pending
            }));
        });
        assert_eq!(polls, 2);
    }

    #[test]
    fn a_nested_block_on_does_not_use_up_the_wake_of_the_outer_one() {
        fn wakes_itself_then(mut inside: impl FnMut()) -> impl Future<Output = u32> {
            let mut polls = 0;
            poll_fn(move |context| {
                polls += 1;
                if polls > 1 {
                    return Poll::Ready(polls);
                }
                context.waker().wake_by_ref();
                inside();
                Poll::Pending
            })
        }
        let inner = || assert_eq!(block_on(wakes_itself_then(|| ())), 2);
        assert_eq!(block_on(wakes_itself_then(inner)), 2);
    }
}
