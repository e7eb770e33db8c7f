//! The last few values of a stream, for readers that need each one or the count of those missed.

mod cursor;
mod error;

pub use self::cursor::Cursor;
pub use self::error::{LatestError, TryNextError};
use crate::WriterTaken;
use crate::protocol::{Position, Pusher, Ring, WriterLock, WriterLockGuard};

/// The last `DEPTH` values that one writer pushed, for any number of readers.
///
/// Readers get copies and only load, so a slow or dead one harms nobody. No call waits, retries,
/// locks or panics, and so any interrupt handler may make it. To sleep until there is a value,
/// use a [`Bell`](crate::Bell).
///
/// ```
/// use bare_left_right::History;
///
/// static RATES: History<i16, 4> = History::new();
///
/// let mut cursor = RATES.cursor();
/// let mut writer = RATES.writer()?;
/// (1..=6).for_each(|rate| writer.push(rate));
///
/// assert_eq!(RATES.latest(), Ok(6));
/// assert!(cursor.drain().eq([3, 4, 5, 6]));
/// assert_eq!(cursor.missed(), 2);
/// # Ok::<(), bare_left_right::WriterTaken>(())
/// ```
///
/// It takes `DEPTH + 1` values and 16 bytes, rounded up to 128, and a `static` one lands in `.bss`.
/// Values are copied 8 bytes at a time if their size is a multiple of 8, and else in smaller
/// pieces. That copy is inline assembly on every target, so Miri cannot run it.
#[repr(C, align(128))]
pub struct History<T, const DEPTH: usize> {
    lock: WriterLock,
    ring: Ring<T, DEPTH>,
}

impl<T: Copy, const DEPTH: usize> History<T, DEPTH> {
    /// An empty history.
    pub const fn new() -> Self {
        Self { lock: WriterLock::new(), ring: Ring::new() }
    }

    /// Takes the right to push, until the writer is dropped.
    ///
    /// It cannot fail if nothing else writes, so a handler may call it at each interrupt. Give
    /// each producer a history of its own.
    #[inline]
    #[allow(unsafe_code)]
    pub fn writer(&self) -> Result<HistoryWriter<'_, T, DEPTH>, WriterTaken> {
        let lock = self.lock.try_lock().ok_or(WriterTaken)?;
        // SAFETY: the lock orders us after the last pusher, and is held for as long as ours lives.
        Ok(HistoryWriter { pusher: unsafe { self.ring.pusher() }, _lock: lock })
    }

    /// Takes over the right to push from a task that was killed. A push that it had not finished is
    /// discarded.
    ///
    /// # Safety
    ///
    /// The task must still have the writer, and must never use or drop it again. Its last push must
    /// happen before this call, as for [`LeftRight::reclaim_slot`](crate::LeftRight::reclaim_slot).
    #[allow(unsafe_code)]
    pub unsafe fn reclaim_writer(&self) -> HistoryWriter<'_, T, DEPTH> {
        // SAFETY: the caller's promise.
        HistoryWriter { pusher: unsafe { self.ring.pusher() }, _lock: self.lock.take_over() }
    }

    /// A copy of the newest value.
    ///
    /// It makes one attempt, which fails only if `DEPTH` pushes finish during it. So it cannot
    /// fail in a handler that has interrupted the writer, once there is a value.
    #[inline(always)]
    pub fn latest(&self) -> Result<T, LatestError> {
        latest(&self.ring)
    }

    /// A cursor that starts at the oldest value that is kept.
    #[inline]
    pub fn cursor(&self) -> Cursor<'_, T, DEPTH> {
        Cursor::new(&self.ring, self.ring.kept().oldest())
    }

    /// A cursor that starts after the newest value, and so gets only those still to come.
    #[inline]
    pub fn cursor_from_now(&self) -> Cursor<'_, T, DEPTH> {
        Cursor::new(&self.ring, self.pushed())
    }

    /// The number of pushes so far. Its 64 bits last 584 years at a billion pushes a second.
    #[inline]
    pub fn pushed(&self) -> u64 {
        self.ring.count()
    }
}

impl<T: Copy, const DEPTH: usize> Default for History<T, DEPTH> {
    fn default() -> Self {
        Self::new()
    }
}

#[inline(always)]
pub(crate) fn latest<T: Copy, const DEPTH: usize>(ring: &Ring<T, DEPTH>) -> Result<T, LatestError> {
    let kept = ring.kept();
    let newest = kept.count().checked_sub(1).ok_or(LatestError::Empty)?;
    kept.copy(Position::of(newest)).or(Err(LatestError::Overtaken))
}

/// The right to push to a [`History`]. Dropping it lets another writer in.
pub struct HistoryWriter<'a, T, const DEPTH: usize> {
    pusher: Pusher<'a, T, DEPTH>,
    _lock: WriterLockGuard<'a>,
}

impl<T: Copy, const DEPTH: usize> HistoryWriter<'_, T, DEPTH> {
    /// Adds a value, and forgets the oldest if there were `DEPTH`. No reader can delay it.
    #[inline(always)]
    pub fn push(&mut self, value: T) {
        self.pusher.push(value);
    }

    /// The number of pushes so far, by this writer and those before it.
    #[inline]
    pub fn pushed(&self) -> u64 {
        self.pusher.count()
    }
}
