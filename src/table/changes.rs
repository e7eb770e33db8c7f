//! Changing a table. Each change notes the positions it touches, and catching up copies those
//! from the visible copy. That completes a published batch and undoes an abandoned one alike.

use core::borrow::Borrow;
use core::hash::Hash;
use core::mem;
use core::ops::Deref;

use super::hash;
use super::map::{Link, Map, Place};
use crate::journal::{Batching, Journal, sealed};
use crate::{Batch, TableFull};

/// How much differs at one position.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Touched {
    Nothing,
    Links,
    EntryAndLinks,
}

/// The [`Journal`] of a [`Table`](super::Table): the positions at which its copies may differ.
#[derive(Debug)]
pub struct Changes<const CAPACITY: usize> {
    positions: heapless::Vec<u32, CAPACITY>,
    touched: [Touched; CAPACITY],
}

impl<const CAPACITY: usize> Changes<CAPACITY> {
    /// Call before any user code runs, in case that unwinds.
    #[inline]
    fn note(&mut self, position: usize, touched: Touched) {
        let before = self.touched[position];
        if before == Touched::Nothing {
            self.positions.push(position as u32).expect("each position is listed once");
        }
        self.touched[position] = before.max(touched);
    }
}

impl<K: Clone, V: Clone, const CAPACITY: usize> Journal<Map<K, V, CAPACITY>> for Changes<CAPACITY> {}

impl<K: Clone, V: Clone, const CAPACITY: usize> sealed::Journal<Map<K, V, CAPACITY>>
    for Changes<CAPACITY>
{
    const EMPTY: Self =
        Self { positions: heapless::Vec::new(), touched: [Touched::Nothing; CAPACITY] };

    #[inline]
    fn replay(&mut self, hidden: &mut Map<K, V, CAPACITY>, visible: &Map<K, V, CAPACITY>) {
        hidden.entries.truncate(visible.len());
        for position in self.positions.iter().map(|&position| position as usize) {
            hidden.links[position] = visible.links[position];
            if self.touched[position] == Touched::EntryAndLinks
                && let Some((key, value)) = hidden.entries.get_mut(position)
            {
                key.clone_from(&visible.entries[position].0);
                value.clone_from(&visible.entries[position].1);
            }
        }
        let missing = &visible.entries[hidden.len()..];
        hidden.entries.extend_from_slice(missing).expect("both copies have one capacity");
    }

    #[inline]
    fn clear(&mut self) {
        while let Some(position) = self.positions.pop() {
            self.touched[position as usize] = Touched::Nothing;
        }
    }
}

impl<K: Clone, V: Clone, const CAPACITY: usize> Batching<Map<K, V, CAPACITY>>
    for Changes<CAPACITY>
{
}

impl<K: Clone, V: Clone, const CAPACITY: usize> sealed::Batching<Map<K, V, CAPACITY>>
    for Changes<CAPACITY>
{
    fn repair(&mut self, hidden: &mut Map<K, V, CAPACITY>, visible: &Map<K, V, CAPACITY>) {
        // Only a replay that unwound leads here, and it can simply start again.
        sealed::Journal::replay(self, hidden, visible);
    }

    fn commit(&mut self, _hidden: &mut Map<K, V, CAPACITY>) {}

    fn abandon(&mut self) {}
}

/// A batch reads as the table will once it is published.
impl<K: Clone, V: Clone, const CAPACITY: usize> Deref
    for Batch<'_, Map<K, V, CAPACITY>, Changes<CAPACITY>>
{
    type Target = Map<K, V, CAPACITY>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        self.parts().0
    }
}

impl<K: Clone + Hash + Eq, V: Clone, const CAPACITY: usize>
    Batch<'_, Map<K, V, CAPACITY>, Changes<CAPACITY>>
{
    /// Sets the value of `key`, and returns the one it had.
    #[inline]
    pub fn insert(&mut self, key: K, value: V) -> Result<Option<V>, TableFull<K, V>> {
        let bucket = hash::bucket(&key, CAPACITY);
        if let Some(position) = self.position(bucket, &key) {
            return Ok(Some(mem::replace(self.value_mut(position), value)));
        }
        let (map, changes) = self.parts_mut();
        let position = map.len();
        map.entries.push((key, value)).map_err(|(key, value)| TableFull { key, value })?;
        changes.note(position, Touched::EntryAndLinks);
        map.links[position].bucket = bucket as u32;
        map.links[position].next = map.links[bucket].head;
        self.set_link(Place::Head(bucket), position as Link + 1);
        Ok(None)
    }

    /// The value of `key`, to change in place. The change is made once, and copied later.
    #[inline]
    pub fn get_mut<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        let position = self.position(hash::bucket(key, CAPACITY), key)?;
        Some(self.value_mut(position))
    }

    /// Removes `key`, and returns the value it had.
    pub fn remove<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let position = self.position(hash::bucket(key, CAPACITY), key)?;
        Some(self.remove_at(position).1)
    }

    /// Removes every entry for which `keep` is false.
    pub fn retain(&mut self, mut keep: impl FnMut(&K, &V) -> bool) {
        // Backwards, because a removal moves the last entry into the gap.
        for position in (0..self.len()).rev() {
            let (key, value) = &self.entries[position];
            if !keep(key, value) {
                self.remove_at(position);
            }
        }
    }

    /// Removes every entry.
    pub fn clear(&mut self) {
        self.retain(|_, _| false);
    }

    #[inline]
    fn value_mut(&mut self, position: usize) -> &mut V {
        let (map, changes) = self.parts_mut();
        changes.note(position, Touched::EntryAndLinks);
        &mut map.entries[position].1
    }

    fn remove_at(&mut self, position: usize) -> (K, V) {
        let last = self.len() - 1;
        self.redirect(position, self.links[position].next);
        if position != last {
            self.redirect(last, position as Link + 1);
        }
        let (map, changes) = self.parts_mut();
        changes.note(position, Touched::EntryAndLinks);
        map.links[position].next = map.links[last].next;
        map.links[position].bucket = map.links[last].bucket;
        map.entries.swap_remove(position)
    }

    /// Replaces the link that leads to `position`.
    fn redirect(&mut self, position: usize, link: Link) {
        let (place, _) = self
            .chain(self.links[position].bucket as usize)
            .find(|&(_, found)| found == position)
            .expect("every entry is in its bucket's chain");
        self.set_link(place, link);
    }

    #[inline]
    fn set_link(&mut self, place: Place, link: Link) {
        let (map, changes) = self.parts_mut();
        let (index, field) = match place {
            Place::Head(bucket) => (bucket, &mut map.links[bucket].head),
            Place::Next(position) => (position, &mut map.links[position].next),
        };
        changes.note(index, Touched::Links);
        *field = link;
    }
}
