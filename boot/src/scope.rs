//! Running closures on other cores, with borrows from the caller's stack.

mod error;
mod mailbox;

use core::cell::Cell;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::time::Duration;

pub use self::error::{SpawnCause, SpawnError};
pub(crate) use self::mailbox::serve;
use self::mailbox::{MAILBOXES, Unavailable};
use crate::cpu::{core_count, core_id, wait_for_event};

/// How long `spawn` waits for an idle core to leave an interrupt handler. Far longer than a handler
/// that waits for nobody, so that those never change which core is picked.
const HANDLER_TIMEOUT: Duration = Duration::from_millis(100);

/// Runs `body`, which may start tasks on other cores, and returns once they have all ended.
///
/// As under `std::thread::scope`, the result of a task that is not joined is dropped once the task
/// has ended and its [`Task`] is gone, whatever other tasks are doing. Its own core drops it.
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
    // Panics do not unwind, so nothing can skip the waits below.
    let result = body(&scope);
    let unjoined = || (1..core_count()).filter(|core| scope.unjoined.get() & 1 << core != 0);
    // All before the first wait: a task may be waiting for a forgotten one's result to be dropped.
    unjoined().for_each(|core| MAILBOXES[core].discard());
    unjoined().for_each(|core| MAILBOXES[core].finish());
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
    ///
    /// A free core that stays in an interrupt handler for 100 ms is passed over until it leaves,
    /// since the handler may be waiting for the caller. If every free core is in that state, this
    /// waits for the first to leave.
    pub fn spawn<F, R>(&'scope self, task: F) -> Result<Task<'scope, R>, SpawnError<F>>
    where
        F: FnOnce() -> R + Send + 'scope,
        R: Send + 'scope,
    {
        let task = ManuallyDrop::new(task);
        loop {
            let mut any_in_handler = false;
            for core in 1..core_count() {
                // SAFETY: `task` is used again only after a refusal.
                match unsafe { self.start(core, &raw const *task, Some(HANDLER_TIMEOUT)) } {
                    Ok(started) => return Ok(started),
                    Err(Unavailable::InHandler) => any_in_handler = true,
                    Err(Unavailable::Owned) => {}
                }
            }
            if !any_in_handler {
                let task = ManuallyDrop::into_inner(task);
                return Err(SpawnError { cause: SpawnCause::NoFreeCore, task });
            }
            wait_for_event();
        }
    }

    /// Starts `task` on one particular core. If that is free but in an interrupt handler, this
    /// waits for the handler to return.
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
        let task = ManuallyDrop::new(task);
        // SAFETY: `task` is used again only after a refusal.
        match unsafe { self.start(core, &raw const *task, None) } {
            Ok(started) => Ok(started),
            Err(_) => Err(SpawnError {
                cause: SpawnCause::Busy(core),
                task: ManuallyDrop::into_inner(task),
            }),
        }
    }

    /// # Safety
    ///
    /// `task` is valid, and counts as moved if this returns `Ok`.
    unsafe fn start<F, R>(
        &'scope self,
        core: usize,
        task: *const F,
        limit: Option<Duration>,
    ) -> Result<Task<'scope, R>, Unavailable>
    where
        F: FnOnce() -> R + Send + 'scope,
        R: Send + 'scope,
    {
        // An interrupt handler on an idle core would find its own mailbox free.
        if core == 0 || core == core_id() {
            return Err(Unavailable::Owned);
        }
        // SAFETY: the borrows last for `'scope`, at whose end `scope` waits for unjoined cores.
        unsafe { MAILBOXES[core].start(task, limit) }?;
        self.unjoined.set(self.unjoined.get() | 1 << core);
        Ok(Task { core, unjoined: &self.unjoined, result: PhantomData })
    }
}

/// A closure that was started on another core. If it is not joined, its scope waits for it.
///
/// Dropping this does not wait, nor free the core. It gives up the result, which is dropped as
/// soon as the closure returns it.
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
        // The core may have a new owner by the time that this would be dropped.
        let task = ManuallyDrop::new(self);
        task.unjoined.set(task.unjoined.get() & !(1 << task.core));
        // SAFETY: a `Task` is the one handle to its core's result, and cannot outlive its scope.
        unsafe { MAILBOXES[task.core].join() }
    }
}

impl<R> Drop for Task<'_, R> {
    fn drop(&mut self) {
        MAILBOXES[self.core].discard();
    }
}
