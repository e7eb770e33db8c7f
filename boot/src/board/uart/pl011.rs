//! Arm's PL011. Sending a byte uses only registers that an SBSA UART has too.

use core::ptr::NonNull;

use arm_pl011_uart::{DataBits, LineConfig, Parity, StopBits, Uart, UniqueMmioPointer};

use super::line::{BAUD, BadClock, drain};

const CONTROL: usize = 0x30;
const ON_AND_SENDING: u32 = 1 | 1 << 8;

/// Made only from a board's console.
pub(super) struct Pl011 {
    pub(super) base: usize,
}

impl Pl011 {
    fn uart(&self) -> Option<Uart<'static>> {
        // SAFETY: the board vouches for the address, which is Device memory. The console's lock keeps
        // other cores out; a report that goes past it can mix up bytes, but only by volatile accesses.
        Some(Uart::new(unsafe { UniqueMmioPointer::new(NonNull::new(self.base as *mut _)?) }))
    }

    pub(super) fn init(&self, clock_hz: u32, keep_settings: bool) -> Result<(), BadClock> {
        let Some(mut uart) = self.uart() else { return Ok(()) };
        // SAFETY: as in `uart`. The driver has no call that reads this register.
        let control = unsafe { ((self.base + CONTROL) as *const u32).read_volatile() };
        // One that the loader left off has no settings to keep, and would never make room.
        if keep_settings && control & ON_AND_SENDING == ON_AND_SENDING {
            return Ok(());
        }
        drain(|| uart.is_busy());
        // `enable` turns it off while it changes the settings, and leaves it be if it refuses them.
        let line = LineConfig {
            data_bits: DataBits::Bits8,
            parity: Parity::None,
            stop_bits: StopBits::One,
        };
        uart.enable(line, BAUD, clock_hz).map_err(|_| BadClock(clock_hz))
    }

    pub(super) fn write_byte(&self, byte: u8) {
        let Some(mut uart) = self.uart() else { return };
        // `write_word` would drop the byte. QEMU's FIFO is never full.
        while uart.is_tx_fifo_full() {}
        uart.write_word(byte);
    }
}
