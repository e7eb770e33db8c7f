//! AArch64: each ordering is one named instruction.
//!
//! `core::sync::atomic` would leave the choice to the compiler, and the choice changes with
//! the CPU it builds for. No block that orders or waits is `nomem`, so the compiler keeps memory
//! accesses on their side of each one, as the processor does.

use core::arch::asm;
pub(crate) use core::hint::spin_loop as spin;
pub(crate) use core::sync::atomic::AtomicU64;

/// For a word that may be mapped read-only, which `ldar` allows.
pub(crate) use self::load_acquire as load_acquire_read_only;

/// Loads `word` before any later access.
#[inline(always)]
pub(crate) fn load_acquire(word: &AtomicU64) -> u64 {
    let value;
    // SAFETY: an atomic load of a live, aligned atomic.
    unsafe {
        asm!(
            "ldar {value}, [{word}]",
            word = in(reg) word.as_ptr(),
            value = lateout(reg) value,
            options(nostack, preserves_flags),
        );
    }
    value
}

/// Stores to `word` after every earlier access.
#[inline(always)]
pub(crate) fn store_release(word: &AtomicU64, value: u64) {
    // SAFETY: an atomic store to a live, aligned atomic.
    unsafe {
        asm!(
            "stlr {value}, [{word}]",
            word = in(reg) word.as_ptr(),
            value = in(reg) value,
            options(nostack, preserves_flags),
        );
    }
}

/// Keeps an earlier store-release ahead of the [`load_acquire`] of `word` that follows.
///
/// The architecture orders the two by itself, so a board needs no `dmb`. QEMU on an x86 host lets
/// `ldar` pass `stlr`, but it fences after each `ldar`. So one more load of `word`, whose value is
/// discarded, is a barrier there, and costs a board one access to a line that it needs anyway.
#[inline(always)]
pub(crate) fn release_acquire_barrier(word: &AtomicU64) {
    // SAFETY: an atomic load of a live, aligned atomic.
    unsafe { asm!("ldar xzr, [{}]", in(reg) word.as_ptr(), options(nostack, preserves_flags)) }
}

/// Keeps every earlier access ahead of every later one.
#[inline(always)]
pub(crate) fn full_barrier() {
    // SAFETY: a barrier changes no state.
    unsafe { asm!("dmb ish", options(nostack, preserves_flags)) }
}

/// Keeps earlier stores ahead of later stores.
#[inline(always)]
pub(crate) fn store_barrier() {
    // SAFETY: a barrier changes no state.
    unsafe { asm!("dmb ishst", options(nostack, preserves_flags)) }
}

/// Keeps earlier loads ahead of later accesses.
#[inline(always)]
pub(crate) fn load_barrier() {
    // SAFETY: a barrier changes no state.
    unsafe { asm!("dmb ishld", options(nostack, preserves_flags)) }
}

/// Stores `new` if `word` holds `old`, and returns what it then holds. The load is an acquire.
///
/// This is asm so that the compiler does not see the retry loop. It optimises only innermost loops
/// fully, so a caller's loop round `read` or `refresh` would grow by an instruction.
#[cfg(not(target_feature = "lse"))]
#[inline(always)]
pub(crate) fn replace_if_equal(word: &AtomicU64, old: u64, new: u64) -> u64 {
    let now;
    // SAFETY: an atomic compare-and-exchange of a live, aligned atomic.
    unsafe {
        asm!(
            "2: ldaxr {now}, [{word}]",
            "cmp {now}, {old}",
            "b.ne 3f",
            "stxr {now:w}, {new}, [{word}]",
            "cbnz {now:w}, 2b",
            "mov {now}, {new}",
            "3:",
            word = in(reg) word.as_ptr(),
            old = in(reg) old,
            new = in(reg) new,
            now = out(reg) now,
            options(nostack),
        );
    }
    now
}

/// The same from Armv8.1, where it is one `casa`.
#[cfg(target_feature = "lse")]
#[inline(always)]
pub(crate) fn replace_if_equal(word: &AtomicU64, old: u64, new: u64) -> u64 {
    use core::sync::atomic::Ordering::Acquire;
    word.compare_exchange(old, new, Acquire, Acquire).err().unwrap_or(new)
}

/// `a != b` without the flags, which QEMU is slow to work out. It is as many instructions.
#[inline(always)]
pub(crate) fn differ(a: u64, b: u64) -> bool {
    let difference: u64;
    // SAFETY: it only computes.
    unsafe {
        asm!("eor {}, {}, {}", lateout(reg) difference, in(reg) a, in(reg) b, options(pure, nomem, nostack, preserves_flags));
    }
    difference != 0
}

/// `base + 16 * (word & 0xff)` in one instruction, where the compiler would take two.
#[inline(always)]
pub(crate) fn add_low_byte_times_16(base: usize, word: u64) -> usize {
    let sum;
    // SAFETY: it only computes.
    unsafe {
        asm!("add {}, {}, {:w}, uxtb #4", lateout(reg) sum, in(reg) base, in(reg) word, options(pure, nomem, nostack, preserves_flags));
    }
    sum
}

/// Sleeps if `word` still holds `seen`. It may return early, and orders nothing.
///
/// `ldxr` arms this core's exclusive monitor. Any later store to the line clears the monitor,
/// which is a wake-up event, so the storing core needs no `sev`.
///
/// QEMU 11 returns from this `wfe` at once. Under `-icount`, where the cores take turns, the waiter
/// would then starve the others without the `yield`, which is only a hint.
#[inline(always)]
pub(crate) fn sleep_while(word: &AtomicU64, seen: u64) {
    // SAFETY: an atomic load of a live, aligned atomic, then a hint.
    unsafe {
        asm!(
            "ldxr {now}, [{word}]",
            "cmp {now}, {seen}",
            "b.ne 2f",
            "wfe",
            "yield",
            "2:",
            word = in(reg) word.as_ptr(),
            seen = in(reg) seen,
            now = out(reg) _,
            options(nostack),
        );
    }
}

/// Sleeps until [`send_event`], unless one came since the last sleep. It may return early.
#[inline(always)]
pub(crate) fn wait_for_event() {
    // SAFETY: a hint changes no state.
    unsafe { asm!("wfe", options(nostack, preserves_flags)) }
}

/// Wakes every core. Without the `dsb`, a core could wake, miss our store, and sleep again.
#[inline(always)]
pub(crate) fn send_event() {
    // SAFETY: a barrier and a hint change no state.
    unsafe { asm!("dsb ish", "sev", options(nostack, preserves_flags)) }
}
