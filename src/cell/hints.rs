//! Bounds that exist for their error messages, which lead from a wrong constructor to the right one.

/// The same as `Copy`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not `Copy`: make the cell with `from_copies` or `with_spares`, or at run time with `from` or `init_in_place_with`",
    label = "this constructor copies the value",
    note = "without spares: `LeftRight::from_copies([const {{ VALUE }}; 2])`",
    note = "with spares: `WaitFree::with_spares([const {{ VALUE }}; 2], [const {{ VALUE }}; SPARES])`"
)]
pub trait IsCopy: Copy {}

#[diagnostic::do_not_recommend]
impl<T: Copy> IsCopy for T {}

/// A cell's number of slots.
pub struct Readers<const READERS: usize>;

/// Holds if `SPARES` is 0, and lets the compiler infer that.
#[diagnostic::on_unimplemented(
    message = "`from_copies` makes no spares: use `with_spares([const {{ VALUE }}; 2], [const {{ VALUE }}; {SPARES}])`",
    label = "this cell has spares"
)]
pub trait NoSpares<T, const SPARES: usize> {
    const NONE: [T; SPARES];
}

#[diagnostic::do_not_recommend]
impl<T, const READERS: usize> NoSpares<T, 0> for Readers<READERS> {
    const NONE: [T; 0] = [];
}

// No cell has this many spares. But with one `impl` only, the compiler would conclude that a
// `WaitFree` has no readers before it looked at the declared type, and report just a mismatch.
#[diagnostic::do_not_recommend]
impl<T> NoSpares<T, { usize::MAX }> for Readers<{ usize::MAX }> {
    const NONE: [T; usize::MAX] = unreachable!();
}
