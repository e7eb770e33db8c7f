//! The version word, which also says which copy is visible.

use core::sync::atomic::Ordering::Relaxed;

use crate::arch::{AtomicU64, add_low_byte_times_16, sleep_while};

/// Set in a slot during a read. The version word has it too, so that a reader can mark its slot as
/// reading by storing that word unchanged.
pub(super) const READING: u64 = 1;

/// A copy's number has eight bits, and no tagged version may be all ones.
pub(crate) const MOST_SPARES: usize = 253;

/// A version, tagged with the number of the copy that holds it.
///
/// | `SPARES` | Version         | Copy's number             |
/// |----------|-----------------|---------------------------|
/// | 0        | bits 1 to 63    | the version's lowest bit  |
/// | 1 to 30  | bits 8 to 63    | bits 3 to 7               |
/// | more     | bits 9 to 63    | bits 1 to 8               |
///
/// Bit 0 is [`READING`]. A new cell holds 0 instead of 1, to fit in `.bss`; both mean version 0 in
/// copy 0. The first `Reader` or the first publish sets the bit.
#[derive(Clone, Copy)]
pub(crate) struct TaggedVersion<const SPARES: usize>(pub(super) u64);

impl<const SPARES: usize> TaggedVersion<SPARES> {
    /// With the middle row, one `add … uxtb #4` turns the word into the address of a one-line copy.
    const SHIFTS: (u32, u32) = match SPARES {
        0 => (1, 1),
        1..=30 => (8, 3),
        _ => (9, 1),
    };
    const VERSION_SHIFT: u32 = Self::SHIFTS.0;
    const COPY_SHIFT: u32 = Self::SHIFTS.1;
    const BELOW_VERSION: u64 = (1 << Self::VERSION_SHIFT) - 1;

    #[inline(always)]
    pub(crate) fn version(self) -> u64 {
        self.0 >> Self::VERSION_SHIFT
    }

    /// The copy's number, which is below `SPARES + 2`.
    #[inline(always)]
    pub(crate) fn copy(self) -> usize {
        let number = match SPARES {
            0 => self.version() & 1,
            _ => (self.0 & Self::BELOW_VERSION) >> Self::COPY_SHIFT,
        };
        number as usize
    }

    /// `base + skip + self.copy() * stride`, with spares, for a word with its reading bit and
    /// a stride of whole lines.
    #[inline(always)]
    pub(crate) fn address(self, base: usize, skip: usize, stride: usize) -> usize {
        // Taking the reading bit along saves a shift, and the constants fold into the next load.
        let step = stride >> Self::COPY_SHIFT;
        let beyond = match (Self::BELOW_VERSION, step) {
            (0xff, 16) => add_low_byte_times_16(base, self.0),
            _ => base + (self.0 & Self::BELOW_VERSION) as usize * step,
        };
        beyond - step + skip
    }

    /// The same version, with a new cell's 0 as 1.
    #[inline(always)]
    pub(crate) fn with_reading_bit(self) -> Self {
        Self(self.0 | READING)
    }

    /// The next version, in the other of two copies. It keeps the reading bit.
    #[inline(always)]
    pub(super) fn next(self) -> Self {
        Self(self.0.wrapping_add(1 << Self::VERSION_SHIFT))
    }

    /// The next version, in `copy`, with spares.
    #[inline(always)]
    pub(super) fn next_in(self, copy: usize) -> Self {
        let place = (copy as u64) << Self::COPY_SHIFT;
        Self((self.0 | Self::BELOW_VERSION).wrapping_add(1 + READING + place))
    }
}

// 128 bytes covers the largest cache lines and the cores that fetch lines in pairs.
#[repr(C, align(128))]
pub(crate) struct Version {
    pub(super) word: AtomicU64,
    /// Whether a task may be waiting for the next publish.
    #[cfg(feature = "async")]
    pub(crate) awaited: AtomicU64,
}

impl Version {
    pub(crate) const fn new() -> Self {
        Self {
            word: AtomicU64::new(0),
            #[cfg(feature = "async")]
            awaited: AtomicU64::new(0),
        }
    }

    /// The latest version. It gives no right to look at a copy.
    #[inline(always)]
    pub(crate) fn peek<const SPARES: usize>(&self) -> TaggedVersion<SPARES> {
        TaggedVersion(self.word.load(Relaxed))
    }

    #[inline]
    pub(crate) fn sleep_while<const SPARES: usize>(&self, seen: TaggedVersion<SPARES>) {
        sleep_while(&self.word, seen.0);
    }

    /// Makes the next publish look for waiting tasks. A killed writer may have cleared the flag,
    /// and not woken them.
    #[cfg(feature = "async")]
    pub(crate) fn assume_awaited(&self) {
        self.awaited.store(1, Relaxed);
    }

    /// Afterwards the word is never 0, which a reader must not announce.
    #[inline]
    pub(super) fn set_reading_bit(&self) {
        if self.word.load(Relaxed) == 0 {
            // If this fails, the bit is set already.
            let _ = self.word.compare_exchange(0, READING, Relaxed, Relaxed);
        }
    }
}
