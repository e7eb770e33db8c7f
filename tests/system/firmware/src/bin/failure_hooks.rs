//! Failures that something could hide: a hook, a kernel's `TPIDR_EL1`, or a higher level.

#![no_std]
#![no_main]

bare_left_right_boot::runner_options!("--cores 3 --deadline 50");

#[embedded_test::tests]
mod case {
    use core::arch::asm;
    use core::fmt::from_fn;
    use core::hint::{black_box, spin_loop};
    use core::sync::atomic::AtomicBool;
    use core::sync::atomic::Ordering::SeqCst;
    use core::time::Duration;

    use aarch64_cpu::registers::{DAIF, Readable, TPIDR_EL1, Writeable};
    use bare_left_right_boot::failure::{Failure, set_hook};
    use bare_left_right_boot::{core_id, exit, interrupt, println, scope, timeout};

    static READY: AtomicBool = AtomicBool::new(false);

    fn on_core_2(task: impl FnOnce() + Send) {
        scope(|scope| scope.spawn_on(2, task).unwrap().join());
    }

    /// Starts `first` on core 1, and calls `second` once that has set `READY`.
    fn in_turn(first: impl FnOnce() + Send, second: impl FnOnce()) {
        scope(|scope| {
            scope.spawn(first).unwrap();
            while !READY.load(SeqCst) {
                spin_loop();
            }
            second();
        });
    }

    fn hog() -> ! {
        READY.store(true, SeqCst);
        loop {
            spin_loop();
        }
    }

    fn store_to(address: usize) {
        // SAFETY: none; this is meant to fault.
        unsafe { asm!("str xzr, [{}]", in(reg) address) };
    }

    fn recurse(depth: u64) -> u64 {
        if black_box(true) { black_box(recurse(depth + 1)) } else { depth }
    }

    fn describe(failure: &Failure<'_>) {
        assert!(DAIF.is_set(DAIF::I));
        match failure {
            Failure::Panic(info) => println!("hook on {}: {}", core_id(), info.message()),
            Failure::Fault(fault) => {
                let class = fault.syndrome() >> 26;
                println!("hook on {}: class {class:#x} at {:#x}", core_id(), fault.address());
            }
            _ => {}
        }
    }

    #[test]
    fn hook_sees_panic() {
        set_hook(describe);
        // SAFETY: no critical section is open.
        unsafe { interrupt::unmask() };
        panic!("first");
    }

    #[test]
    fn hook_sees_fault() {
        set_hook(describe);
        on_core_2(|| store_to(0x10));
    }

    #[test]
    fn hook_sees_no_exit() {
        set_hook(describe);
        exit(9);
    }

    #[test]
    fn hook_panics() {
        set_hook(|_| panic!("second"));
        panic!("first {}", black_box(1));
    }

    #[test]
    fn hook_faults_after_fault() {
        set_hook(|_| store_to(0x20));
        store_to(0x10);
    }

    #[test]
    fn hook_overflows_after_panic() {
        set_hook(|_| _ = recurse(0));
        panic!("first {}", black_box(1));
    }

    #[test]
    fn hook_overflows_after_fault() {
        set_hook(|_| _ = recurse(0));
        store_to(0x10);
    }

    #[test]
    fn hook_exits() {
        set_hook(|_| exit(0));
        panic!("first");
    }

    #[test]
    fn hook_logs_inside_log() {
        set_hook(describe);
        println!("{}", from_fn(|_| panic!("first")));
    }

    #[test]
    fn hook_waits_for_console() {
        set_hook(describe);
        in_turn(|| println!("{}", from_fn(|_| hog())), || panic!("first"));
    }

    #[test]
    fn hook_lends_and_overflows() {
        set_hook(|_| {
            let lent = [7_u64; 64];
            let watch = || {
                // This core's own failure must not start another task.
                set_hook(|_| ());
                READY.store(true, SeqCst);
                while *black_box(&lent) == [7; 64] {}
                panic!("the borrowed stack was overwritten");
            };
            in_turn(watch, || _ = recurse(0));
        });
        store_to(0x10);
    }

    #[cfg(feature = "sections")]
    #[test]
    fn section_in_log_beside_log_in_section() {
        let section = from_fn(|f| critical_section::with(|_| f.write_str("section in log")));
        let log_in_section = || {
            critical_section::with(|_| {
                READY.store(true, SeqCst);
                // Long enough for the other core to get into its log call.
                let expired = timeout(Duration::from_millis(300));
                while !expired() {}
                println!("log in section");
            })
        };
        in_turn(log_in_section, || println!("{section}"));
    }

    #[test]
    fn log_on_a_core_that_was_not_told_the_frequency() {
        on_core_2(|| {
            // SAFETY: as after reset. It may be written, since this machine has no higher level.
            unsafe { asm!("msr cntfrq_el0, xzr", "isb") };
            defmt::info!("still logging");
        });
    }

    #[cfg(feature = "sections")]
    #[test]
    fn hook_waits_for_critical_section() {
        set_hook(|_| critical_section::with(|_| ()));
        in_turn(|| critical_section::with(|_| hog()), || panic!("first"));
    }

    #[test]
    fn hook_outlasts_another_exit() {
        set_hook(|_| {
            READY.store(true, SeqCst);
            let expired = timeout(Duration::from_millis(300));
            while !expired() {}
        });
        in_turn(|| panic!("first"), || exit(0));
    }

    #[test]
    fn panic_with_own_pointer() {
        on_core_2(|| {
            TPIDR_EL1.set(0xffff_0000_1234_5678);
            defmt::info!("still logging");
            panic!("first");
        });
    }

    #[test]
    fn overflow_with_own_pointer() {
        on_core_2(|| {
            TPIDR_EL1.set(0xffff_0000_1234_5678);
            recurse(0);
        });
    }

    #[test]
    fn trap_to_higher_level() {
        // SAFETY: `pacga x0, x0, x0` changes only `x0`.
        on_core_2(|| unsafe { asm!(".inst 0x9ac03000", out("x0") _) });
    }

    #[test]
    fn psci_without_firmware() {
        let _ = smccc::psci::system_off::<smccc::Smc>();
    }
}
