//! Running closures on other cores, with borrows from the caller's stack.
//!
//! There is no heap, so a closure and its result live on the stack of the core that runs it.
//! They get there and back through one handshake: the owner of a core [`Mailbox::send`]s a
//! pointer into its own stack, and waits until the core has finished with it.

use core::cell::Cell;
use core::error::Error;
use core::fmt::{self, Debug, Display, Formatter};
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr::{self, null_mut};
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicBool, AtomicPtr};

use crate::cpu::{CORE_LIMIT, core_count, core_id, sleep_until, wake_all};

#[repr(align(128))]
struct Mailbox {
    /// From a spawn until its join.
    owned: AtomicBool,
    /// A [`Job`] and a place for its result, by turns.
    message: AtomicPtr<()>,
}

static MAILBOXES: [Mailbox; CORE_LIMIT] =
    [const { Mailbox { owned: AtomicBool::new(false), message: AtomicPtr::new(null_mut()) } };
        CORE_LIMIT];

/// In place of an address for the result: nobody wants it. No stack is in the first page.
const DISCARD: *mut () = ptr::without_provenance_mut(1);

impl Mailbox {
    fn send(&self, message: *mut ()) {
        // Pairs with the load in `receive`; the load here pairs with the store there.
        self.message.store(message, Release);
        wake_all();
        sleep_until(|| self.message.load(Acquire).is_null());
    }

    fn receive<R>(&self, open: impl FnOnce(*mut ()) -> R) -> R {
        sleep_until(|| !self.message.load(Acquire).is_null());
        let contents = open(self.message.load(Relaxed));
        self.message.store(null_mut(), Release);
        wake_all();
        contents
    }

    fn finish(&self, result_place: *mut ()) {
        self.send(result_place);
        // Pairs with the swap in `spawn_on`: our messages come before the next owner's.
        self.owned.store(false, Release);
    }
}

struct Job {
    run: unsafe fn(&Mailbox),
    closure: *const (),
}

/// What a secondary does all its life.
pub(crate) fn serve() -> ! {
    let mailbox = &MAILBOXES[core_id()];
    loop {
        sleep_until(|| !mailbox.message.load(Acquire).is_null());
        // SAFETY: an idle core is sent only jobs, whose `run` fits their closure, and the sender
        // keeps the job alive until `run` has received it.
        unsafe { ((*mailbox.message.load(Relaxed).cast::<Job>()).run)(mailbox) }
    }
}

/// # Safety
///
/// The next message must be a job that gives away an `F`, and the one after it [`DISCARD`] or a
/// pointer to an `Option<R>`.
unsafe fn run<F: FnOnce() -> R, R>(mailbox: &Mailbox) {
    // SAFETY: as the caller promises.
    let closure = mailbox.receive(|job| unsafe { (*job.cast::<Job>()).closure.cast::<F>().read() });
    let result = closure();
    mailbox.receive(|place| {
        // The result may borrow from the scope, so it is dropped before the owner goes on.
        if place == DISCARD {
            drop(result);
        } else {
            // SAFETY: as the caller promises.
            unsafe { place.cast::<Option<R>>().write(Some(result)) };
        }
    });
}

/// Runs `body`, which may start tasks on other cores, and returns once they have all ended.
///
/// ```no_run
/// # #![no_std]
/// # #![no_main]
/// # bare_left_right_boot::entry!(main);
/// # fn main() {
/// let samples = [1, 2, 3, 4];
/// let (left, right) = samples.split_at(2);
/// let total = bare_left_right_boot::scope(|scope| {
///     let task = scope.spawn(|| right.iter().sum::<u32>()).expect("a second core");
///     left.iter().sum::<u32>() + task.join()
/// });
/// assert_eq!(total, 10);
/// # }
/// ```
pub fn scope<'env, R>(body: impl for<'scope> FnOnce(&'scope Scope<'scope, 'env>) -> R) -> R {
    let scope = Scope { unjoined: Cell::new(0), lifetimes: PhantomData };
    // Panics do not unwind, so nothing can skip the loop below.
    let result = body(&scope);
    for core in (0..CORE_LIMIT).filter(|core| scope.unjoined.get() & 1 << core != 0) {
        MAILBOXES[core].finish(DISCARD);
    }
    result
}

