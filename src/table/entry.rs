//! One key's place in a batch.

use core::hash::Hash;
use core::mem;

use super::editor::Editor;
use super::hash;
use crate::TableFull;

/// One key's place in a table's batch, from [`entry`](crate::Batch::entry).
pub enum Entry<'a, K, V, const CAPACITY: usize> {
    /// The key has a value.
    Occupied(OccupiedEntry<'a, K, V, CAPACITY>),
    /// It has none.
    Vacant(VacantEntry<'a, K, V, CAPACITY>),
}

impl<'a, K, V, const CAPACITY: usize> Entry<'a, K, V, CAPACITY> {
    #[inline]
    pub(super) fn new(editor: Editor<'a, K, V, CAPACITY>, key: K) -> Self
    where
        K: Hash + Eq,
    {
        let bucket = hash::bucket(&key, CAPACITY);
        match editor.map.position(bucket, &key) {
            Some(position) => Self::Occupied(OccupiedEntry { editor, position }),
            None => Self::Vacant(VacantEntry { editor, bucket, key }),
        }
    }

    /// The key.
    pub fn key(&self) -> &K {
        match self {
            Self::Occupied(entry) => entry.key(),
            Self::Vacant(entry) => entry.key(),
        }
    }

    /// Changes the value, if there is one.
    pub fn and_modify(mut self, change: impl FnOnce(&mut V)) -> Self {
        if let Self::Occupied(entry) = &mut self {
            change(entry.get_mut());
        }
        self
    }

    /// The value, which is `value` if there was none.
    pub fn or_insert(self, value: V) -> Result<&'a mut V, TableFull<K, V>> {
        match self {
            Self::Occupied(entry) => Ok(entry.into_mut()),
            Self::Vacant(entry) => entry.insert(value),
        }
    }

    /// The value, which `make` makes if there was none.
    pub fn or_insert_with(self, make: impl FnOnce() -> V) -> Result<&'a mut V, TableFull<K, V>> {
        match self {
            Self::Occupied(entry) => Ok(entry.into_mut()),
            Self::Vacant(entry) => entry.insert(make()),
        }
    }

    /// The value, which is the default if there was none.
    pub fn or_default(self) -> Result<&'a mut V, TableFull<K, V>>
    where
        V: Default,
    {
        self.or_insert_with(V::default)
    }
}

/// An [`Entry`] whose key has a value.
pub struct OccupiedEntry<'a, K, V, const CAPACITY: usize> {
    editor: Editor<'a, K, V, CAPACITY>,
    position: usize,
}

impl<'a, K, V, const CAPACITY: usize> OccupiedEntry<'a, K, V, CAPACITY> {
    /// The key, as the table holds it.
    pub fn key(&self) -> &K {
        &self.editor.map.entries[self.position].0
    }

    /// The value. Looking costs no copy.
    pub fn get(&self) -> &V {
        &self.editor.map.entries[self.position].1
    }

    /// The value, to change in place.
    pub fn get_mut(&mut self) -> &mut V {
        &mut self.editor.reborrow().entry_mut(self.position).1
    }

    /// [`get_mut`](Self::get_mut), for as long as the batch is borrowed.
    pub fn into_mut(self) -> &'a mut V {
        &mut self.editor.entry_mut(self.position).1
    }

    /// Sets the value, and returns the one it had.
    pub fn insert(&mut self, value: V) -> V {
        mem::replace(self.get_mut(), value)
    }

    /// Removes the entry, and returns its value.
    pub fn remove(self) -> V {
        self.remove_entry().1
    }

    /// Removes the entry, and returns its key and its value.
    pub fn remove_entry(mut self) -> (K, V) {
        self.editor.remove(self.position)
    }
}

/// An [`Entry`] whose key has no value.
pub struct VacantEntry<'a, K, V, const CAPACITY: usize> {
    editor: Editor<'a, K, V, CAPACITY>,
    bucket: usize,
    key: K,
}

impl<'a, K, V, const CAPACITY: usize> VacantEntry<'a, K, V, CAPACITY> {
    /// The key.
    pub fn key(&self) -> &K {
        &self.key
    }

    /// Gives the key back.
    pub fn into_key(self) -> K {
        self.key
    }

    /// Gives the key a value, if the table has room.
    pub fn insert(mut self, value: V) -> Result<&'a mut V, TableFull<K, V>> {
        if self.editor.map.is_full() {
            return Err(TableFull { key: self.key, value });
        }
        let position = self.editor.push(self.bucket, self.key, value);
        Ok(&mut self.editor.entry_mut(position).1)
    }
}
