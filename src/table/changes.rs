//! How a table's copies catch up. Each change notes the positions it touches, and catching up
//! copies those from the visible copy. That completes a published batch and undoes an abandoned one
//! alike.
//!
//! Each hidden copy has a set of the positions at which it may differ from the visible one. A
//! publish adds its positions to every set, so a position that changed a million times is still
//! copied once.
//!
//! Writes take the hidden copies in round-robin order, and skip those that a reader holds. So a
//! copy misses the writes made while it was held, and at most one round more. Preferring the
//! freshest copy would lower the mean, but an unused spare would fall behind by the whole table.

use core::iter::once;

use super::map::Map;
use super::positions::{Positions, Touched};
use crate::cell::journal::{Batching, Journal, sealed};

/// The [`Journal`] of a [`Table`](super::Table): the positions at which its copies may differ.
#[derive(Debug)]
#[repr(C)] // Small fields first, where their offsets are small.
pub struct Changes<const CAPACITY: usize, const SPARES: usize = 0> {
    /// The index of the set whose copy is being written. It is an array to take no room without
    /// spares, and only its first byte is used.
    chosen: [u8; SPARES],
    /// The number of each set's copy, and then that of the visible copy. Each is stored XOR its
    /// first value, so that a new table is all zeros. Stable Rust cannot name the length
    /// `SPARES + 2`.
    copies: [[u8; 3]; SPARES],
    /// Set 0, and sets 1 to `SPARES`.
    first: Positions<CAPACITY>,
    rest: [Positions<CAPACITY>; SPARES],
}

impl<const CAPACITY: usize, const SPARES: usize> Changes<CAPACITY, SPARES> {
    /// The index in `copies` of the visible copy's number.
    const VISIBLE: usize = SPARES + 1;

    #[inline]
    fn initial_copy(index: usize) -> usize {
        Self::VISIBLE - index
    }

    #[inline]
    fn copy_at(&self, index: usize) -> usize {
        usize::from(self.copies.as_flattened()[index]) ^ Self::initial_copy(index)
    }

    #[inline]
    fn set_copy_at(&mut self, index: usize, copy: usize) {
        self.copies.as_flattened_mut()[index] = (copy ^ Self::initial_copy(index)) as u8;
    }

    #[inline]
    fn chosen(&self) -> usize {
        self.chosen.first().map_or(0, |&index| index.into())
    }

    /// Where the copy that is being written differs from the visible one.
    #[inline]
    pub(super) fn chosen_set(&mut self) -> &mut Positions<CAPACITY> {
        match self.chosen() {
            0 => &mut self.first,
            index => &mut self.rest[index - 1],
        }
    }

    /// Whether every copy equals the visible one.
    pub(super) fn is_empty(&self) -> bool {
        once(&self.first).chain(&self.rest).all(Positions::is_empty)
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
        chosen: [0; SPARES],
        copies: [[0; 3]; SPARES],
        first: Positions::new(),
        rest: [const { Positions::new() }; SPARES],
    };
    const RECORDED_SPARES: Option<usize> = Some(SPARES);

    #[inline]
    fn choose(&mut self, is_free: impl Fn(usize) -> bool) -> usize {
        let mut index = self.chosen();
        for _ in 0..=SPARES {
            index = if index < SPARES { index + 1 } else { 0 };
            let copy = self.copy_at(index);
            if is_free(copy) {
                self.chosen[0] = index as u8;
                return copy;
            }
        }
        unreachable!("some hidden copy is free")
    }

    #[inline]
    fn replay(&mut self, hidden: &mut Map<K, V, CAPACITY>, visible: &Map<K, V, CAPACITY>) {
        hidden.entries.truncate(visible.len());
        for (position, touched) in self.chosen_set().iter() {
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
        self.chosen_set().clear();
    }

    fn reset(&mut self, visible: usize) {
        once(&mut self.first).chain(&mut self.rest).for_each(Positions::fill);
        if SPARES > 0 {
            let hidden = (0..SPARES + 2).filter(|&copy| copy != visible);
            for (index, copy) in hidden.chain([visible]).enumerate() {
                self.set_copy_at(index, copy);
            }
        }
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

    /// The chosen set holds this batch's positions, which every other copy is about to miss.
    #[inline]
    fn commit(&mut self, _hidden: &mut Map<K, V, CAPACITY>) {
        if SPARES == 0 {
            return;
        }
        let chosen = self.chosen();
        let (before, after) = self.rest.split_at_mut(chosen);
        let (batch, first, before) = match before.split_last_mut() {
            Some((batch, before)) => (batch, Some(&mut self.first), before),
            None => (&mut self.first, None, &mut [][..]),
        };
        first.into_iter().chain(before).chain(after).for_each(|set| set.add(batch));
        // The chosen set itself passes to the copy that stops being visible.
        let (written, replaced) = (self.copy_at(chosen), self.copy_at(Self::VISIBLE));
        self.set_copy_at(chosen, replaced);
        self.set_copy_at(Self::VISIBLE, written);
    }

    fn abandon(&mut self) {}
}
