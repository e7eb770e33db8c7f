//! Async readers, polled by hand, with wakers that count, read the cell, or panic.

use std::mem::forget;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;
use std::task::{Context, Poll, RawWakerVTable, Wake, Waker};

use bare_left_right::{Bell, History, LeftRight, Log, Operation, Table, TooManyTasks, WaitFree};

struct Task {
    wakes: AtomicU32,
    on_wake: fn(),
}

impl Wake for Task {
    fn wake(self: Arc<Self>) {
        self.wakes.fetch_add(1, Relaxed);
        (self.on_wake)();
    }
}

fn task(on_wake: fn()) -> Arc<Task> {
    Arc::new(Task { wakes: AtomicU32::new(0), on_wake })
}

/// How often it was woken, and how many of its wakers are kept.
fn state(task: &Arc<Task>) -> (u32, usize) {
    (task.wakes.load(Relaxed), Arc::strong_count(task) - 1)
}

fn poll<F: Future + Unpin>(future: &mut F, task: &Arc<Task>) -> Poll<F::Output> {
    Pin::new(future).poll(&mut Context::from_waker(&task.clone().into()))
}

/// Makes a test of `body` for each protocol.
macro_rules! with_and_without_spares {
    ($(fn $name:ident() $body:block)*) => {$(
        #[test]
        fn $name() {
            { const SPARES: usize = 0; $body }
            { const SPARES: usize = 2; $body }
        }
    )*};
}

with_and_without_spares! {
    fn the_latest_waker_is_woken_once_by_the_next_publish() {
        let mut cell = LeftRight::<u32, 2, (), SPARES>::new(0);
        let (mut writer, [mut reader, _]) = cell.split();
        for seen in [0, 2, 4] {
            let (earlier, latest) = (task(|| ()), task(|| ()));
            let mut future = reader.newer_than(seen);
            assert!(poll(&mut future, &earlier).is_pending());
            assert!(poll(&mut future, &latest).is_pending());
            *writer.begin() = 9;
            assert!(writer.update_if_ok(|_| Err::<(), ()>(())).is_err());
            assert_eq!((state(&earlier), state(&latest)), ((0, 0), (0, 1)));
            writer.replace(1);
            writer.replace(2);
            assert!(poll(&mut future, &latest).is_ready());
            assert_eq!((state(&earlier), state(&latest)), ((0, 0), (1, 0)));
        }
    }

    fn every_task_is_woken_and_may_wait_for_a_later_version() {
        let mut cell = LeftRight::<u32, 2, (), SPARES>::new(0);
        let (mut writer, [mut first, mut second]) = cell.split();
        let (task, mut futures) = (task(|| ()), [first.newer_than(0), second.newer_than(1)]);
        for (version, ready) in [(0, [false, false]), (1, [true, false]), (2, [true, true])] {
            assert_eq!(futures.each_mut().map(|future| poll(future, &task).is_ready()), ready);
            writer.replace(version);
        }
        assert_eq!(state(&task), (3, 0));
    }

    fn no_waker_outlives_its_future_or_the_cell() {
        let (cell, task) = (LeftRight::<u32, 2, (), SPARES>::new(0), task(|| ()));
        let mut reader = cell.reader().unwrap();
        assert!(poll(&mut reader.newer_than(0), &task).is_pending());
        cell.lock_writer().replace(1);
        assert_eq!(state(&task), (0, 0));

        let mut future = reader.newer_than(1);
        assert!(poll(&mut future, &task).is_pending());
        forget(future);
        drop(reader);
        assert_eq!(state(&task), (0, 1));
        drop(cell);
        assert_eq!(state(&task), (0, 0));
    }

    fn a_waker_may_read_the_cell() {
        static CELL: LeftRight<u32, 2, (), SPARES> = LeftRight::new(0);
        let task = task(|| assert_eq!((*CELL.try_read().unwrap(), CELL.writer().is_err()), (5, true)));
        let mut reader = CELL.reader().unwrap();
        let mut future = reader.newer_than(0);
        assert!(poll(&mut future, &task).is_pending());
        CELL.lock_writer().replace(5);
        assert_eq!(state(&task), (1, 0));
    }

    fn a_waker_that_panics_costs_no_other_task_its_wake_up() {
        let mut table = Table::<u8, u8, 4, 2, SPARES>::new();
        let (mut writer, [mut first, mut second]) = table.split();
        let (bad, good) = (task(|| panic!("on purpose")), task(|| ()));
        for key in 0..3 {
            let mut futures = [first.newer_than(key.into()), second.newer_than(key.into())];
            assert!(poll(&mut futures[0], &bad).is_pending());
            assert!(poll(&mut futures[1], &good).is_pending());
            catch_unwind(AssertUnwindSafe(|| writer.insert(key, key))).unwrap_err();
        }
        assert_eq!((state(&bad), state(&good), first.read().len()), ((3, 0), (3, 0), 3));
        assert_eq!((writer.version(), writer.check_drift()), (3, Ok(())));
    }

    fn a_follower_yields_each_new_value_once() {
        let (cell, task) = (LeftRight::<u32, 2, (), SPARES>::new(0), task(|| ()));
        let mut follower = cell.reader().unwrap().follow();
        let mut next = || poll(&mut pin!(follower.changed()), &task).map(|view| *view);
        assert_eq!(next(), Poll::Pending);
        (1..=2).for_each(|value| cell.lock_writer().replace(value));
        assert_eq!([next(), next()], [Poll::Ready(2), Poll::Pending]);
        cell.lock_writer().replace(2);
        assert_eq!(next(), Poll::Ready(2));
        assert_eq!(format!("{follower:?}"), "Follower { seen: 3, .. }");
        assert_eq!(follower.into_reader().slot(), 0);
    }
}

