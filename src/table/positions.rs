//! A set of positions in a table, whose every operation costs what it touches.

/// How much differs at one position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Touched {
    Nothing,
    Links,
    EntryAndLinks,
}

#[derive(Debug)]
pub(super) struct Positions<const CAPACITY: usize> {
    listed: heapless::Vec<u32, CAPACITY>,
    touched: [Touched; CAPACITY],
}

impl<const CAPACITY: usize> Positions<CAPACITY> {
    pub(super) const fn new() -> Self {
        Self { listed: heapless::Vec::new(), touched: [Touched::Nothing; CAPACITY] }
    }

    /// Call before any user code runs, in case that unwinds.
    #[inline]
    pub(super) fn note(&mut self, position: usize, touched: Touched) {
        let before = self.touched[position];
        if before < touched {
            if before == Touched::Nothing {
                self.listed.push(position as u32).expect("each position is listed once");
            }
            self.touched[position] = touched;
        }
    }

    #[inline]
    pub(super) fn add(&mut self, others: impl Iterator<Item = (usize, Touched)>) {
        others.for_each(|(position, touched)| self.note(position, touched));
    }

    /// In the order in which they were first noted.
    #[inline]
    pub(super) fn iter(&self) -> impl Iterator<Item = (usize, Touched)> {
        self.listed.iter().map(|&position| (position as usize, self.touched[position as usize]))
    }

    pub(super) fn len(&self) -> usize {
        self.listed.len()
    }

    /// Empties the set, showing each position to `each`.
    #[inline]
    pub(super) fn drain(&mut self, mut each: impl FnMut(usize, Touched)) {
        for position in self.listed.iter().map(|&position| position as usize) {
            each(position, core::mem::replace(&mut self.touched[position], Touched::Nothing));
        }
        self.listed.clear();
    }
}
