//! The threads of the litmus tests. Each copy of the cell holds the number of its own version.
//!
//! What comes before [`start`] runs alone, to set the scene. The rest runs against the other
//! threads, and ends in [`finish`].

use core::arch::asm;
use core::mem::{forget, replace};
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;

use bare_left_right::{LeftRight, ReadGuard};

/// All zeros at the start of a test.
#[repr(C)]
struct World {
    cell: LeftRight<u64, 1>,
    /// Memory that the cell knows nothing of, which its orderings must still cover.
    note: AtomicU64,
    two_slots: LeftRight<(), 2>,
}

#[inline(always)]
fn start() {
    // SAFETY: a marker for the generator; never run.
    unsafe { asm!("brk #0x51", options(nostack)) }
}

/// A thread stops at its first [`finish`], so the destructors after that do not count. It does not
/// return `!`, because the compiler would take the whole thread for cold code and not inline.
struct Ended;

/// `error` is 0 if this thread saw nothing wrong. `progress` says how far it got.
#[inline(always)]
fn finish(error: u64, progress: u64) -> Ended {
    // SAFETY: a marker for the generator; never run.
    unsafe { asm!("brk #0x52", in("x0") error, in("x1") progress, options(nostack)) };
    Ended
}

/// A thread that is refused ends there: with the given `finish` arguments, or with progress 0.
macro_rules! granted {
    ($result:expr) => {
        granted!($result, 0, 0)
    };
    ($result:expr, $error:expr, $progress:expr) => {
        match $result {
            Ok(granted) => granted,
            Err(_) => return finish($error, $progress),
        }
    };
}

/// How far the data is from its version, and the version plus one.
#[inline(always)]
fn look(view: &ReadGuard<'_, u64>) -> (u64, u64) {
    (**view ^ ReadGuard::version(view), ReadGuard::version(view) + 1)
}

#[inline(always)]
fn look_and_leave(view: ReadGuard<'_, u64>) -> Ended {
    let (error, progress) = look(&view);
    drop(view);
    finish(error, progress)
}

#[unsafe(no_mangle)]
fn read(world: &World) -> Ended {
    let mut reader = granted!(world.cell.reader());
    start();
    look_and_leave(reader.read())
}

#[unsafe(no_mangle)]
fn claim_and_read(world: &World) -> Ended {
    start();
    look_and_leave(granted!(world.cell.reader()).read())
}

#[unsafe(no_mangle)]
fn try_read(world: &World) -> Ended {
    start();
    look_and_leave(granted!(world.cell.try_read()))
}

#[unsafe(no_mangle)]
fn leave_borrowed_slot(world: &World) -> Ended {
    let view = granted!(world.cell.try_read());
    start();
    look_and_leave(view)
}

#[inline(always)]
fn look_refresh_look(mut view: ReadGuard<'_, u64>) -> Ended {
    let (first, _) = look(&view);
    ReadGuard::refresh(&mut view);
    let (second, progress) = look(&view);
    finish(first | second, progress)
}

#[unsafe(no_mangle)]
fn refresh(world: &World) -> Ended {
    let mut reader = granted!(world.cell.reader());
    let view = reader.read();
    start();
    look_refresh_look(view)
}

#[unsafe(no_mangle)]
fn read_and_refresh(world: &World) -> Ended {
    let mut reader = granted!(world.cell.reader());
    start();
    look_refresh_look(reader.read())
}

#[unsafe(no_mangle)]
fn forget_and_read(world: &World) -> Ended {
    let mut reader = granted!(world.cell.reader());
    let view = reader.read();
    start();
    let (error, _) = look(&view);
    forget(view);
    let view = reader.read();
    finish(error, look(&view).1)
}

#[unsafe(no_mangle)]
fn forget_and_drop(world: &World) -> Ended {
    let mut reader = granted!(world.cell.reader());
    let view = reader.read();
    start();
    let (error, progress) = look(&view);
    forget(view);
    drop(reader);
    finish(error, progress)
}

/// Never holds more than one slot, so the other is always free.
#[unsafe(no_mangle)]
fn move_to_lower_slot(world: &World) -> Ended {
    let (lower, upper) = (granted!(world.two_slots.reader()), granted!(world.two_slots.reader()));
    drop(lower);
    start();
    drop(upper);
    let view = granted!(world.two_slots.try_read());
    finish(ReadGuard::version(&view), 1)
}

