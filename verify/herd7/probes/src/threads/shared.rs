//! A writer that starts again, against readers of shared memory.

use bare_left_right::{SharedHistory, TryNextError};

use super::history::check;
use super::{Ended, finish, start};

type Shared = SharedHistory<[u64; 2], 1>;

/// The first writer's tag is 0 and its values are 1, 2 and so on.
#[inline(always)]
fn create_and_push(region: *mut u8, count: u64) {
    // SAFETY: never run.
    if let Ok(mut writer) = unsafe { Shared::create(region, Shared::BYTES) } {
        (1..=count).for_each(|value| writer.push([value; 2]));
    }
}

/// The second has another tag, and pushes a 7.
#[unsafe(no_mangle)]
fn create_again(region: *mut u8) -> Ended {
    start();
    // SAFETY: never run.
    granted!(unsafe { Shared::create_tagged(region, Shared::BYTES, 1) }).push([7; 2]);
    finish(0, 1)
}

/// herd7 takes several times as long over an `attach` or a gap if this pushes too.
#[unsafe(no_mangle)]
fn create_again_empty(region: *mut u8) -> Ended {
    start();
    // SAFETY: never run.
    granted!(unsafe { Shared::create_tagged(region, Shared::BYTES, 1) });
    finish(0, 1)
}

/// Reads from the first value on, after `pushes` of them. The progress is 9 if there is no value.
#[inline(always)]
fn first_value(region: *mut u8, pushes: u64) -> Ended {
    // SAFETY: never run.
    let mut writer = granted!(unsafe { Shared::create(region, Shared::BYTES) });
    // SAFETY: never run.
    let mut cursor = granted!(unsafe { Shared::attach(region, Shared::BYTES) }).cursor();
    (1..=pushes).for_each(|value| writer.push([value; 2]));
    start();
    match cursor.try_next() {
        Ok(value) => check(value, 1),
        // No value of the second writer's may be passed off as a gap of the first's.
        Err(TryNextError::Missed(gap)) => finish(gap ^ (pushes - 1), 8),
        Err(_) => finish(0, 9),
    }
}

#[unsafe(no_mangle)]
fn first_value_if_kept(region: *mut u8) -> Ended {
    first_value(region, 1)
}

/// A count that has gone back to 0 makes the overwritten value look whole.
#[unsafe(no_mangle)]
fn first_value_if_overwritten(region: *mut u8) -> Ended {
    first_value(region, 3)
}

/// Attaches to the second writer, and must not get the first one's value.
#[unsafe(no_mangle)]
fn attach_to_the_second(region: *mut u8) -> Ended {
    create_and_push(region, 1);
    start();
    // SAFETY: never run.
    let reader = granted!(unsafe { Shared::attach_tagged(region, Shared::BYTES, 1) }, 0, 9);
    finish(reader.latest().is_ok().into(), 8)
}

/// The second writer has another tag and smaller values.
#[unsafe(no_mangle)]
fn create_again_smaller(region: *mut u8) -> Ended {
    start();
    // SAFETY: never run.
    granted!(unsafe { SharedHistory::<u64, 1>::create_tagged(region, Shared::BYTES, 1) });
    finish(0, 1)
}

/// Expects the first writer's size and the second one's tag, which no whole header has.
#[unsafe(no_mangle)]
fn attach_to_neither(region: *mut u8) -> Ended {
    create_and_push(region, 0);
    start();
    // SAFETY: never run.
    finish(unsafe { Shared::attach_tagged(region, Shared::BYTES, 1) }.is_ok().into(), 9)
}
