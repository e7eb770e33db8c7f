//! Threads for cells without spares.

use core::mem::{forget, replace};
use core::sync::atomic::Ordering::Relaxed;

use bare_left_right::{LeftRight, ReadGuard};

use super::readers::look_and_leave;
use super::{Ended, World, finish, start};

/// Never holds more than one slot, so the other is always free.
#[unsafe(no_mangle)]
fn move_to_lower_slot(cell: &LeftRight<(), 2>) -> Ended {
    let (lower, upper) = (granted!(cell.reader()), granted!(cell.reader()));
    drop(lower);
    start();
    drop(upper);
    let view = granted!(cell.try_read());
    finish(ReadGuard::version(&view), 1)
}

#[unsafe(no_mangle)]
fn expect_a_slot(cell: &LeftRight<(), 2>) -> Ended {
    start();
    let view = granted!(cell.try_read(), 1, 0);
    finish(ReadGuard::version(&view), 1)
}

#[unsafe(no_mangle)]
fn scan_then_note(world: &World<0>) -> Ended {
    let mut writer = granted!(world.cell.writer());
    granted!(writer.try_replace(1));
    start();
    let _edit = granted!(writer.try_begin());
    finish(world.note.load(Relaxed) ^ 1, 1)
}

/// Publishes twice and then scribbles on the hidden copy, so that each copy is written under a
/// reader if a scan fails.
#[unsafe(no_mangle)]
fn publish_twice(world: &World<0>) -> Ended {
    let mut writer = granted!(world.cell.writer());
    let mut edit = granted!(writer.try_begin());
    start();
    *edit = 1;
    edit.publish();
    let error = granted!(writer.try_update(|value| replace(value, 2)), 0, 1) ^ 1;
    *granted!(writer.try_begin(), error, 2) = 9;
    finish(error, 3)
}

/// For the tests that herd7 would take minutes over with two publishes.
#[unsafe(no_mangle)]
fn publish_once(world: &World<0>) -> Ended {
    publish_and_scribble(&world.cell)
}

#[inline(always)]
fn publish_and_scribble<const READERS: usize>(cell: &LeftRight<u64, READERS>) -> Ended {
    let mut writer = granted!(cell.writer());
    let mut edit = granted!(writer.try_begin());
    start();
    *edit = 1;
    edit.publish();
    *granted!(writer.try_begin(), 0, 1) = 9;
    finish(0, 2)
}

/// Through the forms that wait, with their `ldxr` and `wfe`.
#[unsafe(no_mangle)]
fn publish_and_wait(world: &World<0>) -> Ended {
    let mut writer = granted!(world.cell.writer());
    let mut edit = granted!(writer.try_begin());
    start();
    *edit = 1;
    edit.publish();
    writer.update(|value| *value += 1);
    finish(0, 2)
}

/// The scan takes the last four of eight slots in one step.
#[unsafe(no_mangle)]
fn read_in_last_of_eight(cell: &LeftRight<u64, 8>) -> Ended {
    (0..7).for_each(|_| forget(cell.reader()));
    let mut reader = granted!(cell.reader());
    start();
    look_and_leave(reader.read())
}

#[unsafe(no_mangle)]
fn publish_once_past_eight(cell: &LeftRight<u64, 8>) -> Ended {
    publish_and_scribble(cell)
}
