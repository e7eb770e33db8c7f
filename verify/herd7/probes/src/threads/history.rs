//! Pushes against reads, in a history of depth 1. Both words of a value are its number plus one.

use core::mem::MaybeUninit;
use core::ptr;

use bare_left_right::{History, HistoryWriter};

use super::{Ended, finish, start};

type World = History<[u64; 2], 1>;

/// The progress is the value's number plus one.
#[inline(always)]
pub fn check([first, second]: [u64; 2], expected: u64) -> Ended {
    finish((first ^ expected) | (second ^ expected), expected)
}

#[inline(always)]
fn push<const ALONE: u64, const IN_ALL: u64>(history: &World) -> Ended {
    let mut writer = granted!(history.writer());
    (1..=ALONE).for_each(|value| writer.push([value; 2]));
    start();
    (ALONE + 1..=IN_ALL).for_each(|value| writer.push([value; 2]));
    finish(0, 1)
}

#[unsafe(no_mangle)]
fn push_first(history: &World) -> Ended {
    push::<0, 1>(history)
}

/// The third value overwrites the first.
#[unsafe(no_mangle)]
fn push_second_and_third(history: &World) -> Ended {
    push::<1, 3>(history)
}

#[unsafe(no_mangle)]
fn push_second_and_hand_over(history: &World) -> Ended {
    let mut writer = granted!(history.writer());
    writer.push([1; 2]);
    start();
    writer.push([2; 2]);
    drop(writer);
    finish(0, 1)
}

#[unsafe(no_mangle)]
fn take_over_and_push_third(history: &World) -> Ended {
    start();
    granted!(history.writer()).push([3; 2]);
    finish(0, 1)
}

/// The progress is 9 if there was no value.
#[unsafe(no_mangle)]
fn latest(history: &World) -> Ended {
    start();
    let value = granted!(history.latest(), 0, 9);
    if value[0] == 0 { finish(1, 1) } else { check(value, value[0]) }
}

/// The progress is 8 for a gap, or if there is nothing.
#[unsafe(no_mangle)]
fn try_next(history: &World) -> Ended {
    let mut cursor = history.cursor();
    start();
    check(granted!(cursor.try_next(), 0, 8), 1)
}

/// The least that the loop in `copy_blocks` moves. A probe's own accesses to one are volatile, or
/// they would use vector registers, which the translation lacks.
type Block = [u64; 4];

#[inline(always)]
fn push_block(writer: &mut HistoryWriter<'_, Block, 1>, value: u64) {
    let mut block = MaybeUninit::<Block>::uninit();
    // SAFETY: the loop writes each word of the block.
    writer.push_ref(unsafe {
        (0..4).for_each(|word| block.as_mut_ptr().cast::<u64>().add(word).write_volatile(value));
        block.assume_init_ref()
    });
}

#[unsafe(no_mangle)]
fn push_first_block(history: &History<Block, 1>) -> Ended {
    let mut writer = granted!(history.writer());
    start();
    push_block(&mut writer, 1);
    finish(0, 1)
}

/// The third block overwrites the first.
#[unsafe(no_mangle)]
fn push_second_and_third_block(history: &History<Block, 1>) -> Ended {
    let mut writer = granted!(history.writer());
    push_block(&mut writer, 1);
    start();
    push_block(&mut writer, 2);
    push_block(&mut writer, 3);
    finish(0, 1)
}

/// The progress is 8 for a gap, or if there is nothing.
#[unsafe(no_mangle)]
fn try_next_ref(history: &History<Block, 1>) -> Ended {
    let mut cursor = history.cursor();
    start();
    let block = granted!(cursor.try_next_ref(), 0, 8);
    // SAFETY: a reference is valid to read.
    let errors = block.iter().map(|word| unsafe { ptr::read_volatile(word) } ^ 1);
    finish(errors.fold(0, |all, error| all | error), 1)
}
