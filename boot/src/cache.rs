//! Data cache maintenance by range, for DMA by a device that is not cache-coherent.
//!
//! | The device | Before it starts | After it has finished |
//! |---|---|---|
//! | reads the buffer | [`clean`] | nothing |
//! | writes it, or does both | [`clean`] | [`invalidate`]: the core may have prefetched |
//!
//! Do not invalidate before a device writes. That discards the buffer's own contents, so a short
//! transfer would leave in it whatever the RAM held earlier. Linux cleans there for this reason.
//!
//! Addresses map to themselves, so a buffer's address is its physical address. Some buses, such as
//! the Raspberry Pi's, show it to a device at an offset.
//!
//! ```no_run
//! # #![no_std]
//! # #![no_main]
//! # bare_left_right_boot::entry!(main);
//! # fn receive_by_dma(_: *mut [i16; 6]) {}
//! use bare_left_right_boot::cache::{self, Aligned, SharedLine};
//!
//! fn main() -> Result<(), SharedLine> {
//!     let mut sample = Aligned([0_i16; 6]);
//!     cache::clean(&sample.0);
//!     receive_by_dma(&raw mut sample.0);
//!     // SAFETY: any bytes are valid numbers.
//!     unsafe { cache::invalidate(&mut sample) }
//! }
//! ```
//!
//! Each call takes one instruction for each line and a barrier. It takes no lock, so an interrupt
//! handler may make it.
//!
//! QEMU models no caches, so the tests show only which lines are touched. The instructions and
//! barriers were checked by reading them against Linux's `arch/arm64/mm/cache.S` and Trusted
//! Firmware-A's `cache_helpers.S`. They have not run on silicon.

use core::arch::asm;
use core::error::Error;
use core::fmt::{self, Display, Formatter};

use crate::cpu::finish_accesses;

/// Aligns and pads a buffer to 256 bytes, so that it shares no cache line with anything else.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(256))]
pub struct Aligned<T>(pub T);

/// A buffer may share a cache line with something else. [`Aligned`] prevents that.
#[derive(Clone, Copy, Debug, PartialEq, Eq, defmt::Format)]
#[non_exhaustive]
pub struct SharedLine {
    /// What the buffer's address and size must be multiples of, on this core.
    pub alignment: usize,
}

impl Display for SharedLine {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { alignment } = self;
        write!(f, "the buffer shares a cache line: align its address and size to {alignment} bytes")
    }
}

impl Error for SharedLine {}

/// Writes `buffer` back to memory, and returns once a device can read it there.
///
/// Any buffer will do: whatever shares a line with it is written back too, and loses nothing.
///
/// It takes a slice so that `clean(&vector)` cleans the elements and not the pointer to them. For
/// one value, use [`core::slice::from_ref`].
pub fn clean<T>(buffer: &[T]) {
    let (start, size) = (buffer.as_ptr().cast(), size_of_val(buffer));
    // Not `dc cvac`, which Cortex-A53 errata 819472, 824069, 826319 and 827319 replace with this.
    // SAFETY: the line is mapped, and writing it back changes no value.
    for_each_line(start, size, |line| unsafe {
        asm!("dc civac, x9", in("x9") line, options(nostack))
    });
}

/// Discards what the caches hold of `buffer`, so that the next read comes from memory.
///
/// # Errors
///
/// If `buffer` does not start and end on a cache line, nothing is done. Discarding such a line
/// would lose a neighbour's data, and writing it back would overwrite the device's.
///
/// # Safety
///
/// Writes to `buffer` that were not [`clean`]ed may be lost. So whatever memory holds there must
/// be a valid `T`, as it is for integers and arrays of them.
pub unsafe fn invalidate<T: ?Sized>(buffer: &mut T) -> Result<(), SharedLine> {
    let (size, buffer) = (size_of_val(buffer), &raw mut *buffer);
    // An outer cache may write back more than this core's smallest line.
    let granule = match cache_size(WRITEBACK_GRANULE) {
        NOT_REPORTED => ASSUMED_GRANULE,
        granule => granule,
    };
    let alignment = cache_size(SMALLEST_LINE).max(granule);
    if size > 0 && !(buffer.addr() | size).is_multiple_of(alignment) {
        return Err(SharedLine { alignment });
    }
    // SAFETY: the line is all the buffer's, and the caller vouches for what it then holds.
    for_each_line(buffer.cast::<u8>(), size, |line| unsafe {
        asm!("dc ivac, x9", in("x9") line, options(nostack));
    });
    Ok(())
}

// Fields of `CTR_EL0`.
const SMALLEST_LINE: u32 = 16;
const WRITEBACK_GRANULE: u32 = 24;

/// The size that a field of 0 decodes to.
const NOT_REPORTED: usize = 4;
/// What Linux assumes in that case.
const ASSUMED_GRANULE: usize = 128;

fn cache_size(field: u32) -> usize {
    let cache_type: usize;
    // SAFETY: it only reads a register.
    unsafe { asm!("mrs {}, ctr_el0", out(reg) cache_type, options(nomem, nostack)) };
    4 << (cache_type >> field & 0xf)
}

#[inline]
fn for_each_line(start: *const u8, size: usize, operation: impl Fn(*const u8)) {
    if size == 0 {
        return;
    }
    let line = cache_size(SMALLEST_LINE);
    // This keeps the maintenance after the read of a device register that said the transfer is
    // over.
    finish_accesses();
    for address in (start.addr() & !(line - 1)..start.addr() + size).step_by(line) {
        operation(start.with_addr(address));
    }
    finish_accesses();
}
