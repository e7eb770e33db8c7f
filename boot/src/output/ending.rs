//! How far each core has come in ending the run.

use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::Relaxed;

use crate::cpu::{CORE_LIMIT, core_id, park};

/// How often each core has come to `stop`. Only that core writes its entry, so no exclusive is needed.
pub(super) static VISITS: [AtomicU8; CORE_LIMIT] = [const { AtomicU8::new(0) }; CORE_LIMIT];
pub(super) const EXITING: u8 = u8::MAX;

/// For a log call that comes after the console has closed.
pub(super) fn refuse_log() -> ! {
    // Parking the core that is reporting would lose the exit.
    assert!(VISITS[core_id()].load(Relaxed) == 0, "a log call was made inside a panic message");
    park()
}
