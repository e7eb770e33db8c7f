//! One copy of a table: entries packed in a vector, and hash chains that lead to them.
//!
//! `heapless::IndexMap` has one bucket for each entry and probes, so a full one slows down as it
//! grows. Chains stay short at any size, and a change touches only a few known positions.

use core::borrow::Borrow;
use core::hash::Hash;
use core::iter::FusedIterator;

use super::hash;

/// An entry's position plus one. Zero ends a chain, so that an empty map is all zeros.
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
    /// The bucket of the entry at this position, so that moving it runs no user code.
    pub(super) bucket: u32,
}

/// One snapshot of a [`Table`](super::Table).
///
/// The hash is fixed, so an adversary who chooses the keys can make lookups linear.
pub struct Map<K, V, const CAPACITY: usize> {
    pub(super) entries: heapless::Vec<(K, V), CAPACITY>,
    pub(super) links: [Links; CAPACITY],
}

impl<K, V, const CAPACITY: usize> Map<K, V, CAPACITY> {
    pub(super) const fn new() -> Self {
        const {
            assert!(
                CAPACITY > 0 && CAPACITY <= Link::MAX as usize,
                "unusable table capacity: choose a CAPACITY from 1 to 4294967295"
            );
        }
        Self {
            entries: heapless::Vec::new(),
            links: [Links { head: 0, next: 0, bucket: 0 }; CAPACITY],
        }
    }

    /// The value of `key`.
    #[inline]
    pub fn get<Q: Hash + Eq + ?Sized>(&self, key: &Q) -> Option<&V>
    where
        K: Borrow<Q>,
    {
        let position = self.position(hash::bucket(key, CAPACITY), key)?;
        self.entries.get(position).map(|(_, value)| value)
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

    /// The most entries that the table can hold.
    pub const fn capacity(&self) -> usize {
        CAPACITY
    }

    /// Each position in a bucket's chain, with the place that links to it.
    #[inline]
    pub(super) fn chain(&self, bucket: usize) -> impl Iterator<Item = (Place, usize)> {
        let follow = |place| {
            let link = match place {
                Place::Head(bucket) => self.links.get(bucket)?.head,
                Place::Next(position) => self.links.get(position)?.next,
            };
            Some((place, (link as usize).checked_sub(1)?))
        };
        core::iter::successors(follow(Place::Head(bucket)), move |&(_, position)| {
            follow(Place::Next(position))
        })
    }

    #[inline]
    pub(super) fn position<Q: Eq + ?Sized>(&self, bucket: usize, key: &Q) -> Option<usize>
    where
        K: Borrow<Q>,
    {
        self.chain(bucket).map(|(_, position)| position).find(|&position| {
            self.entries.get(position).is_some_and(|entry| entry.0.borrow() == key)
        })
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

/// The entries of a [`Map`].
#[derive(Debug)]
pub struct Iter<'a, K, V>(core::slice::Iter<'a, (K, V)>);

impl<K, V> Clone for Iter<'_, K, V> {
    fn clone(&self) -> Self {
        Self(self.0.clone())
    }
}

impl<'a, K, V> Iterator for Iter<'a, K, V> {
    type Item = (&'a K, &'a V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next().map(|(key, value)| (key, value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.0.size_hint()
    }
}

impl<K, V> ExactSizeIterator for Iter<'_, K, V> {}

impl<K, V> FusedIterator for Iter<'_, K, V> {}