/// Starts tasks for [`scope`]. It stays on its core; a task can open a scope of its own.
#[derive(Debug)]
pub struct Scope<'scope, 'env: 'scope> {
    /// One bit for each core.
    unjoined: Cell<u64>,
    /// Both are invariant, or a task could borrow something that dies before the scope ends.
    lifetimes: PhantomData<(&'scope mut &'scope (), &'env mut &'env ())>,
}

impl<'scope> Scope<'scope, '_> {
    /// Starts `task` on the lowest free core. The core is taken until the task is joined or the
    /// scope ends.
    pub fn spawn<F, R>(&'scope self, mut task: F) -> Result<Task<'scope, R>, SpawnError<F>>
    where
        F: FnOnce() -> R + Send + 'scope,
        R: Send + 'scope,
    {
        for core in 1..core_count() {
            match self.spawn_on(core, task) {
                Ok(started) => return Ok(started),
                Err(refused) => task = refused.task,
            }
        }
        Err(SpawnError { cause: SpawnCause::NoFreeCore, task })
    }

    /// Starts `task` on one particular core.
    pub fn spawn_on<F, R>(
        &'scope self,
        core: usize,
        task: F,
    ) -> Result<Task<'scope, R>, SpawnError<F>>
    where
        F: FnOnce() -> R + Send + 'scope,
        R: Send + 'scope,
    {
        if core >= core_count() {
            return Err(SpawnError { cause: SpawnCause::NoSuchCore(core), task });
        }
        // An interrupt handler on an idle core would find its own mailbox free.
        if core == 0 || core == core_id() || MAILBOXES[core].owned.swap(true, Acquire) {
            return Err(SpawnError { cause: SpawnCause::Busy(core), task });
        }
        self.unjoined.set(self.unjoined.get() | 1 << core);
        let task = ManuallyDrop::new(task);
        let mut job = Job { run: run::<F, R>, closure: (&raw const task).cast() };
        MAILBOXES[core].send((&raw mut job).cast());
        Ok(Task { core, unjoined: &self.unjoined, result: PhantomData })
    }
}

/// A closure that was started on another core. If it is not joined, its scope waits for it.
#[derive(Debug)]
pub struct Task<'scope, R> {
    core: usize,
    unjoined: &'scope Cell<u64>,
    result: PhantomData<R>,
}

impl<R> Task<'_, R> {
    /// The core that it runs on.
    pub fn core(&self) -> usize {
        self.core
    }

    /// Waits, asleep in `wfe`, for the closure's result, and frees its core.
    pub fn join(self) -> R {
        let mut result = None;
        MAILBOXES[self.core].finish((&raw mut result).cast());
        self.unjoined.set(self.unjoined.get() & !(1 << self.core));
        result.expect("the core stores a result before it answers")
    }
}

/// Why a task was not started.
#[derive(Clone, Copy, Debug, PartialEq, Eq, defmt::Format)]
#[non_exhaustive]
pub enum SpawnCause {
    /// Every other core has a task, or there is no other.
    NoFreeCore,
    /// The number is not below [`core_count`].
    NoSuchCore(usize),
    /// That core has a task, runs `main`, or is the caller.
    Busy(usize),
}

/// A task that was not started.
#[non_exhaustive]
pub struct SpawnError<F> {
    /// Why not.
    pub cause: SpawnCause,
    /// The closure, which has not run.
    pub task: F,
}

impl<F> Debug for SpawnError<F> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Debug::fmt(&self.cause, f)
    }
}

impl<F> Display for SpawnError<F> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self.cause {
            SpawnCause::NoFreeCore => write!(f, "no core is free"),
            SpawnCause::NoSuchCore(core) => write!(f, "there is no core {core}"),
            SpawnCause::Busy(core) => write!(f, "core {core} is busy"),
        }
    }
}

impl<F> Error for SpawnError<F> {}

impl<F> defmt::Format for SpawnError<F> {
    fn format(&self, f: defmt::Formatter<'_>) {
        defmt::write!(f, "{}", self.cause);
    }
}
