//! Which of several free copies a write takes. Safety does not rest on it, but a table's costs do.

use super::free_copies::FreeCopies;

#[derive(Clone, Copy)]
pub(crate) enum Choice {
    /// The one that is quickest to find, for a write that sets the whole copy.
    Any,
    /// The first free copy after the visible one, going round. This is for a write that pays for
    /// all that its copy has missed: a copy that no reader holds is published within one round.
    ///
    /// The rotation has no state but the version word, so only a publish moves it on. Taking the
    /// freshest copy would lower the mean cost, but an unused spare would fall behind without limit.
    InRotation,
}

impl Choice {
    /// Takes a copy from the list of an earlier scan, unless a new scan could find a better one.
    #[inline]
    pub(super) fn before_scan<const SPARES: usize>(
        self,
        free: &mut FreeCopies<SPARES>,
        visible: usize,
    ) -> Option<usize> {
        match self {
            Self::Any => free.take_lowest(),
            Self::InRotation => free.take(after::<SPARES>(visible)),
        }
    }

    /// Takes a copy from the list of a scan that has just ended.
    #[inline]
    pub(super) fn after_scan<const SPARES: usize>(
        self,
        free: &mut FreeCopies<SPARES>,
        visible: usize,
    ) -> Option<usize> {
        match self {
            Self::Any => free.take_lowest(),
            Self::InRotation => free.take_first_after(visible).or_else(|| free.take_lowest()),
        }
    }
}

#[inline]
fn after<const SPARES: usize>(copy: usize) -> usize {
    if copy <= SPARES { copy + 1 } else { 0 }
}
