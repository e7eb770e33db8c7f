//! What setting up a serial line takes, whichever the UART.

pub(crate) const BAUD: u32 = 115_200;

/// The baud rate cannot be made from this frequency.
pub(crate) struct BadClock(pub(crate) u32);

/// Waits for the loader's output to be sent. Not for ever: a UART that is off, or is held up by
/// flow control, stays busy. At 50 ns a poll, this is enough for 128 bytes at 9600 baud.
pub(super) fn drain(is_busy: impl Fn() -> bool) {
    let mut polls = 1_u32 << 22;
    while polls > 0 && is_busy() {
        polls -= 1;
    }
}
