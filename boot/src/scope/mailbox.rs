//! How a closure gets to another core, and its result back.
//!
//! There is no heap, so both live on the stack of the *worker*, the core that runs them. The core
//! that spawned the task *owns* the worker until the join. It passes a pointer to the closure, and
//! later one to a place for the result, and each time waits until the worker is done with it.
//!
//! | The message | Set by | Means |
//! |---|---|---|
//! | `IDLE` | the worker | It has no task. |
//! | a [`Job`] | the owner | Run this. |
//! | `CANCELLED` | the owner | The job is taken back: the worker stayed in an interrupt handler. |
//! | `COPYING` | the worker | It is copying the closure, with interrupts masked. |
//! | `RUNNING` | the worker | It has the closure, or the result, and no pointer to the owner's stack. |
//! | a pointer, or `DISCARD` | the owner | Write the result there, or drop it. Then set `IDLE`. |

use core::ptr::without_provenance_mut;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicPtr};
use core::time::Duration;

use aarch64_cpu::registers::{DAIF, Readable};

use crate::board::clock::Deadline;
use crate::cpu::{
    CORE_LIMIT, core_id, mask_interrupts, set_interrupt_masks, sleep_until, wake_all,
};

// No stack is in the first page.
const IDLE: *mut () = without_provenance_mut(0);
const CANCELLED: *mut () = without_provenance_mut(1);
const COPYING: *mut () = without_provenance_mut(2);
const RUNNING: *mut () = without_provenance_mut(3);
const DISCARD: *mut () = without_provenance_mut(4);

#[repr(align(128))]
pub(super) struct Mailbox {
    owned: AtomicBool,
    /// Whether its last task left interrupts unmasked. If not, it is sure to take a job at once.
    interruptible: AtomicBool,
    message: AtomicPtr<()>,
}

pub(super) static MAILBOXES: [Mailbox; CORE_LIMIT] = [const { Mailbox::new() }; CORE_LIMIT];

struct Job {
    run: unsafe fn(&Mailbox, closure: *const (), interrupt_masks: u64),
    closure: *const (),
}

/// Why a core did not take a closure.
pub(super) enum Unavailable {
    /// It has an owner.
    Owned,
    /// It has none, but stays in an interrupt handler. It sends an event when it is back.
    InHandler,
}

impl Mailbox {
    const fn new() -> Self {
        Self {
            owned: AtomicBool::new(false),
            interruptible: AtomicBool::new(false),
            message: AtomicPtr::new(IDLE),
        }
    }

    /// On `Ok` the core has moved `task` out, and the caller is its owner. With no `limit`, this
    /// waits for as long as the core stays in a handler.
    ///
    /// # Safety
    ///
    /// `task` is the caller's to give away. After `Ok`, the caller must [`join`](Self::join) or
    /// [`finish`](Self::finish) before the borrows in `F` and `R` end.
    pub(super) unsafe fn start<F: FnOnce() -> R + Send, R: Send>(
        &self,
        task: *const F,
        limit: Option<Duration>,
    ) -> Result<(), Unavailable> {
        if limit.is_some() && self.message.load(Relaxed) == CANCELLED {
            return Err(Unavailable::InHandler);
        }
        // Pairs with the store in `release`: our messages come after the last owner's.
        if self.owned.swap(true, Acquire) {
            return Err(Unavailable::Owned);
        }
        let limit = limit.filter(|_| self.interruptible.load(Relaxed));
        let job = Job { run: run::<F, R>, closure: task.cast() };
        let message = (&raw const job).cast_mut().cast();
        self.post(message);
        if limit.is_some_and(|limit| self.cancel_after(limit, message)) {
            self.release();
            return Err(Unavailable::InHandler);
        }
        self.wait_for(RUNNING);
        Ok(())
    }

