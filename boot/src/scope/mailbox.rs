//! How a closure gets to another core, and its result back.
//!
//! There is no heap, so both live on the stack of the core that runs them. The core's *owner*, who
//! has it from a spawn until the join, lends it a pointer for each and waits for its answer.
//!
//! | The message | Set by | Means |
//! |---|---|---|
//! | `IDLE` | the core | It has no task. |
//! | a [`Job`] | the owner | An offer. |
//! | `AWAY` | the owner | The offer is withdrawn: the core stayed in an interrupt handler. |
//! | `TAKING` | the core | It is copying the closure, and no interrupt can stop it. |
//! | `RUNNING` | the core | It has the closure, or the result, and no pointer to the owner's stack. |
//! | a place, or `DISCARD` | the owner | What becomes of the result. `IDLE` says that it has. |

use core::ptr::without_provenance_mut;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicPtr};
use core::time::Duration;

use aarch64_cpu::registers::{DAIF, Readable};

use crate::board::clock::Patience;
use crate::cpu::{
    CORE_LIMIT, core_id, mask_interrupts, set_interrupt_masks, sleep_until, wake_all,
};

// No stack is in the first page.
const IDLE: *mut () = without_provenance_mut(0);
const AWAY: *mut () = without_provenance_mut(1);
const TAKING: *mut () = without_provenance_mut(2);
const RUNNING: *mut () = without_provenance_mut(3);
const DISCARD: *mut () = without_provenance_mut(4);

#[repr(align(128))]
pub(super) struct Mailbox {
    owned: AtomicBool,
    /// Whether its last task left interrupts unmasked. If not, it is sure to answer an offer.
    interruptible: AtomicBool,
    message: AtomicPtr<()>,
}

pub(super) static MAILBOXES: [Mailbox; CORE_LIMIT] = [const { Mailbox::new() }; CORE_LIMIT];

struct Job {
    run: unsafe fn(&Mailbox, closure: *const (), interrupt_masks: u64),
    closure: *const (),
}

/// Why a core did not take a closure.
pub(super) enum Refusal {
    /// It has an owner.
    Owned,
    /// It has none, but is held up in an interrupt handler. It sends an event when it is back.
    Away,
}

impl Mailbox {
    const fn new() -> Self {
        Self {
            owned: AtomicBool::new(false),
            interruptible: AtomicBool::new(false),
            message: AtomicPtr::new(IDLE),
        }
    }

    /// On `Ok` the core has moved `task` out, and the caller is its owner. With no `patience`, this
    /// waits for as long as the core is away.
    ///
    /// # Safety
    ///
    /// `task` is the caller's to give away. After `Ok`, the caller must [`join`](Self::join) or
    /// [`finish`](Self::finish) before the borrows in `F` and `R` end.
    pub(super) unsafe fn start<F: FnOnce() -> R + Send, R: Send>(
        &self,
        task: *const F,
        patience: Option<Duration>,
    ) -> Result<(), Refusal> {
        if patience.is_some() && self.message.load(Relaxed) == AWAY {
            return Err(Refusal::Away);
        }
        // Pairs with the store in `disown`: our messages come after the last owner's.
        if self.owned.swap(true, Acquire) {
            return Err(Refusal::Owned);
        }
        let patience = patience.filter(|_| self.interruptible.load(Relaxed));
        let job = Job { run: run::<F, R>, closure: task.cast() };
        let offer = (&raw const job).cast_mut().cast();
        self.post(offer);
        if patience.is_some_and(|patience| self.withdraw_after(patience, offer)) {
            self.disown();
            return Err(Refusal::Away);
        }
        self.wait_for(RUNNING);
        Ok(())
    }

    /// Whether the core left `offer` untouched for that long, and now never will touch it.
    fn withdraw_after(&self, patience: Duration, offer: *mut ()) -> bool {
        let mut patience = Patience::new(patience);
        while self.message.load(Relaxed) == offer && !patience.is_over() {
            core::hint::spin_loop();
        }
        // Either this exchange succeeds or the one in `serve` does. No data goes with it.
        self.message.compare_exchange(offer, AWAY, Relaxed, Relaxed).is_ok()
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
        self.disown();
    }

    fn disown(&self) {
        self.owned.store(false, Release);
        // A spawn may be asleep because all the free cores are away.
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

/// What a secondary does all its life.
pub(crate) fn serve() -> ! {
    let mailbox = &MAILBOXES[core_id()];
    loop {
        sleep_until(|| mailbox.message.load(Relaxed) != IDLE);
        // An offer that is being taken cannot be withdrawn, so no handler may hold that up.
        let interrupt_masks = mask_interrupts();
        let answer = |message| Some(if message == AWAY { IDLE } else { TAKING });
        let (Ok(message) | Err(message)) = mailbox.message.try_update(Acquire, Relaxed, answer);
        if message == AWAY {
            wake_all();
            set_interrupt_masks(interrupt_masks);
        } else {
            // SAFETY: an idle core is sent nothing else but jobs, whose `run` fits their closure.
            // After `TAKING`, the owner keeps both until `RUNNING`.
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
