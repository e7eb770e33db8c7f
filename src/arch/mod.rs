//! The ordered accesses and the waits that the protocol is written in, one file for each
//! kind of target.

#[cfg(all(target_arch = "aarch64", target_pointer_width = "64", not(any(miri, loom_model))))]
#[path = "aarch64.rs"]
mod target;

#[cfg(not(all(target_arch = "aarch64", target_pointer_width = "64", not(any(miri, loom_model)))))]
#[path = "portable.rs"]
mod target;

#[cfg(all(feature = "async", not(loom_model)))]
pub(crate) use core::cell::Cell;

#[cfg(all(feature = "async", loom_model))]
pub(crate) use loom_machine::Cell;
pub(crate) use target::{
    AtomicU64, CLAIM, add_low_byte_times_16, differ, full_barrier, load_acquire, send_event,
    sleep_while, spin, store_release, wait_for_event,
};
