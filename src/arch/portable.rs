//! Every other target: the same orderings from `core::sync::atomic`, and waits that spin.
//! `aarch64.rs` says what each function promises.

use core::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};

#[cfg(not(loom_model))]
pub(crate) use self::spinning::*;
// The model checker supplies atomics that it can watch, and cores that really sleep. It breaks
// single accesses on purpose, and tells them apart by their callers.
#[cfg(loom_model)]
pub(crate) use loom_machine::{AtomicU64, fence, send_event, sleep_while, spin, wait_for_event};

#[inline(always)]
#[cfg_attr(loom_model, track_caller)]
pub(crate) fn load_acquire(word: &AtomicU64) -> u64 {
    word.load(Acquire)
}

#[inline(always)]
#[cfg_attr(loom_model, track_caller)]
pub(crate) fn store_release(word: &AtomicU64, value: u64) {
    word.store(value, Release);
}

/// Rust's model does not order an acquire after an earlier release, so this is a full fence.
#[inline(always)]
#[cfg_attr(loom_model, track_caller)]
pub(crate) fn release_acquire_barrier(_word: &AtomicU64) {
    fence(SeqCst);
}

#[inline(always)]
#[cfg_attr(loom_model, track_caller)]
pub(crate) fn full_barrier() {
    fence(SeqCst);
}

/// Rust promises only of a relaxed load that it works on read-only memory.
#[inline(always)]
#[cfg_attr(loom_model, track_caller)]
pub(crate) fn load_acquire_read_only(word: &AtomicU64) -> u64 {
    let value = word.load(Relaxed);
    load_barrier();
    value
}

#[inline(always)]
#[cfg_attr(loom_model, track_caller)]
pub(crate) fn store_barrier() {
    fence(Release);
}

#[inline(always)]
#[cfg_attr(loom_model, track_caller)]
pub(crate) fn load_barrier() {
    fence(Acquire);
}

#[inline(always)]
#[cfg_attr(loom_model, track_caller)]
pub(crate) fn replace_if_equal(word: &AtomicU64, old: u64, new: u64) -> u64 {
    word.compare_exchange(old, new, Acquire, Acquire).err().unwrap_or(new)
}

#[inline(always)]
pub(crate) fn differ(a: u64, b: u64) -> bool {
    a != b
}

#[inline(always)]
pub(crate) fn add_low_byte_times_16(base: usize, word: u64) -> usize {
    base + 16 * usize::from(word as u8)
}

#[cfg(not(loom_model))]
mod spinning {
    pub(crate) use core::hint::{spin_loop as spin, spin_loop as wait_for_event};
    pub(crate) use core::sync::atomic::{AtomicU64, fence};

    #[inline(always)]
    pub(crate) fn sleep_while(_word: &AtomicU64, _seen: u64) {
        wait_for_event();
    }

    #[inline(always)]
    pub(crate) fn send_event() {}
}
