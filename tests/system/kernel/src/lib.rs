//! One UART for `log`, for `defmt` with its usual encoder, and for panics. Only core 0 runs.

#![no_std]

use core::cell::UnsafeCell;
use core::fmt::{self, Write};

/// The UART of QEMU's `virt`.
pub struct Uart;

impl Uart {
    /// Sends bytes as they are.
    pub fn send(bytes: &[u8]) {
        for &byte in bytes {
            // SAFETY: the UART's data register.
            unsafe { (0x0900_0000 as *mut u8).write_volatile(byte) };
        }
    }

    /// Waits for a byte.
    pub fn receive() -> u8 {
        const EMPTY: u32 = 1 << 4;
        // SAFETY: the UART's flag and data registers.
        unsafe {
            while (0x0900_0018 as *const u32).read_volatile() & EMPTY != 0 {}
            (0x0900_0000 as *const u8).read_volatile()
        }
    }

    /// Makes it the `log` crate's logger.
    pub fn init() {
        log::set_logger(&Self).unwrap();
        log::set_max_level(log::LevelFilter::Info);
    }
}

impl Write for Uart {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        Self::send(text.as_bytes());
        Ok(())
    }
}

impl log::Log for Uart {
    fn enabled(&self, _: &log::Metadata<'_>) -> bool {
        true
    }

    fn log(&self, record: &log::Record<'_>) {
        _ = writeln!(Self, "[{}] {}\r", record.level(), record.args());
    }

    fn flush(&self) {}
}

struct Encoder(UnsafeCell<defmt::Encoder>);

// SAFETY: one core runs, with interrupts masked.
unsafe impl Sync for Encoder {}

static ENCODER: Encoder = Encoder(UnsafeCell::new(defmt::Encoder::new()));

fn encode(step: impl FnOnce(&mut defmt::Encoder)) {
    // SAFETY: one core runs, and no step comes back here.
    step(unsafe { &mut *ENCODER.0.get() });
}

#[defmt::global_logger]
struct Logger;

// SAFETY: there is no other core or handler to keep out.
unsafe impl defmt::Logger for Logger {
    fn acquire() {
        encode(|encoder| encoder.start_frame(Uart::send));
    }

    unsafe fn write(bytes: &[u8]) {
        encode(|encoder| encoder.write(bytes, Uart::send));
    }

    unsafe fn flush() {}

    unsafe fn release() {
        encode(|encoder| encoder.end_frame(Uart::send));
    }
}

/// Never returns, with a caller to show.
#[inline(never)]
pub fn halt() -> ! {
    loop {
        core::hint::spin_loop();
    }
}
