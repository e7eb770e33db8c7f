//! Taking back what a killed task held.

use crate::cell::journal::{CopyFn, Journal, Replaceable};
use crate::table::TableWriter;
use crate::{LeftRight, Table, Writer};

impl<T, const READERS: usize, J, const SPARES: usize> LeftRight<T, READERS, J, SPARES> {
    /// Frees the slot of a task that was killed, and with it the copy that its guard held.
    ///
    /// `slot` comes from [`Reader::slot`](crate::Reader::slot) or
    /// [`ReadGuard::slot`](crate::ReadGuard::slot). The task may have stopped anywhere in a read. A
    /// waker that it registered is dropped. It never waits.
    ///
    /// # Safety
    ///
    /// - The slot must still belong to the task's reader or guard. So take the slot and record its
    ///   number in one step that cannot be killed, and likewise give it back and erase the record.
    /// - That reader, its guards and all references from them must never be used or dropped again,
    ///   by any task. Only one call may reclaim the slot.
    /// - The task must not have stopped in the middle of a change that it made through `&T`, as to
    ///   a `Mutex<String>` in the value. The writer gets `&mut T`, so no lock keeps it from
    ///   dropping what is half written.
    /// - With the `async` feature, the task's waker must still be safe to wake and to drop. So free
    ///   the task's memory after this call, and after any publish that was under way.
    /// - The task's last access must happen before this call, as it does after a context switch on
    ///   this core, or after a scheduler's lock has passed from its core to this one.
    ///
    /// # Panics
    ///
    /// If `slot` is not below `READERS`.
    #[track_caller]
    pub unsafe fn reclaim_slot(&self, slot: usize) {
        // SAFETY: the caller's promise.
        unsafe { self.storage.reclaim_slot(slot) }
    }
}

impl<T, const READERS: usize, J: Journal<T>, const SPARES: usize> LeftRight<T, READERS, J, SPARES> {
    /// Takes over the right to write from a task that was killed. Drop the result to release it.
    ///
    /// A write that the task had not published is discarded, and a [`Log`](crate::Log)'s operations
    /// are leaked. The next `update` or batch copies the whole value, but `overwrite` may be given
    /// the half-written copy. It never waits. Tasks that wait for a publish are woken, except one
    /// whose waker the killed task had taken and not yet run.
    ///
    /// It cannot take back a place in the queue of [`lock_writer`](Self::lock_writer). Tasks that
    /// may be killed use [`writer`](Self::writer) or [`writer_until`](Self::writer_until).
    ///
    /// # Safety
    ///
    /// - The task must still have the [`Writer`]. So take the writer and record that in one step
    ///   that cannot be killed, and likewise drop it and erase the record.
    /// - That writer, and all that borrows from it, must never be used or dropped again, by any
    ///   task. Only one call may reclaim it.
    /// - As for [`reclaim_slot`](Self::reclaim_slot), the task's last access must happen before this
    ///   call, and it must not have stopped in a change through `&T`.
    /// - Unless `T` is plain data, the task must not have stopped *during a write*. A write lasts
    ///   from the start of a call that takes `&mut` of the writer until that call has returned and
    ///   its [`Turn`](crate::Turn), [`Edit`](crate::Edit) or [`Batch`](crate::Batch) is gone. So it
    ///   includes the task's own code, such as `*edit = String::new()`, which can stop between
    ///   dropping the old value and storing the new.
    ///
    ///   *Plain data* has no destructor, and safe code may use it whatever its bytes. Integers are,
    ///   and so are arrays and structs of them with no invariant that `unsafe` code relies on. A
    ///   reference, a `bool`, an enum, an `Arc` or a `String` is not. For those, put off a kill until
    ///   the write is over.
    /// - With the `async` feature a publish runs wakers, which must then be safe to stop half-way.
    pub unsafe fn reclaim_writer(&self) -> Writer<'_, T, J, SPARES>
    where
        J: Replaceable<T>,
    {
        // SAFETY: the caller's promise.
        unsafe { self.take_over_writer(J::COPY) }
    }

    /// # Safety
    ///
    /// As for [`reclaim_writer`](Self::reclaim_writer).
    unsafe fn take_over_writer(&self, copy: Option<CopyFn<T>>) -> Writer<'_, T, J, SPARES> {
        // SAFETY: the caller's promise.
        Writer::new(unsafe {
            self.storage.reclaim_write_access(|backlog, visible| backlog.reset(visible, copy))
        })
    }
}

impl<K: Clone, V: Clone, const CAPACITY: usize, const READERS: usize, const SPARES: usize>
    Table<K, V, CAPACITY, READERS, SPARES>
{
    /// [`LeftRight::reclaim_writer`] for a table. It takes time in proportion to the table's size,
    /// and so does the next write to each copy, unless you call
    /// [`catch_up_free_copies`](Writer::catch_up_free_copies) on the result.
    ///
    /// # Safety
    ///
    /// As for [`LeftRight::reclaim_writer`]. If the task may have stopped during a write, which
    /// includes all the time that it has a batch, `K` and `V` must be plain data.
    pub unsafe fn reclaim_writer(&self) -> TableWriter<'_, K, V, CAPACITY, SPARES> {
        // SAFETY: the caller's promise.
        unsafe { self.take_over_writer(None) }
    }
}
