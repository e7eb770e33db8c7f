//! The operation log.

use super::journal::{Batching, CatchUp, CopyFn, Journal, Replaceable, sealed};
use crate::inline_vec::InlineVec;
use crate::{Batch, LogFull};

/// A change to a `T` that is made twice, once to each copy. See [`Log`].
pub trait Operation<T> {
    /// Makes the change. Equal values must give equal results, or the copies drift apart: that is
    /// never unsafe, and [`check_drift`](crate::Writer::check_drift) finds it.
    fn apply(&self, value: &mut T);

    /// Makes the change to the second copy. Override it to move data instead of cloning it.
    #[inline]
    fn apply_last(self, value: &mut T)
    where
        Self: Sized,
    {
        self.apply(value);
    }

    /// Makes `damaged` equal to `published`, after an operation panicked half-way and the panic
    /// was caught. It is never called where panics abort, as on bare metal.
    ///
    /// # Panics
    ///
    /// The default has no way to copy a `T`, so it panics rather than publish half an operation.
    /// It is not needed in a cell that has seen `update`, `begin` or `replace`, before the damage
    /// or after it: such a cell repairs itself with `Clone`.
    fn repair(damaged: &mut T, published: &T) {
        let _ = (damaged, published);
        panic!(
            "an earlier operation panicked: implement `Operation::repair`, or call `update` first"
        );
    }
}

/// Room in a cell for one batch of up to `CAPACITY` operations.
///
/// A batch costs what its operations cost, twice, however large the value is, and needs no
/// `T: Clone`. The log lives in the cell, so published operations survive a change of writer.
/// A cell with spares cannot have one, since a copy could miss more batches than any log holds.
///
/// The first batch after `update`, `replace` or `overwrite` pays for one full copy, so with a log
/// they all need `T: Clone`.
///
/// ```
/// use bare_left_right::{LeftRight, Log, Operation};
///
/// struct Count { bin: usize }
///
/// impl Operation<[u32; 1024]> for Count {
///     fn apply(&self, histogram: &mut [u32; 1024]) {
///         histogram[self.bin] += 1;
///     }
/// }
///
/// static HISTOGRAM: LeftRight<[u32; 1024], 4, Log<Count, 16>> = LeftRight::new([0; 1024]);
///
/// let mut writer = HISTOGRAM.writer()?;
/// let mut batch = writer.batch();
/// batch.append(Count { bin: 3 })?;
/// batch.append(Count { bin: 3 })?;
/// batch.publish();
/// assert_eq!(HISTOGRAM.try_read()?[3], 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Log<O, const CAPACITY: usize> {
    operations: InlineVec<O, CAPACITY>,
    /// Whether the visible copy has had `operations` applied. The hidden copy never has.
    published: bool,
}

impl<T, O: Operation<T>, const CAPACITY: usize> Batch<'_, T, Log<O, CAPACITY>> {
    /// Adds an operation, to be applied by [`publish`](Self::publish). If the log is full, the
    /// operation comes back and the batch stays as it was.
    #[inline]
    pub fn append(&mut self, operation: O) -> Result<(), LogFull<O>> {
        let operations = &mut self.parts_mut().1.operations;
        if operations.is_full() {
            return Err(LogFull(operation));
        }
        operations.push(operation);
        Ok(())
    }

    /// Takes back the operation that was appended last.
    pub fn pop(&mut self) -> Option<O> {
        self.parts_mut().1.operations.pop()
    }

    /// The operations appended so far.
    pub fn operations(&self) -> &[O] {
        &self.parts().1.operations
    }
}

impl<T, O: Operation<T>, const CAPACITY: usize> Journal<T> for Log<O, CAPACITY> {}

impl<T, O: Operation<T>, const CAPACITY: usize> sealed::Journal<T> for Log<O, CAPACITY> {
    const EMPTY: Self = {
        assert!(CAPACITY > 0, "this log could hold nothing: choose a CAPACITY of 1 or more");
        Self { operations: InlineVec::new(), published: false }
    };
    const RECORDED_SPARES: Option<usize> = Some(0);

    #[inline]
    fn replay(&mut self, _copy: usize, hidden: &mut T, _visible: &T) {
        if self.published {
            self.operations.drain(|operation| operation.apply_last(hidden));
        }
    }

    #[inline]
    fn clear(&mut self) {
        self.published = false;
        self.operations.truncate(0);
    }

    /// The operations are leaked, since some may have been moved out or dropped already.
    fn reset(&mut self, _visible: usize) {
        self.published = false;
        self.operations.leak_all();
    }
}

impl<T, O: Operation<T>, const CAPACITY: usize> CatchUp<T> for Log<O, CAPACITY> {}

impl<T, O: Operation<T>, const CAPACITY: usize> sealed::CatchUp<T> for Log<O, CAPACITY> {
    fn repair(&mut self, _copy: usize, hidden: &mut T, visible: &T) {
        O::repair(hidden, visible);
    }
}

impl<T, O: Operation<T>, const CAPACITY: usize> Batching<T> for Log<O, CAPACITY> {}

impl<T, O: Operation<T>, const CAPACITY: usize> sealed::Batching<T> for Log<O, CAPACITY> {
    #[inline]
    fn commit(&mut self, _copy: usize, hidden: &mut T, _replaced: usize) {
        self.operations.iter().for_each(|operation| operation.apply(hidden));
        self.published = true;
    }

    fn abandon(&mut self) {
        self.operations.truncate(0);
    }
}

impl<T: Clone, O: Operation<T>, const CAPACITY: usize> Replaceable<T> for Log<O, CAPACITY> {}

impl<T: Clone, O: Operation<T>, const CAPACITY: usize> sealed::Replaceable<T> for Log<O, CAPACITY> {
    const COPY: Option<CopyFn<T>> = Some(T::clone_from);
}
