//! How far each core has come in ending the run.

use core::sync::atomic::AtomicU8;
use core::sync::atomic::Ordering::Relaxed;
use core::time::Duration;

use spin::mutex::{TicketMutex, TicketMutexGuard};

use crate::board::clock::Patience;
use crate::cpu::{Asleep, CORE_LIMIT, core_id};

/// How long a failing core waits for another, which may be the broken one.
pub(super) const PATIENCE: Duration = Duration::from_secs(2);

/// A core that fails while it deals with a failure comes back to `stop`, one stage on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    Running,
    InHook,
    Reporting,
    ReportingAgain,
    Exiting,
}

/// Only that core writes its entry, so no exclusive is needed.
static STAGES: [AtomicU8; CORE_LIMIT] = [const { AtomicU8::new(0) }; CORE_LIMIT];

impl Stage {
    pub(super) fn current() -> Self {
        [Self::Running, Self::InHook, Self::Reporting, Self::ReportingAgain, Self::Exiting]
            [usize::from(STAGES[core_id()].load(Relaxed))]
    }

    pub(super) fn enter(self) {
        STAGES[core_id()].store(self as u8, Relaxed);
        // The fault handler reads that, if what comes next faults.
        core::sync::atomic::compiler_fence(core::sync::atomic::Ordering::SeqCst);
    }
}

/// Takes a lock of the stub's. A failing core panics if it cannot, so that its report comes out.
#[inline]
pub(crate) fn take<'a>(
    lock: &'a TicketMutex<(), Asleep>,
    name: &str,
) -> TicketMutexGuard<'a, (), Asleep> {
    lock.try_lock().unwrap_or_else(|| wait_for(lock, name))
}

#[cold]
fn wait_for<'a>(lock: &'a TicketMutex<(), Asleep>, name: &str) -> TicketMutexGuard<'a, (), Asleep> {
    if Stage::current() == Stage::Running {
        return lock.lock();
    }
    let mut patience = Patience::new(PATIENCE);
    loop {
        if let Some(guard) = lock.try_lock() {
            return guard;
        }
        assert!(!patience.is_over(), "another core does not let go of the {name}");
    }
}
