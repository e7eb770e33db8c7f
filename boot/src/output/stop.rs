//! The end of a run: say why, then exit with a status, or park where there is no semihosting.
//!
//! Every wait here is bounded, because the core that is waited for may be the broken one.

use core::fmt::{Arguments, Debug, Write};
use core::panic::PanicInfo;
use core::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicU8, AtomicUsize};
use core::time::Duration;

use qemu_exit::QEMUExit;

use super::console;
use super::ending::{EXITING, VISITS};
use crate::board::clock::timeout;
use crate::cpu::{core_id, mask_interrupts, mmu, park};

// The runner knows these too. If several cores stop at once, the highest is the run's status.
const PANICKED: u8 = 101;
pub(crate) const FAULTED: u8 = 102;
const DID_NOT_START: u8 = 103;

const PATIENCE: Duration = Duration::from_secs(2);

static STATUS: AtomicU8 = AtomicU8::new(0);
static UNSPOKEN: AtomicUsize = AtomicUsize::new(0);
static SPEAKING: AtomicBool = AtomicBool::new(false);

/// Ends the run, from any core. With semihosting, QEMU exits with `status`; without, this core
/// parks, and the others run on until they next log.
///
/// The stub's own statuses are 101 for a panic, 102 for a fault and 103 for a failed start.
pub fn exit(status: u8) -> ! {
    stop(status, format_args!("core {} exits with status {status}", core_id()))
}

pub(crate) fn cannot_start(why: Arguments<'_>) -> ! {
    stop(DID_NOT_START, format_args!("cannot start: {why}"))
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    stop(PANICKED, format_args!("core {} {info}", core_id()))
}

pub(crate) fn stop(status: u8, report: Arguments<'_>) -> ! {
    mask_interrupts();
    let visits = VISITS[core_id()].load(Relaxed);
    if visits == EXITING {
        // The semihosting call itself faulted: no host is there.
        park();
    }
    VISITS[core_id()].store(visits + 1, Relaxed);
    // A report may fail, and so may the report of that. Then the console itself is broken.
    if visits >= 2 {
        leave(status);
    }
    if !mmu::is_on() {
        // Only the primary runs, and it must not use exclusives.
        let _ = writeln!(console::Unlocked, "{report}");
        leave(status);
    }

    STATUS.fetch_max(status, Relaxed);
    console::close();
    if visits == 0 {
        UNSPOKEN.fetch_add(1, Relaxed);
        // Pairs with the store below, to keep reports apart. The speaker may need `PATIENCE` itself.
        let expired = timeout(2 * PATIENCE);
        while SPEAKING.swap(true, Acquire) && !expired() {}
    }
    let _ = writeln!(console::seize(PATIENCE), "{report}");
    SPEAKING.store(false, Release);

    // The last to speak exits. Each decrement pairs with the next, so it sees every status.
    if UNSPOKEN.fetch_sub(1, AcqRel) > 1 {
        let expired = timeout(3 * PATIENCE);
        while !expired() {}
    }
    leave(STATUS.load(Relaxed))
}

fn leave(status: u8) -> ! {
    VISITS[core_id()].store(EXITING, Relaxed);
    // The fault handler reads that, if the next call faults.
    core::sync::atomic::compiler_fence(Release);
    qemu_exit::AArch64::new().exit(status.into())
}

/// What `main` may return: `()`, or a `Result` whose error is printed and gives status 1.
pub trait Termination {
    /// The run's exit status.
    fn report(self) -> u8;
}

impl Termination for () {
    fn report(self) -> u8 {
        0
    }
}

impl<T: Termination, E: Debug> Termination for Result<T, E> {
    fn report(self) -> u8 {
        self.map_or_else(
            |error| {
                crate::println!("Error: {error:?}");
                1
            },
            T::report,
        )
    }
}
