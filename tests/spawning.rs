//! Spawning while idle cores are in interrupt handlers.

#![no_std]
#![no_main]

// The clock counts instructions, so the host's load cannot make a core look held up.
bare_left_right_boot::runner_options!("--machine virt,gic-version=2 --cores 3 --icount");

#[path = "support/gic.rs"]
mod gic;

#[embedded_test::tests]
mod tests {
    use core::arch::asm;
    use core::hint::black_box;
    use core::sync::atomic::Ordering::SeqCst;
    use core::sync::atomic::{AtomicBool, AtomicU32, AtomicU64};
    use core::time::Duration;

    use aarch64_cpu::registers::{CNTV_CTL_EL0, CNTV_TVAL_EL0, DAIF, Readable, Writeable};
    use bare_left_right_boot::{SpawnCause, core_id, interrupt, now, scope};

    use crate::gic;

    const FOR_EVER: u64 = u64::MAX;

    /// When each core's handler returns, in milliseconds.
    static LEAVES_AT: [AtomicU64; 3] = [const { AtomicU64::new(0) }; 3];
    static IN_HANDLER: [AtomicBool; 3] = [const { AtomicBool::new(false) }; 3];

    fn milliseconds() -> u64 {
        now().as_millis() as u64
    }

    fn wait_until(done: impl Fn() -> bool) {
        while !done() {
            // SAFETY: a hint, on which QEMU runs the next core.
            unsafe { asm!("yield") };
        }
    }

    fn slow_handler() {
        gic::handle(|| {
            CNTV_CTL_EL0.set(0);
            IN_HANDLER[core_id()].store(true, SeqCst);
            wait_until(|| milliseconds() >= LEAVES_AT[core_id()].load(SeqCst));
            IN_HANDLER[core_id()].store(false, SeqCst);
        });
    }

    #[init]
    fn let_secondaries_take_interrupts() {
        interrupt::set_handler(slow_handler);
        let listen = || {
            gic::enable();
            // SAFETY: no critical section is open.
            unsafe { interrupt::unmask() };
        };
        scope(|scope| (1..3).for_each(|core| scope.spawn_on(core, listen).unwrap().join()));
    }

    fn call(core: usize, duration: u64) {
        LEAVES_AT[core].store(milliseconds().saturating_add(duration), SeqCst);
        gic::call(core);
    }

    fn hold_up(core: usize, duration: u64) {
        call(core, duration);
        wait_until(|| IN_HANDLER[core].load(SeqCst));
    }

    fn next_core() -> usize {
        scope(|scope| scope.spawn(core_id).unwrap().join())
    }

    #[test]
    fn a_core_whose_handler_waits_for_the_spawner_is_passed_over() {
        hold_up(1, FOR_EVER);
        let runs = AtomicU32::new(0);
        let count = || (core_id(), runs.fetch_add(1, SeqCst));
        assert_eq!(scope(|scope| scope.spawn(count).unwrap().join()), (2, 0));

        let start = now();
        assert_eq!(next_core(), 2);
        assert!(now() - start < Duration::from_millis(50), "it was waited for again");

        LEAVES_AT[1].store(0, SeqCst);
        wait_until(|| next_core() == 1);
        assert_eq!(runs.load(SeqCst), 1, "the cancelled task ran as well");
    }

    #[test]
    fn a_handler_that_starts_during_the_spawn_is_no_obstacle() {
        call(1, FOR_EVER);
        assert_eq!(next_core(), 2);
    }

    #[test]
    fn a_handler_that_falls_due_while_the_closure_is_copied_is_no_obstacle() {
        static TICKS: AtomicU64 = AtomicU64::new(0);
        // The core comes back to a waiting job, and is interrupted that many ticks later.
        fn return_briefly() {
            slow_handler();
            LEAVES_AT[1].store(FOR_EVER, SeqCst);
            interrupt::set_handler(slow_handler);
            CNTV_TVAL_EL0.set(TICKS.load(SeqCst));
            CNTV_CTL_EL0.write(CNTV_CTL_EL0::ENABLE::SET);
        }
        let mut used = [false; 3];
        for ticks in (6..15).map(|power| 1 << power) {
            TICKS.store(ticks, SeqCst);
            interrupt::set_handler(return_briefly);
            hold_up(1, 5);
            let large = black_box([1_u8; 4096]);
            scope(|scope| {
                let task = scope.spawn(move || black_box(&large)[4095]).unwrap();
                used[task.core()] = true;
                wait_until(|| IN_HANDLER[1].load(SeqCst));
                LEAVES_AT[1].store(0, SeqCst);
                assert_eq!(task.join(), 1);
            });
            wait_until(|| next_core() == 1);
        }
        assert_eq!(used, [false, true, true], "the interrupts came all early or all late");
    }

    #[test]
    fn a_brief_handler_does_not_change_the_choice() {
        hold_up(1, 20);
        assert_eq!(next_core(), 1);
    }

    #[test]
    fn with_all_free_cores_held_up_the_first_to_return_gets_the_task() {
        hold_up(1, FOR_EVER);
        hold_up(2, 250);
        assert_eq!(next_core(), 2);
    }

    #[test]
    fn a_named_core_is_waited_for() {
        hold_up(1, 250);
        assert_eq!(next_core(), 2);
        scope(|scope| {
            let task = scope.spawn_on(1, || IN_HANDLER[1].load(SeqCst)).unwrap();
            scope.spawn(|| ()).unwrap();
            assert_eq!(scope.spawn(|| ()).unwrap_err().cause, SpawnCause::NoFreeCore);
            assert!(!task.join());
        });
    }

    #[test]
    fn a_task_starts_with_the_masks_that_the_last_one_left() {
        let is_masked = || scope(|scope| scope.spawn(|| DAIF.is_set(DAIF::I)).unwrap().join());
        assert!(!is_masked());
        scope(|scope| scope.spawn(interrupt::mask).unwrap().join());
        assert!(is_masked());
    }
}
