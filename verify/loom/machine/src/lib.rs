//! What `src/arch/portable.rs` runs on under loom: loom's atomics, and cores that really sleep.
//!
//! A sleeping core wakes only on an event, as on silicon with no interrupts. Events come from
//! `sev`, and from a store to the word that the core's exclusive monitor watches. A lost wake-up
//! is therefore a deadlock, which loom reports.

use std::cell::{Cell, OnceCell, RefCell};
use std::collections::HashMap;
use std::sync::atomic::Ordering::{self, Relaxed};

use loom::sync::atomic;
use loom::thread::{self, Thread, ThreadId};

/// A defect to build into the machine, to see that a model can fail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// Acquire loads are relaxed.
    RelaxedLoads,
    /// Release stores are relaxed.
    RelaxedStores,
    /// Compare-and-exchange is relaxed.
    RelaxedExchanges,
    /// Fences do nothing.
    NoFences,
    /// A core sleeps even if the word has changed since it looked.
    SleepsWithoutChecking,
    /// `sev` does nothing.
    NoSev,
}

#[derive(Default)]
struct Core {
    has_event: bool,
    monitored: Option<usize>,
    /// Set while it sleeps.
    sleeper: Option<Thread>,
}

// All of loom's threads share one real thread, and loom does not see this state, so it adds no
// ordering. Waking a sleeper does, but loom also tries the schedules in which it never slept.
thread_local! {
    static FAULT: Cell<Option<Fault>> = const { Cell::new(None) };
    static CORES: RefCell<HashMap<ThreadId, Core>> = RefCell::default();
}

/// Call at the start of each execution.
pub fn reset(fault: Option<Fault>) {
    FAULT.set(fault);
    CORES.take();
}

fn has(fault: Fault) -> bool {
    FAULT.get() == Some(fault)
}

fn unless(fault: Fault, ordering: Ordering) -> Ordering {
    if has(fault) { Relaxed } else { ordering }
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

/// loom's atomic, made on first use because the library's constructors are `const`. A model must
/// use each one before it starts a thread.
pub struct AtomicU64 {
    initial: u64,
    atomic: OnceCell<atomic::AtomicU64>,
    /// The last value in coherence order.
    latest: Cell<u64>,
    /// The thread whose exchange succeeded last.
    claimed_by: Cell<Option<ThreadId>>,
}

// SAFETY: all of loom's threads share one real thread.
unsafe impl Sync for AtomicU64 {}

impl AtomicU64 {
    /// As in `core`.
    pub const fn new(initial: u64) -> Self {
        Self {
            initial,
            atomic: OnceCell::new(),
            latest: Cell::new(initial),
            claimed_by: Cell::new(None),
        }
    }

    fn atomic(&self) -> &atomic::AtomicU64 {
        self.atomic.get_or_init(|| atomic::AtomicU64::new(self.initial))
    }

    fn address(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    fn stored(&self, value: u64) {
        self.latest.set(value);
        wake(|core| core.monitored == Some(self.address()));
    }

    /// As in `core`.
    pub fn load(&self, ordering: Ordering) -> u64 {
        self.atomic().load(unless(Fault::RelaxedLoads, ordering))
    }

    /// As in `core`.
    pub fn store(&self, value: u64, ordering: Ordering) {
        let ordering = unless(Fault::RelaxedStores, ordering);
        if self.claimed_by.get() == Some(thread::current().id()) {
            self.atomic().store(value, ordering);
        } else {
            // loom lets a plain store land between the halves of another thread's exchange, which
            // Rust forbids. A swap avoids that. Only the version word comes this way.
            self.atomic().swap(value, ordering);
        }
        self.stored(value);
    }

    /// As in `core`.
    pub fn compare_exchange(
        &self,
        old: u64,
        new: u64,
        success: Ordering,
        failure: Ordering,
    ) -> Result<u64, u64> {
        let [success, failure] =
            [success, failure].map(|ordering| unless(Fault::RelaxedExchanges, ordering));
        self.atomic().compare_exchange(old, new, success, failure).inspect(|_| {
            self.claimed_by.set(Some(thread::current().id()));
            self.stored(new);
        })
    }
}

/// As in `core`.
pub fn fence(ordering: Ordering) {
    if !has(Fault::NoFences) {
        atomic::fence(ordering);
    }
}

/// `ldxr`, a comparison, and `wfe`.
pub fn sleep_while(word: &AtomicU64, seen: u64) {
    // Lets loom put another core's store between the caller's look and ours.
    word.load(Relaxed);
    this_core(|core| core.monitored = Some(word.address()));
    if word.latest.get() == seen || has(Fault::SleepsWithoutChecking) {
        wait_for_event();
    }
    // Tells loom that the caller's next load will not be stale for ever.
    thread::yield_now();
}

/// A round of a loop that does not sleep.
pub fn spin() {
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
