//! How a table's copies catch up. Each change notes the positions it touches, and catching up copies
//! those from the visible copy. That completes a published batch and undoes an abandoned one alike.
//!
//! With spares, the copies stand in a row by how lately each was up to date, and each has a set of
//! positions. A spare differs from the visible copy only within its own set and those of the spares
//! before it. So a publish adds to one set, however many spares there are, and a position that
//! changed a million times is still copied once.

use super::map::Map;
use super::positions::{Positions, Touched};
use crate::journal::{Batching, Journal, sealed};

/// The [`Journal`] of a [`Table`](super::Table): the positions at which its copies may differ.
#[derive(Debug)]
#[repr(C)] // The row first, where its offset is small.
pub struct Changes<const CAPACITY: usize, const SPARES: usize = 0> {
    /// The copies' numbers: the visible, the hidden, then the spares. Each is kept XOR its rank, so
    /// that all zeros is the first order. `SPARES + 2` is not a length that stable Rust can name.
    row: [[u8; 3]; SPARES],
    /// Where the copy that is written next differs.
    pub(super) hidden: Positions<CAPACITY>,
    spares: [Positions<CAPACITY>; SPARES],
}

impl<const CAPACITY: usize, const SPARES: usize> Changes<CAPACITY, SPARES> {
    #[inline]
    fn copy_at(&self, rank: usize) -> usize {
        usize::from(self.row.as_flattened()[rank]) ^ rank
    }

    /// Swaps the copy at `rank` with the one before it.
    #[inline]
    fn move_up(&mut self, rank: usize) {
        let (before, copy) = (self.copy_at(rank - 1), self.copy_at(rank));
        self.row.as_flattened_mut()[rank - 1] = (copy ^ (rank - 1)) as u8;
        self.row.as_flattened_mut()[rank] = (before ^ rank) as u8;
    }

    /// Makes a spare the hidden copy, and the hidden copy the first spare. It runs no user code.
    fn bring_forward(&mut self, spare: usize) {
        let own = self.hidden.len();
        // Each set up to the spare's moves one place back, and all are what the spare has missed.
        for index in (0..=spare).rev() {
            let (fresher, staler) = self.spares.split_at_mut(index + 1);
            let mut next = staler.first_mut();
            fresher[index].drain(|position, touched| {
                self.hidden.note(position, touched);
                if let Some(next) = &mut next {
                    next.note(position, touched);
                }
            });
        }
        self.spares[0].add(self.hidden.iter().take(own));
        (2..=spare + 2).rev().for_each(|rank| self.move_up(rank));
    }
}

impl<K: Clone, V: Clone, const CAPACITY: usize, const SPARES: usize> Journal<Map<K, V, CAPACITY>>
    for Changes<CAPACITY, SPARES>
{
}

impl<K: Clone, V: Clone, const CAPACITY: usize, const SPARES: usize>
    sealed::Journal<Map<K, V, CAPACITY>> for Changes<CAPACITY, SPARES>
{
    const EMPTY: Self = Self {
        hidden: Positions::new(),
        spares: [const { Positions::new() }; SPARES],
        row: [[0; 3]; SPARES],
    };
    const SPARES: Option<usize> = Some(SPARES);

    /// The freshest free copy, which has the least to catch up with.
    #[inline]
    fn choose(&mut self, is_free: impl Fn(usize) -> bool) -> usize {
        if !is_free(self.copy_at(1)) {
            let spare = (0..SPARES).find(|spare| is_free(self.copy_at(spare + 2)));
            self.bring_forward(spare.expect("some copy is free"));
        }
        self.copy_at(1)
    }

    #[inline]
    fn replay(&mut self, hidden: &mut Map<K, V, CAPACITY>, visible: &Map<K, V, CAPACITY>) {
        hidden.entries.truncate(visible.len());
        for (position, touched) in self.hidden.iter() {
            hidden.links[position] = visible.links[position];
            if touched == Touched::EntryAndLinks
                && let Some((key, value)) = hidden.entries.get_mut(position)
            {
                key.clone_from(&visible.entries[position].0);
                value.clone_from(&visible.entries[position].1);
            }
        }
        let missing = &visible.entries[hidden.len()..];
        hidden.entries.extend_from_slice(missing).expect("all copies have one capacity");
    }

    #[inline]
    fn clear(&mut self) {
        self.hidden.drain(|_, _| ());
    }
}

impl<K: Clone, V: Clone, const CAPACITY: usize, const SPARES: usize> Batching<Map<K, V, CAPACITY>>
    for Changes<CAPACITY, SPARES>
{
}

impl<K: Clone, V: Clone, const CAPACITY: usize, const SPARES: usize>
    sealed::Batching<Map<K, V, CAPACITY>> for Changes<CAPACITY, SPARES>
{
    fn repair(&mut self, hidden: &mut Map<K, V, CAPACITY>, visible: &Map<K, V, CAPACITY>) {
        // Only a replay that unwound leads here, and it can simply start again.
        sealed::Journal::replay(self, hidden, visible);
    }

    /// The hidden and the visible copy are about to trade places, so `self.hidden` stays true.
    #[inline]
    fn commit(&mut self, _hidden: &mut Map<K, V, CAPACITY>) {
        if let Some(first) = self.spares.first_mut() {
            first.add(self.hidden.iter());
            self.move_up(1);
        }
    }

    fn abandon(&mut self) {}
}
