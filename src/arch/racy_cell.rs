//! A value that one core may copy while another overwrites it.
//!
//! A plain or volatile copy would be a data race. `core`'s atomics would not do either: they move
//! integers, and a padding byte is no integer.

use core::cell::UnsafeCell;
use core::mem::MaybeUninit;

use super::piece::{Piece, copy_blocks};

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
        match const { size_of::<T>().trailing_zeros() } {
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

    /// Copies the value to `copy`.
    ///
    /// `in_bulk` asks for a loop from memory to memory, which is quickest if `copy` is aligned to 8
    /// and must be in memory anyway. Without it, the compiler can keep `copy` in registers.
    ///
    /// # Safety
    ///
    /// `self` must be in an array that starts at a multiple of 8.
    #[inline(always)]
    pub(crate) unsafe fn load(&self, copy: &mut MaybeUninit<T>, in_bulk: bool) {
        // SAFETY: such an array aligns each cell for its pieces.
        unsafe { in_widest_pieces!(load(self.as_ptr(), copy.as_mut_ptr(), in_bulk)) }
    }

    /// Copies `value` in. `in_bulk` is as for [`load`](Self::load).
    ///
    /// # Safety
    ///
    /// As for [`load`](Self::load).
    #[inline(always)]
    pub(crate) unsafe fn store(&self, value: &T, in_bulk: bool) {
        // SAFETY: as in `load`.
        unsafe { in_widest_pieces!(store(self.as_ptr(), value, in_bulk)) }
    }

    #[inline(always)]
    fn as_ptr(&self) -> *mut T {
        UnsafeCell::raw_get(&raw const self.0).cast()
    }
}

/// `cell` must be aligned for `P`, and every access to it must be made by this file.
#[inline(always)]
unsafe fn load<T, P: Piece>(cell: *mut T, copy: *mut T, in_bulk: bool) {
    let (from, to) = (cell.cast::<P>(), copy.cast::<MaybeUninit<P>>());
    // SAFETY: both are valid, and a cell of whole words is aligned to 8.
    let done = if in_bulk && is_whole_words(copy) { unsafe { copy_blocks(cell, copy) } } else { 0 };
    for index in done / size_of::<P>()..size_of::<T>() / size_of::<P>() {
        // SAFETY: the piece is within both values.
        unsafe { to.add(index).write_unaligned(P::load(from.add(index))) };
    }
}

/// The same holds for `cell` as in [`load`].
#[inline(always)]
unsafe fn store<T, P: Piece>(cell: *mut T, value: *const T, in_bulk: bool) {
    let (from, to) = (value.cast::<MaybeUninit<P>>(), cell.cast::<P>());
    let in_blocks = in_bulk && is_whole_words(value);
    // SAFETY: as in `load`.
    let done = if in_blocks { unsafe { copy_blocks(value, cell) } } else { 0 };
    for index in done / size_of::<P>()..size_of::<T>() / size_of::<P>() {
        // SAFETY: the piece is within both values.
        unsafe { P::store(to.add(index), from.add(index).read_unaligned()) };
    }
}

/// Whether a value starts and ends at multiples of 8. An unaligned access may fault, as it does in
/// Device memory or with alignment checks on.
#[inline(always)]
fn is_whole_words<T>(value: *const T) -> bool {
    (value.addr() | size_of::<T>()) & 7 == 0
}
