//! One copy of a table: entries packed in a vector, and hash chains that lead to them.
//!
//! `heapless::IndexMap` has one bucket for each entry and probes, so a full one slows down as it
//! grows. Chains stay short at any size, and a change touches only a few known positions.

use core::borrow::Borrow;
use core::hash::Hash;
use core::ops::Index;

use super::{Iter, hash};
use crate::inline_vec::InlineVec;

pub(super) const ABSENT: &str = "the table has no such key";

/// An entry's position plus one, or the end of a chain: `CAPACITY + 1` plus its bucket, so that an
/// entry need not store that. A bucket that was never used has 0, so a new map is all zeros.
pub(super) type Link = u32;

/// Where a [`Link`] is kept.
#[derive(Clone, Copy)]
pub(super) enum Place {
    /// At the start of this bucket's chain.
    Head(usize),
    /// After the entry at this position.
    Next(usize),
}

#[derive(Clone, Copy)]
pub(super) struct Links {
    pub(super) head: Link,
    pub(super) next: Link,
}

/// One snapshot of a [`Table`](super::Table).
///
/// The hash is fixed, so an adversary who chooses the keys can make lookups linear.
#[repr(C)] // The length first, where its offset is small.
pub struct Map<K, V, const CAPACITY: usize> {
    pub(super) entries: InlineVec<(K, V), CAPACITY>,
    pub(super) links: [Links; CAPACITY],
}

impl<K, V, const CAPACITY: usize> Map<K, V, CAPACITY> {
    pub(crate) const fn new() -> Self {
        const {
            assert!(
                CAPACITY > 0 && CAPACITY <= Link::MAX as usize / 2,
                "unusable table capacity: choose a CAPACITY from 1 to 2147483647"
            );
        }
        Self { entries: InlineVec::new(), links: [Links { head: 0, next: 0 }; CAPACITY] }
    }

    /// The value of `key`.
    #[inline]
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        self.get_key_value(key).map(|(_, value)| value)
    }

    /// The key as the table holds it, and its value.
    #[inline]
    pub fn get_key_value<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<(&K, &V)>
    where
        K: Borrow<Q>,
    {
        let position = self.position(hash::bucket(key, CAPACITY), key)?;
        self.entries.get(position).map(|(key, value)| (key, value))
    }

    /// Whether `key` has a value.
    #[inline]
    pub fn contains_key<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> bool
    where
        K: Borrow<Q>,
    {
        self.get(key).is_some()
    }

    /// Every key with its value, in no particular order.
    pub fn iter(&self) -> Iter<'_, K, V> {
        Iter(self.entries.iter())
    }

    /// Every key.
    pub fn keys(&self) -> impl ExactSizeIterator<Item = &K> + Clone {
        self.iter().map(|(key, _)| key)
    }

    /// Every value.
    pub fn values(&self) -> impl ExactSizeIterator<Item = &V> + Clone {
        self.iter().map(|(_, value)| value)
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.entries.len()
    }

    /// Whether there is no entry.
    pub fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    /// Whether a new key would be refused.
    pub fn is_full(&self) -> bool {
        self.entries.is_full()
    }

    /// The most entries that the table can hold.
    pub const fn capacity(&self) -> usize {
        CAPACITY
    }

    /// The link that ends the chain of `bucket`.
    #[inline]
    pub(super) fn end_of(bucket: usize) -> Link {
        (CAPACITY + 1 + bucket) as Link
    }

    #[inline]
    pub(super) fn position<Q: Eq + ?Sized>(&self, bucket: usize, key: &Q) -> Option<usize>
    where
        K: Borrow<Q>,
    {
        let mut link = self.links.get(bucket)?.head;
        loop {
            // Both ways to end a chain lead outside the entries.
            let position = link.wrapping_sub(1) as usize;
            if self.entries.get(position)?.0.borrow() == key {
                return Some(position);
            }
            link = self.links.get(position)?.next;
        }
    }

    /// Where the link to `position` is kept. It runs no user code, not even the hash.
    pub(super) fn place_of(&self, position: usize) -> Place {
        let mut link = self.links[position].next as usize;
        while link <= CAPACITY {
            link = self.links[link - 1].next as usize;
        }
        let bucket = link - (CAPACITY + 1);
        let (mut place, mut link) = (Place::Head(bucket), self.links[bucket].head as usize);
        while link != position + 1 {
            (place, link) = (Place::Next(link - 1), self.links[link - 1].next as usize);
        }
        place
    }
}

impl<K: Borrow<Q>, V, Q: Hash + Eq + ?Sized, const CAPACITY: usize> Index<&Q>
    for Map<K, V, CAPACITY>
{
    type Output = V;

    /// Panics if `key` has no value. [`get`](Self::get) does not.
    #[inline]
    #[track_caller]
    fn index(&self, key: &Q) -> &V {
        self.get(key).expect(ABSENT)
    }
}

impl<K: Hash + Eq, V: PartialEq, const CAPACITY: usize> PartialEq for Map<K, V, CAPACITY> {
    fn eq(&self, other: &Self) -> bool {
        self.len() == other.len() && self.iter().all(|(key, value)| other.get(key) == Some(value))
    }
}

impl<K: Hash + Eq, V: Eq, const CAPACITY: usize> Eq for Map<K, V, CAPACITY> {}

impl<'a, K, V, const CAPACITY: usize> IntoIterator for &'a Map<K, V, CAPACITY> {
    type Item = (&'a K, &'a V);
    type IntoIter = Iter<'a, K, V>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}
