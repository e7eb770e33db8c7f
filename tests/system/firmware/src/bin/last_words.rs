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
