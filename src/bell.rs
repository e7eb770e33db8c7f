//! One way to sleep until any of several histories or cells has news.

use crate::TimedOut;
use crate::deadline::{Deadline, Sleeping, pause};
use crate::protocol::EventCount;
#[cfg(feature = "async")]
use crate::{TooManyTasks, protocol};

/// Wakes whoever waits for any of several histories or cells, of any types.
///
/// A producer rings after it has pushed or published. A waiter gives a condition, which is tested
/// at once and again after each ring. No wake-up is lost, whenever the ring comes.
///
/// ```
/// use bare_left_right::{Bell, History};
///
/// static RATES: History<[i16; 3], 8> = History::new();
/// static PRESSURES: History<f32, 4> = History::new();
/// static NEWS: Bell = Bell::new();
///
/// let (rates, mut pressures) = (RATES.cursor(), PRESSURES.cursor());
/// std::thread::spawn(|| {
///     PRESSURES.writer().unwrap().push(1013.2);
///     NEWS.ring();
/// });
/// NEWS.wait(|| rates.has_next() || pressures.has_next());
/// assert_eq!(pressures.try_next(), Ok(1013.2));
/// ```
///
/// **QEMU hides a missing ring, and one that comes before the push.** Its `wfe` returns at once here,
/// so a waiter keeps testing. On a board it sleeps on, until the next ring or some other event.
///
/// Any number of cores may wait at once. `TASKS` is the number of async tasks that may. A bell
/// takes 128 bytes, and with the `async` feature 128 more for each task.
#[repr(C)]
pub struct Bell<const TASKS: usize = 1> {
    event: EventCount,
    #[cfg(feature = "async")]
    tasks: [protocol::Slot; TASKS],
}

impl<const TASKS: usize> Bell<TASKS> {
    /// A bell that nobody waits on.
    pub const fn new() -> Self {
        Self {
            event: EventCount::new(),
            #[cfg(feature = "async")]
            tasks: [const { protocol::Slot::new() }; TASKS],
        }
    }

    /// Has every waiter test its condition again.
    ///
    /// Any cores and interrupt handlers may ring at once, and none waits. Tasks' wakers run inside
    /// this call. If two calls overlap, either may be the one that runs them.
    ///
    /// A kernel must not kill a task inside this call, or waiting tasks may miss later rings too.
    #[inline(always)]
    pub fn ring(&self) {
        self.event.ring();
        #[cfg(feature = "async")]
        protocol::waking::wake_if_awaited(&self.event.awaited, &self.tasks);
    }

    /// Waits until `is_ready` returns `true`, asleep in `wfe` on AArch64.
    ///
    /// An interrupt handler must not wait for the code that it interrupted.
    #[inline]
    pub fn wait(&self, is_ready: impl FnMut() -> bool) {
        // A deadline that never expires cannot cause the error.
        let _ = self.wait_until(Sleeping(|| false), is_ready);
    }

    /// [`wait`](Self::wait), giving up at `deadline`. This is how to notice a silent sensor.
    ///
    /// The core spins, unless the deadline is a [`Sleeping`] one.
    #[inline]
    pub fn wait_until(
        &self,
        mut deadline: impl Deadline,
        mut is_ready: impl FnMut() -> bool,
    ) -> Result<(), TimedOut> {
        // The first test saves a waiter that need not sleep from writing to the bell.
        while !is_ready() {
            let token = self.event.listen();
            if is_ready() {
                break;
            }
            pause(&mut deadline, || self.event.sleep(token), TimedOut)?;
        }
        Ok(())
    }

    /// [`wait`](Self::wait) for a task, on any executor. Needs the `async` feature.
    ///
    /// A task that has to sleep takes one of the `TASKS` slots, until the future ends or is
    /// dropped. If none is free, the future ends with an error. Dropping it loses nothing.
    ///
    /// If the condition already holds, it does not yield. So a loop must, or it starves the
    /// executor's other tasks while the producer keeps ahead:
    ///
    /// ```
    /// # use bare_left_right::{Bell, History, TooManyTasks};
    /// use core::task::Poll;
    ///
    /// static FIXES: History<(i32, i32), 4> = History::new();
    /// static NEWS: Bell<2> = Bell::new(); // two tasks at once
    ///
    /// async fn track() -> Result<(), TooManyTasks> {
    ///     let mut fixes = FIXES.cursor();
    ///     loop {
    ///         NEWS.wait_async(|| fixes.has_next()).await?;
    ///         fixes.drain().for_each(steer); // at most DEPTH + 2 values
    ///         yield_now().await;
    ///     }
    /// }
    ///
    /// /// Most executors come with one, such as `embassy_futures::yield_now`.
    /// async fn yield_now() {
    ///     let mut has_yielded = false;
    ///     core::future::poll_fn(|context| {
    ///         if core::mem::replace(&mut has_yielded, true) {
    ///             return Poll::Ready(());
    ///         }
    ///         context.waker().wake_by_ref();
    ///         Poll::Pending
    ///     })
    ///     .await
    /// }
    /// # // A producer that is always ahead.
    /// # fn steer(fix: (i32, i32)) {
    /// #     assert!(FIXES.pushed() < 100, "the task never yields");
    /// #     FIXES.writer().unwrap().push(fix);
    /// # }
    /// # steer((0, 0));
    /// # let mut task = core::pin::pin!(track());
    /// # for polls in 1..=3 {
    /// #     let mut context = core::task::Context::from_waker(core::task::Waker::noop());
    /// #     assert!(task.as_mut().poll(&mut context).is_pending());
    /// #     assert_eq!(FIXES.pushed(), 1 + 6 * polls);
    /// # }
    /// ```
    #[cfg(feature = "async")]
    pub async fn wait_async(&self, mut is_ready: impl FnMut() -> bool) -> Result<(), TooManyTasks> {
        use core::task::Poll;

        let mut task = None;
        core::future::poll_fn(|context| {
            if is_ready() {
                return Poll::Ready(Ok(()));
            }
            let WaitingTask(slot) = match &mut task {
                Some(task) => task,
                None => {
                    let slot = protocol::OwnedSlot::claim_any(&self.tasks).ok_or(TooManyTasks)?;
                    task.insert(WaitingTask(slot))
                }
            };
            slot.register(&self.event.awaited, context.waker().clone());
            if is_ready() { Poll::Ready(Ok(())) } else { Poll::Pending }
        })
        .await
    }
}

impl<const TASKS: usize> Default for Bell<TASKS> {
    fn default() -> Self {
        Self::new()
    }
}

/// A task's slot, which is freed without its waker.
#[cfg(feature = "async")]
struct WaitingTask<'a>(protocol::OwnedSlot<'a>);

#[cfg(feature = "async")]
impl Drop for WaitingTask<'_> {
    fn drop(&mut self) {
        self.0.unregister();
    }
}
