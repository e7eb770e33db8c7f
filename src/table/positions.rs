//! A set of positions in a table, whose every operation costs what it touches.

/// How much differs at one position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[repr(u8)]
pub(super) enum Touched {
    Nothing = 0,
    Links,
    EntryAndLinks,
}

/// The first `len` of `listed` are the positions that are touched, each once. An empty set is all
/// zeros.
#[derive(Debug)]
#[repr(C)] // Small fields first, where their offsets are small.
pub(super) struct Positions<const CAPACITY: usize> {
    len: usize,
    touched: [Touched; CAPACITY],
    listed: [u32; CAPACITY],
}

impl<const CAPACITY: usize> Positions<CAPACITY> {
    pub(super) const fn new() -> Self {
        Self { len: 0, touched: [Touched::Nothing; CAPACITY], listed: [0; CAPACITY] }
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        assert!(self.len <= CAPACITY); // One check here saves one in each round of a loop.
        self.len
    }

    /// The member at `index`, which is below [`len`](Self::len).
    #[inline]
    pub(super) fn get(&self, index: usize) -> (usize, Touched) {
        let position = self.listed[index] as usize;
        (position, self.touched[position])
    }

    /// Call before any user code runs, in case that unwinds.
    #[inline]
    pub(super) fn note(&mut self, position: usize, touched: Touched) {
        let before = self.touched[position];
        if before == Touched::Nothing {
            self.listed[self.len] = position as u32;
            self.len += 1;
        } else if before >= touched {
            return;
        }
        self.touched[position] = touched;
    }

    /// Empties the set. If `each` unwinds, its member stays in, with those not reached yet.
    #[inline]
    pub(super) fn drain(&mut self, mut each: impl FnMut(usize, Touched)) {
        for index in (0..self.len()).rev() {
            let (position, touched) = self.get(index);
            each(position, touched);
            self.touched[position] = Touched::Nothing;
            self.len = index;
        }
    }

    /// Lists every position. It trusts nothing that the set holds.
    pub(super) fn fill(&mut self) {
        self.listed.iter_mut().zip(0..).for_each(|(listed, position)| *listed = position);
        self.touched.fill(Touched::EntryAndLinks);
        self.len = CAPACITY;
    }
}
