//! Threads for cells with spares. With a spare for each reader, a refusal is an error.
//!
//! A writer scans once, and takes the lowest free copy. Its set-up sees to it that this is the copy
//! which a reader may be on.

use core::mem::{forget, replace};
use core::ptr;
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;

use bare_left_right::{Blocked, LeftRight, ReadGuard, Writer};

use super::readers::look_and_leave;
use super::{Ended, World, finish, start};

/// Spoils a free copy without publishing it, and returns what it held.
#[inline(always)]
fn scribble(writer: &mut Writer<'_, u64, (), 1>) -> Result<u64, Blocked> {
    Ok(replace(&mut *writer.try_turn()?.begin_overwrite(), 9))
}

/// Publishes version 1 in the last free copy. The progress is 1 if it then takes version 0's copy,
/// and 10 if it steps round that.
#[unsafe(no_mangle)]
fn spare_publish_once(world: &World<1>) -> Ended {
    let mut writer = granted!(world.cell.writer());
    granted!(scribble(&mut writer));
    let mut edit = granted!(writer.try_begin());
    start();
    *edit = 1;
    edit.publish();
    finish(0, granted!(scribble(&mut writer), 1, 0) + 1)
}

/// Starts at version 1, and publishes version 2 in the lowest copy, and then 3.
#[inline(always)]
fn publish_twice_then(
    world: &World<1>,
    before_each: impl Fn(u64),
    then: impl FnOnce(&mut Writer<'_, u64, (), 1>) -> Ended,
) -> Ended {
    let mut writer = granted!(world.cell.writer());
    granted!(writer.try_replace(1));
    granted!(scribble(&mut writer));
    let mut edit = granted!(writer.try_begin());
    start();
    *edit = 2;
    before_each(2);
    edit.publish();
    before_each(3);
    granted!(writer.try_replace(3), 1, 0);
    then(&mut writer)
}

/// The progress is the version whose copy it spoils.
#[unsafe(no_mangle)]
fn spare_publish_twice(world: &World<1>) -> Ended {
    publish_twice_then(world, |_| (), |writer| finish(0, granted!(scribble(writer), 1, 0)))
}

#[unsafe(no_mangle)]
fn spare_note_each_publish(world: &World<1>) -> Ended {
    world.note.store(1, Relaxed);
    let note = |version| world.note.store(version, Relaxed);
    publish_twice_then(world, note, |writer| finish(writer.try_turn().is_err().into(), 1))
}

/// The progress is the version whose copy it takes, plus the note that it then finds.
#[unsafe(no_mangle)]
fn spare_scan_then_note(world: &World<1>) -> Ended {
    publish_twice_then(
        world,
        |_| (),
        |writer| {
            let edit = granted!(writer.try_turn(), 1, 0).begin_overwrite();
            finish(0, world.note.load(Relaxed) + *edit)
        },
    )
}

/// As a reader does that counts in an atomic inside the value.
#[unsafe(no_mangle)]
fn spare_read_and_leave_note(world: &World<1>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    start();
    let view = reader.read();
    world.note.store(10, Relaxed);
    let version = ReadGuard::version(&view);
    drop(view);
    finish(0, version + 1)
}

/// Scans, and leaves one copy on the list for the next writer.
#[unsafe(no_mangle)]
fn spare_scan_and_hand_over(world: &World<1>) -> Ended {
    let mut writer = granted!(world.cell.writer());
    start();
    granted!(writer.try_replace(1), 1, 0);
    drop(writer);
    finish(0, 1)
}

/// Leaves the list empty, so that the next writer's scan has to follow this core's publish.
#[unsafe(no_mangle)]
fn spare_empty_list_and_hand_over(world: &World<1>) -> Ended {
    let mut writer = granted!(world.cell.writer());
    granted!(scribble(&mut writer));
    let mut edit = granted!(writer.try_begin());
    start();
    *edit = 1;
    edit.publish();
    drop(writer);
    finish(0, 1)
}

/// The progress is 1 plus what the copy held. So 2 means that it has spoilt the visible one.
#[unsafe(no_mangle)]
fn spare_take_over_and_scribble(world: &World<1>) -> Ended {
    start();
    let mut writer = granted!(world.cell.writer());
    if writer.version() != 1 {
        return finish(1, 0);
    }
    let old = granted!(scribble(&mut writer), 1, 0);
    finish(0, old + 1)
}

#[unsafe(no_mangle)]
fn spare_read_and_stay(world: &World<1>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    start();
    finish(0, ReadGuard::version(&reader.read()) + 1)
}

/// Publishes the last version and then version 0 again, with the tag that the cell began with.
#[unsafe(no_mangle)]
fn spare_wrap_round(world: &World<1>) -> Ended {
    // SAFETY: a cell starts with its version word. If it did not, the progress would not be 1.
    let version = unsafe { &*ptr::from_ref(&world.cell).cast::<AtomicU64>() };
    // Stands for all the publishes that a stalled reader misses.
    let first = version.load(Relaxed);
    version.store(u64::MAX << 9, Relaxed);
    let mut writer = granted!(world.cell.writer());
    version.store(first, Relaxed);
    granted!(scribble(&mut writer));
    let edit = granted!(writer.try_begin());
    start();
    edit.publish();
    granted!(writer.try_turn(), 1, 0).overwrite(|value| {
        *value = 1;
        world.note.store(1, Relaxed);
    });
    finish(0, writer.version() + 1)
}

/// The version cannot tell the two rounds apart, so this goes by the value.
#[unsafe(no_mangle)]
fn spare_read_either_round(world: &World<1>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    start();
    let view = reader.read();
    let (note, value) = (world.note.load(Relaxed), *view);
    finish(value & !note, value + 1)
}

type OneSpareForTwo = LeftRight<u64, 2, (), 1>;

/// Keeps version 0's copy for ever, and has version 1 published and version 2 ready.
#[unsafe(no_mangle)]
fn spare_publish_past_a_dead_reader(cell: &OneSpareForTwo) -> Ended {
    forget(cell.try_read());
    let mut writer = granted!(cell.writer());
    granted!(writer.try_replace(1));
    let mut edit = granted!(writer.try_begin());
    start();
    *edit = 2;
    edit.publish();
    finish(granted!(scribble(&mut writer), 0, 1) ^ 1, 2)
}

#[unsafe(no_mangle)]
fn spare_read_in_second_slot(cell: &OneSpareForTwo) -> Ended {
    let mut reader = granted!(cell.reader());
    start();
    look_and_leave(reader.read())
}
