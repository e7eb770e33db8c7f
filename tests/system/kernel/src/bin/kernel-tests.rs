//! Tests whose panic handler ends the run in each of the usual ways.

#![no_std]
#![no_main]

use core::fmt::Write;
use core::panic::PanicInfo;
use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::Relaxed;

use aarch64_rt::entry;
use foreign_kernel::{Uart, halt};
use semihosting::process::{abort, exit};

entry!(start);

fn start(_: u64, _: u64, _: u64, _: u64) -> ! {
    // SAFETY: `embedded-test` defines it so.
    unsafe extern "C" {
        safe fn main() -> !;
    }
    Uart::init();
    main()
}

const SILENTLY: u8 = 0;
const ON_THE_UART: u8 = 1 << 4;
const BY_DEFMT: u8 = 2 << 4;
const BY_SEMIHOSTING: u8 = 3 << 4;

const ABORT: u8 = 0;
const EXIT_0: u8 = 1;
const EXIT_1: u8 = 2;
const EXIT_101: u8 = 3;
const POWER_OFF: u8 = 4;
const HALT: u8 = 5;

/// Where the handler prints, and how it ends.
static PANIC_MODE: AtomicU8 = AtomicU8::new(ON_THE_UART | ABORT);

fn panic_with(mode: u8) {
    PANIC_MODE.store(mode, Relaxed);
    panic!("the right {}", core::hint::black_box("words"));
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    match PANIC_MODE.load(Relaxed) & 0xf0 {
        ON_THE_UART => _ = writeln!(Uart, "{info}"),
        BY_DEFMT => defmt::error!("{}", defmt::Display2Format(info)),
        BY_SEMIHOSTING => semihosting::eprintln!("{info}"),
        _ => {}
    }
    match PANIC_MODE.load(Relaxed) & 0xf {
        ABORT => abort(),
        EXIT_0 => exit(0),
        EXIT_1 => exit(1),
        EXIT_101 => exit(101),
        POWER_OFF => _ = smccc::psci::system_off::<smccc::Hvc>(),
        _ => {}
    }
    halt()
}

#[embedded_test::tests]
mod passes {
    use super::*;

    /// Each statement has an index of its own, so that frames start with every kind of byte.
    macro_rules! statements {
        ($between:ident: $($format:literal)*) => {
            $($between(); defmt::info!($format);)*
        };
    }

    #[test]
    fn with_text_and_frames_that_look_alike() {
        let mut count = 0;
        let mut line = || {
            count += 1;
            // Lines of every short length, which a decoder could take for a group of a frame.
            (0..count % 9).for_each(|offset| Uart::send(&[b' ' + (count + offset) % 48]));
            Uart::send(b"\n");
        };
        for _ in 0..3 {
            statements!(line: "a" "b" "c" "d" "e" "f" "g" "h" "i" "j" "k" "l" "m" "n" "o" "p");
            statements!(line: "q" "r" "s" "t" "u" "v" "w" "x" "y" "z" "A" "B" "C" "D" "E" "F");
            statements!(line: "G" "H" "I" "J" "K" "L" "M" "N" "O" "P" "Q" "R" "S" "T" "U" "V");
        }
        // The last group of each of these is a whole frame too, for one `index` or another.
        for index in 0..100_u16 {
            line();
            defmt::info!("{=u32} {=u8} {=u16}", 0x0a0a_0a0a, 0, index);
        }
        // Five characters and a newline can be read as this frame.
        defmt::info!("{=u32} {=u8}", 1, 2);
    }

    #[test]
    #[should_panic(expected = "right words")]
    fn by_abort() {
        panic_with(ON_THE_UART | ABORT);
    }

    #[test]
    #[should_panic]
    fn by_silent_abort() {
        panic_with(SILENTLY | ABORT);
    }

    #[test]
    #[should_panic]
    fn by_silent_101() {
        panic_with(SILENTLY | EXIT_101);
    }

    #[test]
    #[should_panic(expected = "right words")]
    fn by_semihosting_and_101() {
        panic_with(BY_SEMIHOSTING | EXIT_101);
    }

    #[test]
    #[should_panic(expected = "right words")]
    fn by_defmt_and_1() {
        panic_with(BY_DEFMT | EXIT_1);
    }

    #[test]
    #[should_panic(expected = "1 is not 2")]
    fn by_an_assertion_of_defmt() {
        defmt::assert!(core::hint::black_box(1) == 2, "{} is not 2", 1);
    }

    #[test]
    #[should_panic(expected = "right words")]
    fn by_power_off() {
        panic_with(ON_THE_UART | POWER_OFF);
    }

    #[test]
    #[should_panic(expected = "right words")]
    #[timeout(3)]
    fn by_halting() {
        panic_with(ON_THE_UART | HALT);
    }
}

#[embedded_test::tests]
mod fails {
    use super::*;

    #[test]
    fn by_panic() {
        log::info!("a line first");
        panic_with(ON_THE_UART | ABORT);
    }

    #[test]
    fn by_error() -> Result<(), u8> {
        Err(7)
    }

    #[test]
    #[should_panic]
    fn by_error_for_a_panic() -> Result<(), u8> {
        Err(7)
    }

    #[test]
    #[should_panic]
    fn by_an_abort_that_could_be_either() -> Result<(), u8> {
        panic_with(SILENTLY | ABORT);
        Ok(())
    }

    #[test]
    #[should_panic]
    fn by_silent_1() {
        panic_with(SILENTLY | EXIT_1);
    }

    #[test]
    #[should_panic]
    fn by_0() {
        panic_with(ON_THE_UART | EXIT_0);
    }

    /// A test of this name passes in the other module.
    #[test]
    #[should_panic(expected = "wrong words")]
    fn by_abort() {
        log::info!("the wrong words come before the panic");
        panic_with(ON_THE_UART | ABORT);
    }

    /// QEMU writes to the same descriptor, and may do so in the middle of a line.
    #[test]
    #[should_panic(expected = "wrong words")]
    fn by_expecting_a_warning_of_qemu() {
        semihosting::eprint!("on qemu-system-aarch64: warning: wrong words\nfire");
        panic_with(SILENTLY | EXIT_101);
    }

    #[test]
    #[should_panic = "kernel-tests.rs"]
    fn by_expecting_the_place() {
        panic_with(ON_THE_UART | ABORT);
    }

    #[test]
    fn by_powering_off() {
        _ = smccc::psci::system_off::<smccc::Hvc>();
    }

    #[test]
    #[timeout(3)]
    fn by_hanging() {
        halt();
    }
}
