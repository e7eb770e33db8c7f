//! Readers, the same for both protocols.

use core::mem::forget;
use core::sync::atomic::Ordering::Relaxed;

use bare_left_right::ReadGuard;

use super::{Ended, World, finish, start};

for_both_protocols!(
    read,
    claim_and_read,
    try_read,
    leave_borrowed_slot,
    refresh,
    read_and_refresh,
    forget_and_read,
    forget_and_drop,
    read_then_note,
    refresh_then_note,
    note_then_leave
);

/// How far the data is from its version, and the version plus one.
#[inline(always)]
pub fn look<const SPARES: usize>(view: &ReadGuard<'_, u64, SPARES>) -> (u64, u64) {
    (**view ^ ReadGuard::version(view), ReadGuard::version(view) + 1)
}

#[inline(always)]
pub fn look_and_leave<const SPARES: usize>(view: ReadGuard<'_, u64, SPARES>) -> Ended {
    let (error, progress) = look(&view);
    drop(view);
    finish(error, progress)
}

#[inline(always)]
fn read<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    start();
    look_and_leave(reader.read())
}

#[inline(always)]
fn claim_and_read<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    start();
    look_and_leave(granted!(world.cell.reader()).read())
}

#[inline(always)]
fn try_read<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    start();
    look_and_leave(granted!(world.cell.try_read()))
}

#[inline(always)]
fn leave_borrowed_slot<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let view = granted!(world.cell.try_read());
    start();
    look_and_leave(view)
}

#[inline(always)]
fn look_refresh_look<const SPARES: usize>(mut view: ReadGuard<'_, u64, SPARES>) -> Ended {
    let (first, _) = look(&view);
    ReadGuard::refresh(&mut view);
    let (second, progress) = look(&view);
    finish(first | second, progress)
}

#[inline(always)]
fn refresh<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    let view = reader.read();
    start();
    look_refresh_look(view)
}

#[inline(always)]
fn read_and_refresh<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    start();
    look_refresh_look(reader.read())
}

#[inline(always)]
fn forget_and_read<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    let view = reader.read();
    start();
    let (error, _) = look(&view);
    forget(view);
    let view = reader.read();
    finish(error, look(&view).1)
}

#[inline(always)]
fn forget_and_drop<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    let view = reader.read();
    start();
    let (error, progress) = look(&view);
    forget(view);
    drop(reader);
    finish(error, progress)
}

/// Loads the note with no dependency on the version, so only an acquire orders the two.
#[inline(always)]
fn expect_note<const SPARES: usize>(
    world: &World<SPARES>,
    view: &ReadGuard<'_, u64, SPARES>,
) -> Ended {
    let (note, version) = (world.note.load(Relaxed), ReadGuard::version(view));
    // `note < version`, without the flags that herd7 is slow over.
    finish(note.wrapping_sub(version) >> 63, version + 1)
}

#[inline(always)]
fn read_then_note<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    start();
    expect_note(world, &reader.read())
}

#[inline(always)]
fn refresh_then_note<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    let mut view = reader.read();
    start();
    ReadGuard::refresh(&mut view);
    expect_note(world, &view)
}

/// As a reader does that counts in an atomic inside the value.
#[inline(always)]
fn note_then_leave<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut reader = granted!(world.cell.reader());
    let view = reader.read();
    start();
    world.note.store(1, Relaxed);
    look_and_leave(view)
}
