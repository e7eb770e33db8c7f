//! Text for a debugger or an emulator, when the console is what has failed.

use core::arch::asm;
use core::fmt::{self, Write};

const SYS_WRITEC: u64 = 3;

/// Where no host listens, the first byte faults.
pub(super) struct Host;

impl Write for Host {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        for byte in text.as_bytes() {
            // SAFETY: the host only reads the byte.
            unsafe { asm!("hlt #0xf000", inout("x0") SYS_WRITEC => _, inout("x1") byte => _) };
        }
        Ok(())
    }
}
