//! A task that counts what happens to its wakers.

use std::pin::Pin;
use std::ptr;
use std::sync::atomic::AtomicIsize;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, RawWaker, RawWakerVTable, Waker};

/// It counts where loom does not look, so that its wakers add no ordering.
#[derive(Default)]
pub struct Task {
    wakers: AtomicIsize,
    wakes: AtomicIsize,
}

static VTABLE: RawWakerVTable = RawWakerVTable::new(
    |task| {
        count(task, 1, 0);
        RawWaker::new(task, &VTABLE)
    },
    |task| count(task, -1, 1),
    |task| count(task, 0, 1),
    |task| count(task, -1, 0),
);

fn count(task: *const (), wakers: isize, wakes: isize) {
    // SAFETY: tasks are never freed, so even a faulty machine gives a task or null.
    let task = unsafe { task.cast::<Task>().as_ref() }.expect("a wake-up through a torn waker");
    task.wakers.fetch_add(wakers, Relaxed);
    task.wakes.fetch_add(wakes, Relaxed);
}

impl Task {
    pub fn new() -> &'static Self {
        Box::leak(Box::default())
    }

    pub fn must_wait(&'static self, future: &mut (impl Future + Unpin)) -> bool {
        self.wakers.fetch_add(1, Relaxed);
        // SAFETY: the functions only count, and the task lives for ever.
        let waker = unsafe { Waker::new(ptr::from_ref(self).cast(), &VTABLE) };
        Pin::new(future).poll(&mut Context::from_waker(&waker)).is_pending()
    }

    pub fn wakes(&self) -> isize {
        self.wakes.load(Relaxed)
    }

    /// Call when the publishes are over, with what the one poll said.
    pub fn assert_woken_once_if(&self, waits: bool) {
        assert!(self.wakes() >= isize::from(waits), "a lost wake-up");
        assert!(self.wakes() <= 1, "a second wake-up");
    }

    pub fn assert_has_no_waker(&self) {
        assert_eq!(self.wakers.load(Relaxed), 0, "a waker was kept or used twice, as by a wake-up");
    }
}
