//! The writer's list of the copies that its last scan found free.

/// One bit for each copy. It starts empty, for `.bss`.
///
/// Only the first few words are used. `SPARES` is the one length that stable Rust can name here
/// which is long enough and costs a cell without spares nothing.
pub(crate) struct FreeCopies<const SPARES: usize>([u64; SPARES]);

impl<const SPARES: usize> FreeCopies<SPARES> {
    const COPIES: usize = SPARES + 2;
    const WORDS: usize = if SPARES == 0 { 0 } else { Self::COPIES.div_ceil(64) };

    pub(crate) const fn new() -> Self {
        Self([0; SPARES])
    }

    /// The word and the bit of a copy. The `min` spares each caller a bounds check.
    #[inline(always)]
    fn place(copy: usize) -> (usize, u64) {
        ((copy / 64).min(Self::WORDS.saturating_sub(1)), 1 << (copy % 64))
    }

    #[inline]
    pub(super) fn contains(&self, copy: usize) -> bool {
        let (word, bit) = Self::place(copy);
        copy < Self::COPIES && self.0[word] & bit != 0
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.0[..Self::WORDS].iter().all(|&word| word == 0)
    }

    #[inline]
    pub(super) fn fill_except(&mut self, copy: usize) {
        for (index, word) in self.0[..Self::WORDS].iter_mut().enumerate() {
            *word = u64::MAX >> 64_usize.saturating_sub(Self::COPIES - 64 * index);
        }
        self.remove(copy);
    }

    #[inline]
    pub(super) fn remove(&mut self, copy: usize) {
        let (word, bit) = Self::place(copy);
        self.0[word] &= !bit;
    }

    /// Removes `copy` and returns it, if it is free.
    #[inline]
    pub(super) fn take(&mut self, copy: usize) -> Option<usize> {
        self.contains(copy).then(|| {
            self.remove(copy);
            copy
        })
    }

    #[inline]
    pub(super) fn take_first_after(&mut self, copy: usize) -> Option<usize> {
        (copy + 1..Self::COPIES).find_map(|later| self.take(later))
    }

    #[inline]
    pub(super) fn take_lowest(&mut self) -> Option<usize> {
        for (index, word) in self.0[..Self::WORDS].iter_mut().enumerate() {
            if *word != 0 {
                let copy = 64 * index + word.trailing_zeros() as usize;
                *word &= *word - 1;
                return Some(copy);
            }
        }
        None
    }
}
