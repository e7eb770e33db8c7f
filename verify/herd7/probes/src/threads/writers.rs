//! Writers that are the same for both protocols.

use core::mem::replace;
use core::sync::atomic::Ordering::Relaxed;

use super::{Ended, World, finish, start};

for_both_protocols!(
    note_then_publish,
    publish_and_hand_over,
    abandon_and_hand_over,
    take_over_after_publish,
    take_over_after_abandon
);

#[inline(always)]
fn note_then_publish<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut writer = granted!(world.cell.writer());
    let edit = granted!(writer.try_begin());
    start();
    world.note.store(1, Relaxed);
    edit.publish();
    finish(0, 1)
}

#[inline(always)]
fn publish_and_hand_over<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut writer = granted!(world.cell.writer());
    let mut edit = granted!(writer.try_begin());
    start();
    *edit = 1;
    edit.publish();
    drop(writer);
    finish(0, 1)
}

/// Leaves rubbish in the hidden copy, which must not land on top of the next writer's edit.
#[inline(always)]
fn abandon_and_hand_over<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    let mut writer = granted!(world.cell.writer());
    let mut edit = granted!(writer.try_begin());
    start();
    *edit = 9;
    drop(writer);
    finish(0, 1)
}

#[inline(always)]
fn take_over_at<const SPARES: usize>(world: &World<SPARES>, expected_version: u64) -> Ended {
    start();
    let mut writer = granted!(world.cell.writer());
    let stale = writer.version() ^ expected_version;
    let before =
        granted!(writer.try_update(|value| replace(value, expected_version + 1)), stale, 1);
    finish(stale | (before ^ expected_version) | (*writer.published() ^ writer.version()), 2)
}

#[inline(always)]
fn take_over_after_publish<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    take_over_at(world, 1)
}

#[inline(always)]
fn take_over_after_abandon<const SPARES: usize>(world: &World<SPARES>) -> Ended {
    take_over_at(world, 0)
}