#[test]
fn a_waker_that_panics_leaves_the_log_whole() {
    struct Add;
    impl Operation<u8> for Add {
        fn apply(&self, value: &mut u8) {
            *value += 1;
        }
    }
    let mut cell = LeftRight::<u8, 1, Log<Add, 1>>::new(0);
    let (mut writer, [mut reader]) = cell.split();
    let mut future = reader.newer_than(0);
    assert!(poll(&mut future, &task(|| panic!("on purpose"))).is_pending());
    let mut add = || writer.batch_if_ok(|batch| batch.append(Add)).unwrap();
    catch_unwind(AssertUnwindSafe(&mut add)).unwrap_err();
    add();
    assert_eq!(*writer.published(), 2);
}

#[test]
fn a_waker_whose_clone_panics_leaves_the_slot_usable() {
    static TABLE: RawWakerVTable =
        RawWakerVTable::new(|_| panic!("on purpose"), |_| (), |_| (), |_| ());
    // SAFETY: none of the functions looks at the data.
    let bad = unsafe { Waker::new(std::ptr::null(), &TABLE) };
    let (cell, good) = (WaitFree::<u8, 1>::new(0), task(|| ()));
    let mut reader = cell.reader().unwrap();
    let mut future = reader.newer_than(0);
    let poll_badly = || Pin::new(&mut future).poll(&mut Context::from_waker(&bad));
    catch_unwind(AssertUnwindSafe(poll_badly)).unwrap_err();
    assert!(poll(&mut future, &good).is_pending());
    cell.lock_writer().replace(1);
    assert_eq!(state(&good), (1, 0));
}

#[test]
fn a_task_that_follows_a_cell_can_move_between_threads() {
    static CELL: WaitFree<u8, 1> = WaitFree::new(0);
    let mut future = Box::pin(async { *CELL.reader().unwrap().follow().changed().await });
    let task = task(|| ());
    assert!(poll(&mut future, &task).is_pending());
    CELL.lock_writer().replace(3);
    assert_eq!(
        std::thread::spawn(move || poll(&mut future, &task)).join().unwrap(),
        Poll::Ready(3)
    );
}

