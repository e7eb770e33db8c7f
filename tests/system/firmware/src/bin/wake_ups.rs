//! One test for each `sev` that the stub and the library send after boot. `./dev test-wfe` runs them.
//!
//! Any `sev` wakes every core, so a later one would hide a missing one. Each test therefore lets a
//! core fall asleep, does the one thing that must wake it, and then only spins until it answers.
//! The timer's event stream would hide it too, so that is off.

#![no_std]
#![no_main]

bare_left_right_boot::runner_options!("--machine virt,gic-version=2 --cores 4");

#[path = "../../../../support/gic.rs"]
mod gic;

#[embedded_test::tests(default_timeout = 30)]
mod tests {
    use core::arch::asm;
    use core::fmt;
    use core::future::poll_fn;
    use core::sync::atomic::Ordering::SeqCst;
    use core::sync::atomic::{AtomicBool, AtomicU64};
    use core::task::Poll;
    use core::time::Duration;

    use aarch64_cpu::registers::{CNTKCTL_EL1, Writeable};
    use bare_left_right::LeftRight;
    use bare_left_right_boot::{Scope, block_on, interrupt, println, scope, timeout};

    use crate::gic;

    struct Flag(AtomicBool);

    impl Flag {
        const fn new() -> Self {
            Self(AtomicBool::new(false))
        }

        fn set(&self) {
            self.0.store(true, SeqCst);
        }

        fn wait(&self) {
            while !self.0.load(SeqCst) {
                core::hint::spin_loop();
            }
        }
    }

    /// Each test has a boot of its own.
    static GO: Flag = Flag::new();
    static WOKEN: Flag = Flag::new();

    #[init]
    fn stop_the_event_streams() {
        let stop = || CNTKCTL_EL1.set(0);
        scope(|scope| (1..4).for_each(|core| scope.spawn_on(core, stop).unwrap().join()));
        stop();
    }

    /// Longer than `spawn` waits for a core that is in a handler.
    fn let_the_others_fall_asleep() {
        let expired = timeout(Duration::from_millis(300));
        while !expired() {}
    }

    /// Without this, the other tests could not fail.
    #[test]
    fn wfe_sleeps_on_this_qemu() {
        let wakes = AtomicU64::new(0);
        let done = AtomicBool::new(false);
        let wakes = scope(|scope| {
            let count = || {
                while !done.load(SeqCst) {
                    // SAFETY: a hint changes no state.
                    unsafe { asm!("wfe") };
                    wakes.store(wakes.load(SeqCst) + 1, SeqCst);
                }
            };
            // Dropping this sends the event that lets it see `done`.
            let _task = scope.spawn(count).unwrap();
            let_the_others_fall_asleep();
            done.store(true, SeqCst);
            wakes.load(SeqCst)
        });
        assert!(
            wakes < 100,
            "`wfe` returned {wakes} times: use a newer QEMU, as with DEV_QEMU=sid"
        );
    }

    #[test]
    fn a_spawn_wakes_the_core_and_its_result_wakes_the_join() {
        let_the_others_fall_asleep();
        scope(|scope| scope.spawn(let_the_others_fall_asleep).unwrap().join());
    }

    #[test]
    fn dropping_a_task_wakes_the_core_that_holds_its_result() {
        struct SetsWoken;
        impl Drop for SetsWoken {
            fn drop(&mut self) {
                WOKEN.set();
            }
        }
        scope(|scope| {
            let task = scope.spawn(|| SetsWoken).unwrap();
            let_the_others_fall_asleep();
            drop(task);
            WOKEN.wait();
        });
    }

    /// Leaves core 3 without a task, but in an interrupt handler until [`GO`] is set.
    fn hold_core_3_in_a_handler() {
        static ENTERED: Flag = Flag::new();
        interrupt::set_handler(|| {
            gic::handle(|| ENTERED.set());
            GO.wait();
        });
        let listen = || {
            gic::enable();
            // SAFETY: no critical section is open.
            unsafe { interrupt::unmask() };
        };
        scope(|scope| scope.spawn_on(3, listen).unwrap().join());
        gic::call(3);
        ENTERED.wait();
    }

    /// With core 2 taken and core 3 in a handler, core 1 sleeps in `spawn`.
    fn spawn_on_core_1_while_no_core_is_free<'scope>(scope: &'scope Scope<'scope, '_>) {
        let spawn =
            || bare_left_right_boot::scope(|scope| scope.spawn(|| WOKEN.set()).unwrap().join());
        scope.spawn_on(1, spawn).unwrap();
        let_the_others_fall_asleep();
    }

    #[test]
    fn a_core_that_leaves_a_handler_wakes_a_spawn() {
        hold_core_3_in_a_handler();
        scope(|scope| {
            scope.spawn_on(2, || ()).unwrap();
            spawn_on_core_1_while_no_core_is_free(scope);
            GO.set();
            WOKEN.wait();
        });
    }

    #[test]
    fn a_core_that_is_given_up_wakes_a_spawn() {
        hold_core_3_in_a_handler();
        scope(|outer| {
            // Core 2 drops its result at once, so the end of this scope does nothing but free it.
            scope(|inner| {
                inner.spawn_on(2, || ()).unwrap();
                spawn_on_core_1_while_no_core_is_free(outer);
            });
            WOKEN.wait();
        });
    }

    /// Core 1 calls `with_lock` while core 0 is inside it.
    fn hand_over(with_lock: fn(&dyn Fn())) {
        scope(|scope| {
            let wait = move || {
                GO.wait();
                with_lock(&|| WOKEN.set());
            };
            let task = scope.spawn(wait).unwrap();
            with_lock(&|| {
                GO.set();
                let_the_others_fall_asleep();
            });
            WOKEN.wait();
            task.join();
        });
    }

    /// With critical sections, it is their lock that a core waits for.
    #[test]
    fn the_end_of_a_line_wakes_a_core_that_waits_to_print() {
        hand_over(|inside| {
            let text = fmt::from_fn(|f| {
                inside();
                f.write_str("a line")
            });
            println!("{text}");
        });
    }

    #[test]
    #[cfg(feature = "sections")]
    fn the_end_of_a_critical_section_wakes_a_core_that_waits_to_enter() {
        hand_over(|inside| critical_section::with(|_| inside()));
    }

    #[test]
    fn a_waker_wakes_block_on() {
        let waker = block_on(poll_fn(|context| Poll::Ready(context.waker().clone())));
        scope(|scope| {
            let wake = || {
                let_the_others_fall_asleep();
                GO.set();
                waker.wake_by_ref();
                WOKEN.wait();
            };
            let _task = scope.spawn(wake).unwrap();
            block_on(poll_fn(|_| if GO.0.load(SeqCst) { Poll::Ready(()) } else { Poll::Pending }));
            WOKEN.set();
        });
    }

    #[test]
    fn the_first_queued_writer_wakes_the_second() {
        let cell = LeftRight::<u32, 1>::new(0);
        let writer = cell.lock_writer();
        scope(|scope| {
            let write = || {
                if cell.lock_writer().update(|count| {
                    *count += 1;
                    *count == 2
                }) {
                    WOKEN.set();
                }
            };
            let tasks = [1, 2].map(|core| scope.spawn_on(core, write).unwrap());
            let_the_others_fall_asleep();
            drop(writer);
            WOKEN.wait();
            drop(tasks);
        });
    }
}
