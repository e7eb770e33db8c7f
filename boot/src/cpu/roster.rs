//! The cores' numbers.

use core::sync::atomic::Ordering::Relaxed;
use core::sync::atomic::{AtomicU64, AtomicUsize};

use aarch64_cpu::registers::{Readable, TPIDR_EL1};

use super::instructions::{clean_to_memory, wake_all};
use super::layout::CORE_LIMIT;

/// A core's number is its position here: an MPIDR is too sparse to be an index.
///
/// Secondaries read this with their caches off, so it shares no cache line.
#[repr(C, align(128))]
pub(crate) struct Roster {
    /// Zero until the secondaries may go on.
    pub(crate) len: AtomicUsize,
    pub(crate) mpidrs: [AtomicU64; CORE_LIMIT],
}

// Not in `.bss`: a secondary may look before the primary has zeroed that.
#[unsafe(link_section = ".data.roster")]
pub(crate) static ROSTER: Roster =
    Roster { len: AtomicUsize::new(0), mpidrs: [const { AtomicU64::new(0) }; CORE_LIMIT] };

/// The number of cores that are running, from 1 up.
pub fn core_count() -> usize {
    ROSTER.len.load(Relaxed)
}

impl Roster {
    /// Each cleaning ends in a `dsb`, so the entries reach memory before the length does.
    pub(crate) fn publish(&self, cores: impl ExactSizeIterator<Item = u64>) {
        let start = core::ptr::from_ref(self).addr();
        let len = cores.len();
        for (entry, mpidr) in self.mpidrs.iter().zip(cores) {
            entry.store(mpidr, Relaxed);
        }
        clean_to_memory(start..start + size_of::<Self>());
        self.len.store(len, Relaxed);
        clean_to_memory(start..start + size_of::<Self>());
        wake_all();
    }
}

/// This core's number: 0 for the one that runs `main`, and below [`core_count`](crate::core_count).
#[inline]
pub fn core_id() -> usize {
    TPIDR_EL1.get() as usize
}
