//! One scenario a test. A comment `// at: name` marks a line that a report must point to.

#![no_std]
#![no_main]

bare_left_right_boot::runner_options!("--cores 3 --deadline 50");

#[path = "../../../../support/gic.rs"]
mod gic;

#[embedded_test::tests]
mod scenario {
    use core::arch::asm;
    use core::fmt::{self, Display, Formatter};
    use core::hint::black_box;
    use core::sync::atomic::Ordering::SeqCst;
    use core::sync::atomic::{AtomicBool, AtomicUsize};
    use core::time::Duration;

    use bare_left_right::{LeftRight, Table};
    use bare_left_right_boot::{core_id, exit, interrupt, println, scope, timeout};

    fn on_core(core: usize, task: impl FnOnce() + Send) {
        scope(|scope| scope.spawn_on(core, task).unwrap().join());
    }

    fn pause() {
        let expired = timeout(Duration::from_millis(300));
        while !expired() {}
    }

    /// Runs a function in the middle of being printed.
    struct Midway(fn());

    impl Display for Midway {
        fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
            f.write_str("half")?;
            self.0();
            Ok(())
        }
    }

    fn store_to(address: usize) {
        // SAFETY: none; this is meant to fault.
        unsafe { asm!("str xzr, [{}]", in(reg) address) }; // at: store
    }

    fn recurse(depth: u64) -> u64 {
        if black_box(true) { black_box(recurse(depth + 1)) } else { depth }
    }

    fn spin_for_ever() {
        static NEVER: AtomicBool = AtomicBool::new(false);
        #[expect(clippy::missing_spin_loop, reason = "the loop must be on one line")]
        while !NEVER.load(SeqCst) {} // at: spin
    }

    #[test]
    fn passes_and_logs() {
        let cell = LeftRight::<u8, 1>::new(5);
        let (mut writer, view) = (cell.writer().unwrap(), cell.try_read().unwrap());
        writer.replace(6);
        on_core(2, || defmt::warn!("{} {} {}", cell, view, writer.try_begin().unwrap_err()));

        let table = Table::<u8, u8, 2, 1>::new();
        let mut writer = table.writer().unwrap();
        let mut batch = writer.batch();
        let _ = (batch.insert(1, 2), batch.insert(3, 4));
        let full = batch.insert(5, 6);
        defmt::info!("{} {}", *batch, full);
    }

    #[test]
    fn passes_with_all_cores_logging() {
        let chatter = || {
            for line in 0..40_u32 {
                defmt::info!("frame {} of core {}", line, core_id());
                println!("text {line} of core {}", core_id());
            }
        };
        scope(|scope| {
            (1..3).for_each(|core| _ = scope.spawn_on(core, chatter).unwrap());
            chatter();
        });
    }

    #[test]
    #[ignore]
    fn passes_but_is_ignored() {
        println!("the ignored test ran");
    }

    #[test]
    fn panic_on_primary() {
        panic!("first {}", 1); // at: primary panic
    }

    #[test]
    fn panic_on_secondary() {
        on_core(2, || panic!("second"));
    }

    #[test]
    fn panic_inside_defmt() {
        defmt::info!("{}", defmt::Display2Format(&Midway(|| panic!("in a frame"))));
    }

    #[test]
    fn panic_inside_println() {
        println!("{}", Midway(|| panic!("in a line")));
    }

    #[test]
    fn panic_inside_panic() {
        panic!("{}", Midway(|| panic!("again")));
    }

    #[test]
    fn log_inside_log() {
        println!("{}", Midway(|| defmt::info!("nested")));
    }

    #[test]
    fn formatter_on_another_core() {
        struct Elsewhere;
        impl defmt::Format for Elsewhere {
            fn format(&self, f: defmt::Formatter<'_>) {
                on_core(1, move || defmt::write!(f, "{=u8}", 1));
            }
        }
        defmt::info!("{}", Elsewhere);
    }

    #[test]
    fn panic_on_two_cores() {
        // Each report is slow, so that they overlap however the host schedules the cores.
        static READY: AtomicUsize = AtomicUsize::new(0);
        let fail = || {
            READY.fetch_add(1, SeqCst);
            while READY.load(SeqCst) < 2 {
                core::hint::spin_loop();
            }
            panic!("{} of core {}", Midway(pause), core_id());
        };
        scope(|scope| (1..3).for_each(|core| _ = scope.spawn_on(core, fail).unwrap()));
    }

    #[test]
    fn panic_while_another_core_hogs_the_console() {
        static HOGGING: AtomicBool = AtomicBool::new(false);
        let hog = || {
            HOGGING.store(true, SeqCst);
            spin_for_ever();
        };
        scope(|scope| {
            scope.spawn(move || println!("{}", Midway(hog))).unwrap();
            while !HOGGING.load(SeqCst) {
                core::hint::spin_loop();
            }
            panic!("past the lock");
        });
    }

    #[test]
    fn data_abort() {
        on_core(1, || store_to(0x10));
    }

    #[test]
    fn write_to_code() {
        store_to(pause as *const () as usize & !7);
    }

    #[test]
    fn undefined_instruction() {
        // SAFETY: it only faults.
        unsafe { asm!("udf #0") }; // at: udf
    }

    #[test]
    fn overflow_on_primary() {
        recurse(0);
    }

    #[test]
    fn overflow_by_one_huge_frame() {
        // Without stack probes this would step over the guard page, into core 1's stack.
        #[inline(never)]
        fn huge() {
            black_box(&mut core::mem::MaybeUninit::<[u8; 100_000]>::uninit());
        }
        on_core(2, huge);
    }

    #[test]
    #[timeout(2)]
    fn hang() {
        on_core(1, spin_for_ever); // at: join
    }

    #[test]
    #[timeout(2)]
    fn stuck_in_a_handler() {
        interrupt::set_handler(spin_for_ever);
        crate::gic::enable();
        crate::gic::call(0);
        // SAFETY: this is no critical section.
        unsafe { interrupt::unmask() };
        pause();
    }

    #[test]
    fn announces_and_hangs() {
        println!("running");
        spin_for_ever();
    }

    #[test]
    fn exits_early() {
        exit(0);
    }

    #[test]
    fn powers_off() {
        let _ = smccc::psci::system_off::<smccc::Hvc>();
    }

    #[test]
    fn returns_an_error() -> Result<(), &'static str> {
        Err("no sensor")
    }

    #[test]
    #[should_panic(expected = "\"right\"\nwords")]
    fn should_panic_and_says_so() {
        on_core(1, || panic!("the {:?}\nwords", "right"));
    }

    #[test]
    #[should_panic(expected = "right")]
    fn should_panic_but_says_otherwise() {
        println!("right");
        panic!("wrong");
    }

    #[test]
    #[should_panic]
    fn should_panic_but_returns() {}

    #[test]
    #[should_panic]
    fn should_panic_but_faults() {
        store_to(0);
    }

    #[test]
    #[should_panic]
    #[timeout(1)]
    fn should_panic_but_hangs() {
        spin_for_ever();
    }

    #[test]
    #[should_panic]
    fn should_panic_but_exits() {
        exit(101);
    }
}
