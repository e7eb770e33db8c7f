//! The console: one core at a time, with a way past the lock for the last words of a run.

use core::fmt::{self, Write};
use core::ptr::NonNull;
use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicBool, AtomicUsize};
use core::time::Duration;

use arm_pl011_uart::{DataBits, LineConfig, Parity, StopBits, Uart, UniqueMmioPointer};
use spin::mutex::{TicketMutex, TicketMutexGuard};

use crate::board::clock::timeout;
use crate::board::{BOARD, Console};
use crate::cpu::{Asleep, core_id, mask_interrupts, park, set_interrupt_masks, wake_all};

static LOCK: TicketMutex<(), Asleep> = TicketMutex::new(());
/// The holder's number plus one. A core only asks whether it is the holder, so `Relaxed` will do.
static OWNER: AtomicUsize = AtomicUsize::new(0);
/// The run is ending: a core that wants to log parks instead.
static CLOSING: AtomicBool = AtomicBool::new(false);
/// The lock no longer counts: a core that still holds it parks at its next write.
static SEIZED: AtomicBool = AtomicBool::new(false);
static IN_FRAME: AtomicBool = AtomicBool::new(false);
static IN_LINE: AtomicBool = AtomicBool::new(false);

fn pl011(base: usize) -> Option<Uart<'static>> {
    // SAFETY: the board vouches for the address, and it is mapped as Device memory. The lock keeps
    // other cores out; a report that goes past it can mix up bytes, but only by volatile accesses.
    Some(Uart::new(unsafe { UniqueMmioPointer::new(NonNull::new(base as *mut _)?) }))
}

/// Fails with the clock that cannot make the baud rate.
pub(crate) fn init() -> Result<(), u32> {
    match BOARD.console {
        Console::Pl011 { base, clock_hz } => {
            let Some(mut uart) = pl011(base) else { return Ok(()) };
            let line = LineConfig {
                data_bits: DataBits::Bits8,
                parity: Parity::None,
                stop_bits: StopBits::One,
            };
            // The line settings may change only while it is off.
            uart.disable();
            uart.enable(line, 115_200, clock_hz).map_err(|_| clock_hz)?;
        }
        Console::Custom { init, .. } => init(),
    }
    Ok(())
}

fn write_byte(byte: u8) {
    match BOARD.console {
        Console::Pl011 { base, .. } => {
            let Some(mut uart) = pl011(base) else { return };
            // `write_word` would drop the byte. QEMU's FIFO is never full.
            while uart.is_tx_fifo_full() {}
            uart.write_word(byte);
        }
        Console::Custom { write_byte, .. } => write_byte(byte),
    }
}

/// Text that takes no lock.
pub(crate) struct Unlocked;

impl Write for Unlocked {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.bytes() {
            if byte == b'\n' {
                write_byte(b'\r');
            }
            write_byte(byte);
            IN_LINE.store(byte != b'\n', Relaxed);
        }
        Ok(())
    }
}

/// The console, held by this core with interrupts masked.
pub(crate) struct Locked {
    ticket: Option<TicketMutexGuard<'static, (), Asleep>>,
    interrupt_masks: u64,
}

pub(crate) fn lock() -> Locked {
    let interrupt_masks = mask_interrupts();
    assert!(!is_mine(), "a log call was made inside another log call");
    if CLOSING.load(Relaxed) {
        super::ending::refuse_log();
    }
    let ticket = Some(LOCK.lock());
    OWNER.store(core_id() + 1, Relaxed);
    Locked { ticket, interrupt_masks }
}

pub(crate) fn is_mine() -> bool {
    OWNER.load(Relaxed) == core_id() + 1
}

impl Locked {
    fn park_if_seized(&self) {
        if SEIZED.load(Relaxed) {
            park();
        }
    }

    /// A frame is 0xff, which UTF-8 never has, then 0, the encoded bytes, and 0 again.
    pub(crate) fn start_frame(&mut self) {
        self.write_frame(&[0xff]);
        IN_FRAME.store(true, Relaxed);
    }

    pub(crate) fn write_frame(&mut self, bytes: &[u8]) {
        self.park_if_seized();
        bytes.iter().copied().for_each(write_byte);
    }
}

impl Write for Locked {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        self.park_if_seized();
        Unlocked.write_str(text)
    }
}

impl Drop for Locked {
    fn drop(&mut self) {
        IN_FRAME.store(false, Relaxed);
        OWNER.store(0, Relaxed);
        self.ticket = None;
        wake_all();
        set_interrupt_masks(self.interrupt_masks);
    }
}

/// Stops new log calls. If this core is inside one, it will never finish it, so nobody waits.
pub(crate) fn close() {
    CLOSING.store(true, Relaxed);
    if is_mine() {
        SEIZED.store(true, Relaxed);
    }
}

/// Takes the console for good, at the start of a line, after at most `patience`.
pub(crate) fn seize(patience: Duration) -> Unlocked {
    let expired = timeout(patience);
    while !SEIZED.load(Relaxed) && !expired() && LOCK.try_lock().map(core::mem::forget).is_none() {
        core::hint::spin_loop();
    }
    SEIZED.store(true, Relaxed);
    if IN_FRAME.swap(false, Relaxed) {
        write_byte(0);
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
