//! Going through a table's entries.

use core::iter::{Enumerate, FusedIterator};
use core::slice;

use super::editor::Editor;
use super::positions::{Positions, Touched};

/// The entries of a [`Map`](super::Map).
#[derive(Debug)]
pub struct Iter<'a, K, V>(pub(super) slice::Iter<'a, (K, V)>);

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

/// The entries of a batch, from [`iter_mut`](crate::Batch::iter_mut).
pub struct IterMut<'a, K, V, const CAPACITY: usize> {
    entries: Enumerate<slice::IterMut<'a, (K, V)>>,
    changed: &'a mut Positions<CAPACITY>,
}

impl<'a, K, V, const CAPACITY: usize> IterMut<'a, K, V, CAPACITY> {
    pub(super) fn new(editor: Editor<'a, K, V, CAPACITY>) -> Self {
        Self { entries: editor.map.entries.iter_mut().enumerate(), changed: editor.changed }
    }
}

impl<'a, K, V, const CAPACITY: usize> Iterator for IterMut<'a, K, V, CAPACITY> {
    type Item = (&'a K, &'a mut V);

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.nth(0)
    }

    /// The entries that it skips are not touched.
    #[inline]
    fn nth(&mut self, skipped: usize) -> Option<Self::Item> {
        let (position, (key, value)) = self.entries.nth(skipped)?;
        self.changed.note(position, Touched::EntryAndLinks);
        Some((key, value))
    }

    fn size_hint(&self) -> (usize, Option<usize>) {
        self.entries.size_hint()
    }
}

impl<K, V, const CAPACITY: usize> ExactSizeIterator for IterMut<'_, K, V, CAPACITY> {}

impl<K, V, const CAPACITY: usize> FusedIterator for IterMut<'_, K, V, CAPACITY> {}
