//! A block of a controller's registers.
//!
//! Each access is one plain load or store, which a hypervisor can emulate. For a volatile access,
//! the compiler may choose a form that it cannot.

use core::arch::asm;

#[derive(Clone, Copy)]
pub(crate) struct Registers(usize);

impl Registers {
    /// # Safety
    ///
    /// `address` must be the start of an interrupt controller's registers, mapped as Device memory.
    /// Each offset that is used with it must be of a register that the controller has.
    pub(super) unsafe fn new(address: usize) -> Self {
        Self(address)
    }

    pub(super) fn offset(self, offset: usize) -> Self {
        Self(self.0 + offset)
    }

    #[inline]
    pub(super) fn read(self, offset: usize) -> u32 {
        let value;
        // SAFETY: as `new` requires.
        unsafe { asm!("ldr {:w}, [{}]", out(reg) value, in(reg) self.0 + offset, options(nostack)) }
        value
    }

    #[inline]
    pub(super) fn write(self, offset: usize, value: u32) {
        // SAFETY: as `new` requires.
        unsafe { asm!("str {:w}, [{}]", in(reg) value, in(reg) self.0 + offset, options(nostack)) }
    }

    pub(super) fn write_byte(self, offset: usize, value: u8) {
        // SAFETY: as `new` requires.
        unsafe { asm!("strb {:w}, [{}]", in(reg) value, in(reg) self.0 + offset, options(nostack)) }
    }

    /// Reads a bit of the array of words at `offset`.
    pub(super) fn bit(self, offset: usize, index: usize) -> bool {
        self.read(offset + index / 32 * 4) & 1 << (index % 32) != 0
    }

    /// For an array in which a 1 acts, and a 0 does nothing.
    pub(super) fn write_one(self, offset: usize, index: usize) {
        self.write(offset + index / 32 * 4, 1 << (index % 32));
    }

    /// It writes only if it must, since another system may be changing the word's other bits.
    pub(super) fn set_bit(self, offset: usize, index: usize, value: bool) {
        if self.bit(offset, index) != value {
            let word = offset + index / 32 * 4;
            self.write(word, self.read(word) ^ 1 << (index % 32));
        }
    }

    pub(super) fn wait_until_clear(self, offset: usize, bit: usize) {
        while self.bit(offset, bit) {}
    }
}
