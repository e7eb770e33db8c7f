//! The threads of the litmus tests. A copy that is published holds the number of its version.
//!
//! Each thread's argument points to the same memory, which starts as all zeros. What comes before
//! [`start`] runs alone, to set the scene. The rest runs against the other threads, and ends in
//! [`finish`].

use core::arch::asm;
use core::sync::atomic::AtomicU64;

use bare_left_right::LeftRight;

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

/// Compiles each thread for two copies, as `name`, and with a spare, as `spare_name`.
macro_rules! for_both_protocols {
    ($($name:ident),* $(,)?) => {$(
        const _: () = {
            #[unsafe(export_name = stringify!($name))]
            fn two_copies(world: &World<0>) -> Ended {
                $name(world)
            }

            #[unsafe(export_name = concat!("spare_", stringify!($name)))]
            fn spares(world: &World<1>) -> Ended {
                $name(world)
            }
        };
    )*};
}

mod bell;
mod history;
mod readers;
mod shared;
mod spares;
mod two_copies;
#[cfg(feature = "async")]
mod waking;
mod writers;

#[repr(C)]
struct World<const SPARES: usize> {
    cell: LeftRight<u64, 1, (), SPARES>,
    /// Memory that the cell knows nothing of, which its orderings must still cover.
    note: AtomicU64,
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
