//! Cores that really sleep.
//!
//! A sleeping core wakes only on an event, as on silicon with no interrupts. Events come from
//! `sev`, and from a store to the word that the core's exclusive monitor watches. A lost wake-up
//! is therefore a deadlock, which loom reports.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ptr;
use std::sync::atomic::Ordering::Relaxed;

use loom::thread::{self, Thread, ThreadId};

use crate::AtomicU64;
use crate::fault::{Fault, has};

#[derive(Default)]
struct Core {
    has_event: bool,
    monitored: Option<*const AtomicU64>,
    /// Set while it sleeps.
    sleeper: Option<Thread>,
}

// loom does not see this state, so it adds no ordering. Waking a sleeper does, but loom also tries
// the schedules in which it never slept.
thread_local! {
    static CORES: RefCell<HashMap<ThreadId, Core>> = RefCell::default();
}

pub(crate) fn reset() {
    CORES.take();
}

fn this_core<R>(change: impl FnOnce(&mut Core) -> R) -> R {
    let id = thread::current().id();
    CORES.with_borrow_mut(|cores| change(cores.entry(id).or_default()))
}

fn wake(mut is_woken: impl FnMut(&Core) -> bool) {
    let sleepers: Vec<_> = CORES.with_borrow_mut(|cores| {
        let woken = cores.values_mut().filter(|core| is_woken(core));
        woken
            .filter_map(|core| {
                std::mem::replace(core, Core { has_event: true, ..Core::default() }).sleeper
            })
            .collect()
    });
    sleepers.iter().for_each(Thread::unpark);
}

/// `ldxr`: this core now watches `word`, and no longer any other.
pub fn monitor(word: &AtomicU64) {
    this_core(|core| core.monitored = Some(ptr::from_ref(word)));
}

pub(crate) fn wake_monitors_of(word: &AtomicU64) {
    wake(|core| core.monitored == Some(ptr::from_ref(word)));
}

/// `ldxr`, a comparison, and `wfe`.
pub fn sleep_while(word: &AtomicU64, seen: u64) {
    // Lets loom put another core's store between the caller's look and ours.
    word.load(Relaxed);
    monitor(word);
    if word.latest() == seen || has(Fault::SleepsWithoutChecking) {
        wait_for_event();
    }
    // Tells loom that the caller's next load will not be stale for ever.
    thread::yield_now();
}

/// A round of a loop that does not sleep.
pub fn spin() {
    if has(Fault::SpinWatchesOneWord) {
        wait_for_event();
    }
    thread::yield_now();
}

/// `wfe`.
pub fn wait_for_event() {
    let thread = thread::current();
    while !this_core(|core| std::mem::take(&mut core.has_event)) {
        this_core(|core| core.sleeper = Some(thread.clone()));
        thread::park();
    }
}

/// `dsb` and `sev`.
pub fn send_event() {
    if !has(Fault::NoSev) {
        wake(|_| true);
    }
}
