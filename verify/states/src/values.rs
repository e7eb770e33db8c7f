//! The few values that a word can hold here, although versions never stop rising.
//!
//! The protocols only test versions for equality, and take a copy's number from them. So:
//!
//! - With two copies, a publish stores any version of the right parity that no word holds and no
//!   thread remembers. That is as good as a new one.
//! - With spares that would make too many states. A publish keeps only the copy's number, and
//!   [`differ`](crate::arch::differ) goes both ways on equal values.

use crate::threads::address_of;

#[derive(Clone, Copy)]
pub struct Shape {
    pub readers: usize,
    pub slots: usize,
    pub spares: usize,
}

/// The version word. The slots follow it.
pub const VERSION: usize = 0;

/// An index into [`Values`].
pub type Value = u8;
/// One bit for each [`Value`].
pub type ValueSet = u32;

/// 0, then the versions, a request for help, and each slot's address, which marks it idle.
pub struct Values {
    all: Vec<u64>,
    versions: usize,
    copies: usize,
}

impl Values {
    pub fn new(shape: Shape) -> Self {
        let copies = shape.spares + 2;
        // The layouts are those of `TaggedVersion`.
        let (versions, shift) =
            if copies == 2 { (2 * (shape.readers + 1), 1) } else { (copies, 3) };
        let mut all = vec![0];
        all.extend((0..versions as u64).map(|number| number << shift | 1));
        all.push(u64::MAX);
        all.extend((1..=shape.slots).map(address_of));
        Self { all, versions, copies }
    }

    /// What a word can hold, in the order of their indices.
    pub fn in_word(&self, word: usize) -> &[u64] {
        if word == VERSION { &self.all[..=self.versions] } else { &self.all }
    }

    pub fn bits(&self, value: Value) -> u64 {
        self.all[usize::from(value)]
    }

    pub fn find(&self, word: usize, bits: u64) -> Option<Value> {
        self.in_word(word).iter().position(|&known| known == bits).map(|index| index as Value)
    }

    pub fn set_of(&self, bits: u64) -> ValueSet {
        self.all.iter().position(|&known| known == bits).map_or(0, |index| 1 << index)
    }

    /// The copy that a value of the version word names. A new cell's 0 names copy 0.
    pub fn copy(&self, version: Value) -> usize {
        usize::from(version.saturating_sub(1)) % self.copies
    }

    pub fn versions_other_than(&self, version: Value) -> ValueSet {
        ((1 << self.versions) - 1) << 1 & !(1 << version.max(1))
    }

    /// What the version word gets in place of `next`, if that is the version after `current`.
    pub fn published(&self, current: Value, next: u64, in_use: ValueSet) -> Option<Value> {
        if self.copies > 2 {
            return self.find(VERSION, next.checked_sub(1 << 8)?);
        }
        (1..=self.versions as Value)
            .find(|&it| in_use & 1 << it == 0 && self.copy(it) != self.copy(current))
            .filter(|_| next == (self.bits(current) | 1) + 2)
    }
}
