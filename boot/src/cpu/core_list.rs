//! The cores' numbers. They follow from `MPIDR_EL1`, which no code at EL1 can change.

use core::arch::naked_asm;
use core::mem::offset_of;
use core::sync::atomic::Ordering::{Relaxed, Release};
use core::sync::atomic::{AtomicU64, AtomicUsize};

use aarch64_cpu::registers::{MPIDR_EL1, Readable};

use super::instructions::wake_all;
use super::layout::CORE_LIMIT;

/// The fields of `MPIDR_EL1` that tell cores apart.
pub(crate) const AFFINITY: u64 = 0xff_00ff_ffff;

/// A list of cores that only the primary writes.
#[repr(C)]
pub(crate) struct CoreList {
    pub(crate) len: AtomicUsize,
    pub(crate) mpidrs: [AtomicU64; CORE_LIMIT],
}

/// A core's number is its position here: an MPIDR is too sparse to be an index. It is empty until
/// the primary knows which cores came up, and then never changes.
pub(crate) static ONLINE: CoreList = CoreList::new();

impl CoreList {
    pub(crate) const fn new() -> Self {
        Self { len: AtomicUsize::new(0), mpidrs: [const { AtomicU64::new(0) }; CORE_LIMIT] }
    }

    /// Adds cores, all in one step, and wakes those that wait to be listed.
    pub(crate) fn extend(&self, mpidrs: impl IntoIterator<Item = u64>) {
        let mut len = self.len.load(Relaxed);
        for mpidr in mpidrs {
            self.mpidrs[len].store(mpidr, Relaxed);
            len += 1;
        }
        // Pairs with the load in `position`.
        self.len.store(len, Release);
        wake_all();
    }

    /// This core's index in the list. It is 0 for the primary, and for a core that is not listed.
    ///
    /// The reset code and the vectors call it too: it uses no stack, and changes only `x0`, `x15`,
    /// `x16` and `x17`.
    #[unsafe(naked)]
    pub(crate) extern "C" fn position(&self) -> usize {
        naked_asm!(
            "   add x15, x0, #{mpidrs}",
            "   ldar x0, [x0]",
            "   mrs x16, mpidr_el1",
            "   and x16, x16, #0xffffffffff",
            "   and x16, x16, #~0xff000000",
            "   cbz x0, 3f",
            "2: sub x0, x0, #1",
            "   cbz x0, 3f",
            "   ldr x17, [x15, x0, lsl #3]",
            "   cmp x17, x16",
            "   b.ne 2b",
            "3: ret",
            mpidrs = const offset_of!(Self, mpidrs),
        )
    }
}

/// This core's affinity fields.
#[inline]
pub(crate) fn mpidr() -> u64 {
    MPIDR_EL1.get() & AFFINITY
}

/// The number of cores that are running, from 1 up.
pub fn core_count() -> usize {
    ONLINE.len.load(Relaxed)
}

/// This core's number: 0 for the one that runs `main`, and below [`core_count`].
///
/// It searches the list of cores, so keep the result out of a hot loop.
#[inline]
pub fn core_id() -> usize {
    ONLINE.position()
}
