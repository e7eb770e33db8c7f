//! A value that one core may copy while another overwrites it.
//!
//! A plain or volatile copy would be a data race. `core`'s atomics would not do either: they move
//! integers, and a padding byte is no integer.

use core::cell::UnsafeCell;
use core::mem::MaybeUninit;

use super::piece::Piece;

/// Each piece is loaded and stored atomically, with no ordering. The whole may be torn.
///
/// Nothing is ever borrowed in place, so it need not be aligned as a `T`.
#[repr(C, packed(8))]
pub(crate) struct RacyCell<T>(UnsafeCell<MaybeUninit<T>>);

// SAFETY: every access is atomic, and whoever trusts a copy has been sent a `T`.
unsafe impl<T: Send> Sync for RacyCell<T> {}

/// Calls `$function::<T, P>`, where `P` is the widest piece that divides a `T`.
macro_rules! in_widest_pieces {
    ($function:ident($($argument:expr),*)) => {
        match size_of::<T>().trailing_zeros() {
            0 => $function::<T, u8>($($argument),*),
            1 => $function::<T, u16>($($argument),*),
            2 => $function::<T, u32>($($argument),*),
            #[cfg(all(target_arch = "aarch64", target_pointer_width = "64"))]
            4.. => $function::<T, super::piece::Pair>($($argument),*),
            _ => $function::<T, usize>($($argument),*),
        }
    };
}

impl<T> RacyCell<T> {
    pub(crate) const fn new() -> Self {
        Self(UnsafeCell::new(MaybeUninit::uninit()))
    }

    /// # Safety
    ///
    /// `self` must be in an array that starts at a multiple of 8.
    #[inline(always)]
    pub(crate) unsafe fn load(&self) -> MaybeUninit<T> {
        // SAFETY: such an array aligns each cell for its pieces.
        unsafe { in_widest_pieces!(load(self.as_ptr())) }
    }

    /// # Safety
    ///
    /// As for [`load`](Self::load).
    #[inline(always)]
    pub(crate) unsafe fn store(&self, value: T) {
        // SAFETY: as in `load`.
        unsafe { in_widest_pieces!(store(self.as_ptr(), MaybeUninit::new(value))) }
    }

    #[inline(always)]
    fn as_ptr(&self) -> *mut T {
        UnsafeCell::raw_get(&raw const self.0).cast()
    }
}

/// `cell` must be aligned for `P`, and every access to it must be in such pieces.
#[inline(always)]
unsafe fn load<T, P: Piece>(cell: *mut T) -> MaybeUninit<T> {
    let mut copy = MaybeUninit::<T>::uninit();
    let (from, to) = (cell.cast::<P>(), copy.as_mut_ptr().cast::<MaybeUninit<P>>());
    for index in 0..size_of::<T>() / size_of::<P>() {
        // SAFETY: the piece is within both values.
        unsafe { to.add(index).write_unaligned(P::load(from.add(index))) };
    }
    copy
}

/// The same holds for `cell` as in [`load`].
#[inline(always)]
unsafe fn store<T, P: Piece>(cell: *mut T, value: MaybeUninit<T>) {
    let (from, to) = (value.as_ptr().cast::<MaybeUninit<P>>(), cell.cast::<P>());
    for index in 0..size_of::<T>() / size_of::<P>() {
        // SAFETY: the piece is within both values.
        unsafe { P::store(to.add(index), from.add(index).read_unaligned()) };
    }
}