#[test]
fn a_follower_looks_at_the_current_value_before_it_waits() {
    let (level, task) = (WaitFree::<u32, 1>::new(100), task(|| ()));
    let (mut writer, mut levels) = (level.writer().unwrap(), level.reader().unwrap().follow());
    let mut wait_for_100 = |during: &mut dyn FnMut()| {
        let mut full = pin!(levels.wait_for(|&level| level >= 100));
        poll(&mut full, &task).is_ready() || {
            during();
            poll(&mut full, &task).is_ready()
        }
    };
    assert!(wait_for_100(&mut || unreachable!()) && wait_for_100(&mut || unreachable!()));
    writer.replace(5);
    assert!(!wait_for_100(&mut || writer.replace(99)));
    assert!(wait_for_100(&mut || writer.replace(101)));
    assert_eq!((levels.seen(), state(&task)), (3, (2, 0)));
}

#[test]
fn a_follower_that_waits_for_a_value_holds_no_copy() {
    let level = LeftRight::<u32, 1>::new(0);
    let (mut writer, mut levels) = (level.writer().unwrap(), level.reader().unwrap().follow());
    let mut never = pin!(levels.wait_for(|_| false));
    assert!(poll(&mut never, &task(|| ())).is_pending());
    (1..=3).for_each(|level| writer.try_replace(level).unwrap());
}

#[test]
fn a_ring_wakes_each_task_once_whatever_it_waits_for() {
    let (bell, task) = (Bell::<2>::new(), task(|| ()));
    let (history, cell) = (History::<u8, 1>::new(), WaitFree::<u8, 1>::new(0));
    let (cursor, reader) = (history.cursor(), cell.reader().unwrap());
    let mut either = pin!(bell.wait_async(|| cursor.has_next() || reader.has_newer(0)));
    let mut only_history = pin!(bell.wait_async(|| cursor.has_next()));
    assert!(poll(&mut either, &task).is_pending() && poll(&mut only_history, &task).is_pending());

    cell.writer().unwrap().replace(1);
    bell.ring();
    bell.ring();
    assert_eq!(state(&task), (2, 0));
    assert_eq!(poll(&mut either, &task), Poll::Ready(Ok(())));
    assert!(poll(&mut only_history, &task).is_pending());

    history.writer().unwrap().push(1);
    bell.ring();
    assert_eq!((poll(&mut only_history, &task), state(&task)), (Poll::Ready(Ok(())), (3, 0)));
}

#[test]
fn one_task_too_many_gets_an_error_until_a_slot_is_free() {
    let (bell, task): (Bell, _) = (Bell::new(), task(|| ()));
    let first_poll = |is_ready| poll(&mut pin!(bell.wait_async(|| is_ready)), &task);
    let mut first = Box::pin(bell.wait_async(|| false));
    assert!(poll(&mut first, &task).is_pending());
    assert_eq!(first_poll(false), Poll::Ready(Err(TooManyTasks)));
    assert_eq!(first_poll(true), Poll::Ready(Ok(())));
    drop(first);
    assert_eq!((first_poll(false), state(&task)), (Poll::Pending, (0, 0)));
}

/// As an interrupt would, between the taking of a waker and the end of its call.
#[test]
fn a_ring_and_a_poll_may_interrupt_a_ring() {
    static BELL: Bell<2> = Bell::new();
    let interrupting = task(|| {
        let inner = task(|| ());
        let mut wait = pin!(BELL.wait_async(|| false));
        assert!(poll(&mut wait, &inner).is_pending());
        BELL.ring();
        assert_eq!(state(&inner), (1, 0));
    });
    let mut wait = pin!(BELL.wait_async(|| false));
    assert!(poll(&mut wait, &interrupting).is_pending());
    BELL.ring();
    assert_eq!(state(&interrupting), (1, 0));
}
