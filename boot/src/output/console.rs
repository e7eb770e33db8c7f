//! The console: one core at a time, except that a failure report may bypass the lock.

use core::fmt::{self, Write};
use core::sync::atomic::Ordering::{Relaxed, SeqCst};
use core::sync::atomic::{AtomicBool, AtomicUsize, compiler_fence};
use core::time::Duration;

use spin::mutex::{TicketMutex, TicketMutexGuard};

use super::stop_stage::{self, Stage};
use crate::board::BOARD;
use crate::board::clock::Deadline;
use crate::board::uart::line::BadClock;
use crate::cpu::{WaitForEvent, core_id, mask_interrupts, park, set_interrupt_masks, wake_all};

static LOCK: TicketMutex<(), WaitForEvent> = TicketMutex::new(());
/// The holder's number plus one. A core only asks whether it is the holder, so `Relaxed` will do.
static OWNER: AtomicUsize = AtomicUsize::new(0);
/// The run is ending: a core that wants to log parks instead.
static CLOSING: AtomicBool = AtomicBool::new(false);
/// A report has bypassed the lock: a core that still holds it parks at its next write.
static TAKEN_OVER: AtomicBool = AtomicBool::new(false);
static IN_FRAME: AtomicBool = AtomicBool::new(false);
static IN_LINE: AtomicBool = AtomicBool::new(false);
/// As `OWNER`, for the core that is inside the device's own code.
static IN_DEVICE: AtomicUsize = AtomicUsize::new(0);

pub(crate) fn init() -> Result<(), BadClock> {
    // SAFETY: it is the board's.
    unsafe { BOARD.console.init(BOARD.keeps_console_settings) }
}

fn write_bytes(bytes: &[u8]) {
    IN_DEVICE.store(core_id() + 1, Relaxed);
    // These fences are for this core's fault handler, which reads that.
    compiler_fence(SeqCst);
    for &byte in bytes {
        // SAFETY: it is the board's.
        unsafe { BOARD.console.write_byte(byte) };
    }
    compiler_fence(SeqCst);
    IN_DEVICE.store(0, Relaxed);
}

/// For a core that has faulted: whether it was inside the device's code.
pub(super) fn is_sending() -> bool {
    IN_DEVICE.load(Relaxed) == core_id() + 1
}

/// For the primary, before the other cores run Rust. It takes no lock, so the MMU may be off.
pub(crate) fn warn(warning: fmt::Arguments<'_>) {
    let _ = writeln!(Unlocked, "warning: {warning}");
}

/// Text that takes no lock.
pub(crate) struct Unlocked;

impl Write for Unlocked {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for part in text.split_inclusive('\n') {
            let line = part.strip_suffix('\n');
            IN_LINE.store(true, Relaxed);
            write_bytes(line.unwrap_or(part).as_bytes());
            if line.is_some() {
                write_bytes(b"\r\n");
                IN_LINE.store(false, Relaxed);
            }
        }
        Ok(())
    }
}

/// The console, held by this core with interrupts masked.
pub(crate) struct Locked {
    ticket: Option<TicketMutexGuard<'static, (), WaitForEvent>>,
    interrupt_masks: u64,
    #[cfg(feature = "critical-section")]
    section: critical_section::RestoreState,
}

pub(crate) fn lock() -> Locked {
    let interrupt_masks = mask_interrupts();
    assert!(!is_mine(), "a log call was made inside another log call");
    if CLOSING.load(Relaxed) {
        // Parking a core that has yet to report would lose the report, and the exit.
        let stage = Stage::current();
        assert!(stage != Stage::InHook, "another core has closed the console");
        assert!(stage == Stage::Running, "a log call was made inside a panic message");
        park();
    }
    // Users log inside sections, and open sections inside a `Debug`. So that two cores cannot take
    // the two locks in opposite orders, the section always comes first.
    // SAFETY: `drop` releases it, and a `Locked` lasts one log call, so it nests with the others.
    #[cfg(feature = "critical-section")]
    let section = unsafe { critical_section::acquire() };
    let ticket = Some(stop_stage::lock(&LOCK, "console"));
    OWNER.store(core_id() + 1, Relaxed);
    Locked {
        ticket,
        interrupt_masks,
        #[cfg(feature = "critical-section")]
        section,
    }
}

pub(crate) fn is_mine() -> bool {
    OWNER.load(Relaxed) == core_id() + 1
}

impl Locked {
    fn park_if_taken_over(&self) {
        if TAKEN_OVER.load(Relaxed) {
            park();
        }
    }

    /// A frame is 0xff, which UTF-8 never has, then 0, the encoded bytes, and 0 again.
    #[cfg(not(feature = "own-logger"))]
    pub(crate) fn start_frame(&mut self) {
        self.write_frame(&[0xff]);
        IN_FRAME.store(true, Relaxed);
    }

    #[cfg(not(feature = "own-logger"))]
    pub(crate) fn write_frame(&mut self, bytes: &[u8]) {
        self.park_if_taken_over();
        write_bytes(bytes);
    }
}

impl Write for Locked {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.park_if_taken_over();
        Unlocked.write_str(text)
    }
}

impl Drop for Locked {
    fn drop(&mut self) {
        IN_FRAME.store(false, Relaxed);
        OWNER.store(0, Relaxed);
        self.ticket = None;
        wake_all();
        // SAFETY: `lock` acquired it.
        #[cfg(feature = "critical-section")]
        unsafe {
            critical_section::release(self.section)
        };
        set_interrupt_masks(self.interrupt_masks);
    }
}

/// Stops new log calls. If this core is inside one, it will never finish it, so nobody waits.
pub(crate) fn close() {
    CLOSING.store(true, Relaxed);
    if is_mine() {
        TAKEN_OVER.store(true, Relaxed);
    }
}

/// Takes the console for good, and starts a new line. After `limit` it bypasses the lock.
pub(crate) fn take_over(limit: Duration) -> Unlocked {
    let mut deadline = Deadline::new(limit);
    while !TAKEN_OVER.load(Relaxed)
        && !deadline.has_passed()
        && LOCK.try_lock().map(core::mem::forget).is_none()
    {
        core::hint::spin_loop();
    }
    TAKEN_OVER.store(true, Relaxed);
    if IN_FRAME.swap(false, Relaxed) {
        write_bytes(&[0]);
    }
    if IN_LINE.load(Relaxed) {
        let _ = Unlocked.write_str("\n");
    }
    Unlocked
}

#[doc(hidden)]
pub fn print_line(line: fmt::Arguments<'_>) {
    // The console cannot fail, and a `Display` that does has only cut its own text short.
    let _ = writeln!(lock(), "{line}");
}

/// Prints a line of plain text, from any core or interrupt handler. Lines never mix.
///
/// Unlike a `defmt` log, it can be read without the runner.
#[macro_export]
macro_rules! println {
    () => { $crate::println!("") };
    ($($argument:tt)*) => { $crate::__print_line(::core::format_args!($($argument)*)) };
}