#[unsafe(no_mangle)]
fn expect_a_slot(world: &World) -> Ended {
    start();
    let view = granted!(world.two_slots.try_read(), 1, 0);
    finish(ReadGuard::version(&view), 1)
}

/// Loads the note with no dependency on the version, so only an acquire orders the two.
#[inline(always)]
fn expect_note(world: &World, view: &ReadGuard<'_, u64>) -> Ended {
    let (note, version) = (world.note.load(Relaxed), ReadGuard::version(view));
    finish(u64::from(note < version), version + 1)
}

#[unsafe(no_mangle)]
fn read_then_note(world: &World) -> Ended {
    let mut reader = granted!(world.cell.reader());
    start();
    expect_note(world, &reader.read())
}

#[unsafe(no_mangle)]
fn refresh_then_note(world: &World) -> Ended {
    let mut reader = granted!(world.cell.reader());
    let mut view = reader.read();
    start();
    ReadGuard::refresh(&mut view);
    expect_note(world, &view)
}

#[unsafe(no_mangle)]
fn note_then_publish(world: &World) -> Ended {
    let mut writer = granted!(world.cell.writer());
    let edit = granted!(writer.try_begin());
    start();
    world.note.store(1, Relaxed);
    edit.publish();
    finish(0, 1)
}

/// As a reader does that counts in an atomic inside the value.
#[unsafe(no_mangle)]
fn note_then_leave(world: &World) -> Ended {
    let mut reader = granted!(world.cell.reader());
    let view = reader.read();
    start();
    world.note.store(1, Relaxed);
    look_and_leave(view)
}

#[unsafe(no_mangle)]
fn drain_then_note(world: &World) -> Ended {
    let mut writer = granted!(world.cell.writer());
    granted!(writer.try_replace(1));
    start();
    let _edit = granted!(writer.try_begin());
    finish(world.note.load(Relaxed) ^ 1, 1)
}

/// Publishes twice and then scribbles on the hidden copy, so that each copy is written under a
/// reader if a drain fails.
#[unsafe(no_mangle)]
fn publish_twice(world: &World) -> Ended {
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
fn publish_once(world: &World) -> Ended {
    let mut writer = granted!(world.cell.writer());
    let mut edit = granted!(writer.try_begin());
    start();
    *edit = 1;
    edit.publish();
    *granted!(writer.try_begin(), 0, 1) = 9;
    finish(0, 2)
}

/// Through the forms that wait, with their `ldxr` and `wfe`.
#[unsafe(no_mangle)]
fn publish_and_wait(world: &World) -> Ended {
    let mut writer = granted!(world.cell.writer());
    let mut edit = granted!(writer.try_begin());
    start();
    *edit = 1;
    edit.publish();
    writer.update(|value| *value += 1);
    finish(0, 2)
}

#[unsafe(no_mangle)]
fn publish_and_hand_over(world: &World) -> Ended {
    let mut writer = granted!(world.cell.writer());
    let mut edit = granted!(writer.try_begin());
    start();
    *edit = 1;
    edit.publish();
    drop(writer);
    finish(0, 1)
}

/// Leaves rubbish in the hidden copy, which must not land on top of the next writer's edit.
#[unsafe(no_mangle)]
fn abandon_and_hand_over(world: &World) -> Ended {
    let mut writer = granted!(world.cell.writer());
    let mut edit = granted!(writer.try_begin());
    start();
    *edit = 9;
    drop(writer);
    finish(0, 1)
}

#[inline(always)]
fn take_over_at(world: &World, expected_version: u64) -> Ended {
    start();
    let mut writer = granted!(world.cell.writer());
    let stale = writer.version() ^ expected_version;
    let before =
        granted!(writer.try_update(|value| replace(value, expected_version + 1)), stale, 1);
    finish(stale | (before ^ expected_version) | (*writer.published() ^ writer.version()), 2)
}

#[unsafe(no_mangle)]
fn take_over_after_publish(world: &World) -> Ended {
    take_over_at(world, 1)
}

#[unsafe(no_mangle)]
fn take_over_after_abandon(world: &World) -> Ended {
    take_over_at(world, 0)
}
