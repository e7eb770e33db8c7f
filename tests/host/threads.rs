//! What only a host can show: real threads on the portable path, and caught panics.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Mutex;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{scope, sleep};
use std::time::Duration;

use bare_left_right::{LeftRight, Log, Operation, ReadGuard};

#[test]
fn no_read_is_torn_on_real_threads() {
    let cell = LeftRight::<[u64; 8], 2>::new([0; 8]);
    let done = AtomicBool::new(false);
    let is_whole = |view: &ReadGuard<'_, [u64; 8]>| **view == [ReadGuard::version(view); 8];
    let mut torn = 0;
    scope(|scope| {
        scope.spawn(|| {
            let mut writer = cell.writer().unwrap();
            while !done.load(Relaxed) {
                writer.update(|words| *words = [words[0] + 1; 8]);
            }
        });
        let mut reader = cell.reader().unwrap();
        // Both must get far, or the writer could finish before the first read.
        let mut reads = 0..20_000;
        while reads.next().is_some() || cell.version() < 20_000 {
            torn += u32::from(!is_whole(&cell.try_read().unwrap()));
            let mut view = reader.read();
            ReadGuard::refresh(&mut view);
            torn += u32::from(!is_whole(&view));
        }
        done.store(true, Relaxed);
    });
    assert_eq!(torn, 0);
}

#[test]
fn a_writer_that_comes_back_goes_behind_one_that_waits() {
    let cell = LeftRight::<u8, 1>::new(0);
    let order = Mutex::new(Vec::new());
    let take_a_turn = |name| {
        let _writer = cell.lock_writer();
        order.lock().unwrap().push(name);
    };
    let first = cell.writer().unwrap();
    scope(|scope| {
        let (started, is_starting) = std::sync::mpsc::channel();
        scope.spawn(move || {
            started.send(()).unwrap();
            take_a_turn("waiting");
        });
        // Nothing public shows that it has joined the queue, which takes it a few instructions.
        is_starting.recv().unwrap();
        sleep(Duration::from_millis(500));
        drop(first);
        take_a_turn("returning");
    });
    assert_eq!(*order.lock().unwrap(), ["waiting", "returning"]);
}

#[test]
fn a_damaged_copy_with_no_way_to_repair_it_is_never_published() {
    struct Add(u8);
    impl Operation<u8> for Add {
        fn apply(&self, value: &mut u8) {
            *value += self.0;
            assert_ne!(self.0, 13);
        }
    }
    let cell = LeftRight::<u8, 1, Log<Add, 1>>::new(0);
    let add = |amount| {
        catch_unwind(AssertUnwindSafe(|| {
            let mut writer = cell.writer().unwrap();
            let mut batch = writer.batch();
            batch.append(Add(amount)).unwrap();
            batch.publish();
        }))
    };
    add(13).unwrap_err();
    assert!(add(1).unwrap_err().downcast_ref::<&str>().unwrap().contains("Operation::repair"));
    cell.writer().unwrap().update(|_| ());
    add(13).unwrap_err();
    add(1).unwrap();
    assert_eq!(cell.into_inner(), 1);
}
