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
    pub(super) fn add(&mut self, others: &Self) {
        others.iter().for_each(|(position, touched)| self.note(position, touched));
    }

    /// In the order in which they were first noted.
    #[inline]
    pub(super) fn iter(&self) -> impl Iterator<Item = (usize, Touched)> {
        self.listed.iter().map(|&position| (position as usize, self.touched[position as usize]))
    }

    pub(super) fn is_empty(&self) -> bool {
        self.listed.is_empty()
    }

    #[inline]
    pub(super) fn clear(&mut self) {
        for &position in &self.listed {
            self.touched[position as usize] = Touched::Nothing;
        }
        self.listed.clear();
    }

    /// Lists every position. It trusts nothing that the set holds.
    pub(super) fn fill(&mut self) {
        self.listed.clear();
        self.listed.extend(0..CAPACITY as u32);
        self.touched.fill(Touched::EntryAndLinks);
    }
}
