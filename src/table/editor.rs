//! Changes to the hidden map by position. Each notes what it touches.

use super::map::{Link, Map, Place};
use super::positions::{Positions, Touched};

pub(super) struct Editor<'a, K, V, const CAPACITY: usize> {
    pub(super) map: &'a mut Map<K, V, CAPACITY>,
    pub(super) changed: &'a mut Positions<CAPACITY>,
}

impl<'a, K, V, const CAPACITY: usize> Editor<'a, K, V, CAPACITY> {
    #[inline]
    pub(super) fn reborrow(&mut self) -> Editor<'_, K, V, CAPACITY> {
        Editor { map: self.map, changed: self.changed }
    }

    #[inline]
    pub(super) fn entry_mut(self, position: usize) -> &'a mut (K, V) {
        self.changed.note(position, Touched::EntryAndLinks);
        &mut self.map.entries[position]
    }

    /// Adds an entry to a map that is not full, and returns its position.
    #[inline]
    pub(super) fn push(&mut self, bucket: usize, key: K, value: V) -> usize {
        let position = self.map.len();
        self.map.entries.push((key, value));
        self.changed.note(position, Touched::EntryAndLinks);
        self.map.links[position].next = match self.map.links[bucket].head {
            0 => Map::<K, V, CAPACITY>::end_of(bucket),
            head => head,
        };
        self.set_link(Place::Head(bucket), position as Link + 1);
        position
    }

    /// The last entry moves into the gap. It runs no user code.
    pub(super) fn remove(&mut self, position: usize) -> (K, V) {
        let last = self.map.len() - 1;
        self.redirect(position, self.map.links[position].next);
        if position != last {
            self.redirect(last, position as Link + 1);
        }
        self.changed.note(position, Touched::EntryAndLinks);
        self.map.links[position].next = self.map.links[last].next;
        self.map.entries.swap_remove(position)
    }

    /// Removes every entry for whose position `keep` is false.
    pub(super) fn retain(
        &mut self,
        mut keep: impl FnMut(Editor<'_, K, V, CAPACITY>, usize) -> bool,
    ) {
        // Backwards, because a removal moves the last entry into the gap.
        for position in (0..self.map.len()).rev() {
            if !keep(self.reborrow(), position) {
                self.remove(position);
            }
        }
    }

    /// Replaces the link that leads to `position`.
    fn redirect(&mut self, position: usize, link: Link) {
        self.set_link(self.map.place_of(position), link);
    }

    #[inline]
    fn set_link(&mut self, place: Place, link: Link) {
        let (index, field) = match place {
            Place::Head(bucket) => (bucket, &mut self.map.links[bucket].head),
            Place::Next(position) => (position, &mut self.map.links[position].next),
        };
        self.changed.note(index, Touched::Links);
        *field = link;
    }
}