    /// Takes `job` back if the core has not begun on it within `limit`. Returns whether it did.
    fn cancel_after(&self, limit: Duration, job: *mut ()) -> bool {
        let mut deadline = Deadline::new(limit);
        while self.message.load(Relaxed) == job && !deadline.has_passed() {
            core::hint::spin_loop();
        }
        // Either this exchange succeeds or the one in `serve` does. No data goes with it.
        self.message.compare_exchange(job, CANCELLED, Relaxed, Relaxed).is_ok()
    }

    /// Waits for the result, and gives up the core.
    ///
    /// # Safety
    ///
    /// The caller owns the core, and its task returns an `R` that was not discarded.
    pub(super) unsafe fn join<R>(&self) -> R {
        // An `Option`, because a place of no size could have the address of one of the constants.
        let mut result = None::<R>;
        self.post((&raw mut result).cast());
        self.finish();
        result.expect("the core stores a result before it goes idle")
    }

    /// For the owner: has the result dropped as soon as there is one. It does not wait, and may be
    /// repeated.
    pub(super) fn discard(&self) {
        // Pairs with the load in `run`, as `post` does.
        if self.message.compare_exchange(RUNNING, DISCARD, Release, Relaxed).is_ok() {
            wake_all();
        }
    }

    /// For the owner: waits until the result is gone from the core, and gives the core up.
    pub(super) fn finish(&self) {
        self.wait_for(IDLE);
        self.release();
    }

    fn release(&self) {
        self.owned.store(false, Release);
        // A spawn may be asleep because all the free cores are in handlers.
        wake_all();
    }

    fn post(&self, message: *mut ()) {
        // Pairs with the other side's load in `wait_for` or `run`, or its exchange in `serve`.
        self.message.store(message, Release);
        wake_all();
    }

    fn wait_for(&self, message: *mut ()) {
        sleep_until(|| self.message.load(Acquire) == message);
    }
}

/// A secondary's main loop.
pub(crate) fn serve() -> ! {
    let mailbox = &MAILBOXES[core_id()];
    loop {
        sleep_until(|| mailbox.message.load(Relaxed) != IDLE);
        // A job that is being copied cannot be cancelled, so no handler may delay the copy.
        let interrupt_masks = mask_interrupts();
        let reply = |message| Some(if message == CANCELLED { IDLE } else { COPYING });
        let (Ok(message) | Err(message)) = mailbox.message.try_update(Acquire, Relaxed, reply);
        if message == CANCELLED {
            wake_all();
            set_interrupt_masks(interrupt_masks);
        } else {
            // SAFETY: an idle core is sent nothing else but jobs, whose `run` fits their closure.
            // After `COPYING`, the owner keeps both until `RUNNING`.
            unsafe {
                let Job { run, closure } = message.cast::<Job>().read();
                run(mailbox, closure, interrupt_masks);
            }
        }
    }
}

/// # Safety
///
/// `closure` gives away an `F`, whose borrows last until the mailbox is idle again.
unsafe fn run<F: FnOnce() -> R, R>(mailbox: &Mailbox, closure: *const (), interrupt_masks: u64) {
    // SAFETY: as the caller promises.
    let closure = unsafe { closure.cast::<F>().read() };
    mailbox.post(RUNNING);
    set_interrupt_masks(interrupt_masks);
    let result = closure();

    sleep_until(|| mailbox.message.load(Acquire) != RUNNING);
    let place = mailbox.message.load(Relaxed);
    // A borrow in an argument counts as live until its function returns. So each function that is
    // given the closure or the result must return before `IDLE` hands their borrows back.
    if place == DISCARD {
        drop(result);
    } else {
        // SAFETY: it is from `join`, which waits, and whose caller promises the type.
        unsafe { place.cast::<Option<R>>().write(Some(result)) };
    }
    let masked = DAIF.matches_all(DAIF::I::Masked + DAIF::F::Masked);
    mailbox.interruptible.store(!masked, Relaxed);
    mailbox.post(IDLE);
}
