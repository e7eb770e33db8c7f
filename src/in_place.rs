//! Constructors for a cell or a table that is too large for the stack.

use core::mem::{MaybeUninit, forget};
use core::ops::Deref;

use crate::cell::hints::IsCopy;
use crate::cell::storage::Storage;
use crate::table::Map;
use crate::{Journal, LeftRight, Table};

impl<T, const READERS: usize, J: Journal<T>, const SPARES: usize> LeftRight<T, READERS, J, SPARES> {
    /// Builds a cell in `place`, with every copy equal to `value`, which must be `Copy`. No copy
    /// goes on the stack, even in an unoptimised build.
    ///
    /// `place` may come from a kernel's allocator, `Box::new_uninit` or `StaticCell::uninit`. As
    /// with `MaybeUninit::write`, dropping the cell is up to you.
    ///
    /// ```
    /// # use bare_left_right::WaitFree;
    /// fn new_frames(first: &[u8; 1 << 20]) -> &'static WaitFree<[u8; 1 << 20], 2> {
    ///     WaitFree::init_in_place(Box::leak(Box::new_uninit()), first)
    /// }
    /// # assert_eq!(new_frames(&[7; 1 << 20]).try_read().unwrap()[99], 7);
    /// ```
    pub fn init_in_place<'p>(place: &'p mut MaybeUninit<Self>, value: &T) -> &'p mut Self
    where
        T: IsCopy,
    {
        Self::init_in_place_with(place, |copy| {
            // SAFETY: `T` is `Copy`, and a `&mut` overlaps nothing. Unoptimised,
            // `copy.write(*value)` would go through the stack.
            unsafe {
                copy.as_mut_ptr().copy_from_nonoverlapping(value, 1);
                copy.assume_init_mut()
            }
        })
    }

    /// [`init_in_place`](Self::init_in_place) for a value that is not `Copy`, or that exists
    /// nowhere yet. `init` runs once for each copy, should give each the same value, and returns a
    /// reference to it, as `MaybeUninit::write` and `assume_init_mut` do.
    ///
    /// ```
    /// # use bare_left_right::LeftRight;
    /// let mut place = Box::<LeftRight<[u8; 1 << 20], 4>>::new_uninit();
    /// // SAFETY: any bytes are a valid `[u8; N]`.
    /// let cell = LeftRight::init_in_place_with(&mut place, |copy| unsafe {
    ///     copy.as_mut_ptr().write_bytes(0xff, 1);
    ///     copy.assume_init_mut()
    /// });
    /// assert_eq!(cell.try_read()?[99], 0xff);
    /// # Ok::<(), bare_left_right::NoFreeSlot>(())
    /// ```
    ///
    /// # Panics
    ///
    /// If `init` returns a reference to anything but its argument. After a panic, the copies made
    /// so far are leaked.
    pub fn init_in_place_with(
        place: &mut MaybeUninit<Self>,
        init: impl FnMut(&mut MaybeUninit<T>) -> &mut T,
    ) -> &mut Self {
        // The checks that `new` makes at compile time.
        let ((), ()) = (Self::CHECK_PARAMETERS, const { forget(J::EMPTY) });
        // SAFETY: the storage is a cell's only field. All zeros is `Backlog::new()`: Rust promises
        // that for its `None`, and the sealed `Journal` trait asks it of each journal.
        unsafe {
            Storage::init(&raw mut (*place.as_mut_ptr()).storage, init);
            place.assume_init_mut()
        }
    }
}

impl<K: Clone, V: Clone, const CAPACITY: usize, const READERS: usize, const SPARES: usize>
    Table<K, V, CAPACITY, READERS, SPARES>
{
    /// Builds an empty table in `place`, as [`LeftRight::init_in_place`] builds a cell.
    ///
    /// ```
    /// # use bare_left_right::Table;
    /// let routes = Table::<u32, u64, 65_536, 4>::init_in_place(Box::leak(Box::new_uninit()));
    /// assert_eq!(routes.lock_writer().insert(1, 10), Ok(None));
    /// ```
    pub fn init_in_place(place: &mut MaybeUninit<Self>) -> &mut Self {
        // The check that `new` makes at compile time.
        const { forget(Map::<K, V, CAPACITY>::new()) };
        // SAFETY: a table is a transparent wrapper of this cell. All zeros is an empty `Map`:
        // it has only links, which are integers, and an `InlineVec`.
        unsafe {
            let cell = &mut *place.as_mut_ptr().cast();
            <Self as Deref>::Target::init_in_place_with(cell, |map| {
                map.as_mut_ptr().write_bytes(0, 1);
                map.assume_init_mut()
            });
            place.assume_init_mut()
        }
    }
}
