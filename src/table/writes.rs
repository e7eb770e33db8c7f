//! What a table's writer, turn and batch can do.

use core::borrow::Borrow;
use core::hash::Hash;
use core::mem;
use core::ops::{Deref, Index, IndexMut};

use super::editor::Editor;
use super::{Changes, Entry, IterMut, Map, TableBatch, TableWriter, hash};
use crate::{Leftovers, TableFull, Turn};

impl<K: Clone + Hash + Eq, V: Clone, const CAPACITY: usize, const SPARES: usize>
    TableWriter<'_, K, V, CAPACITY, SPARES>
{
    /// Sets the value of `key`, publishes, and returns the value it had. A full table publishes
    /// nothing.
    #[inline]
    pub fn insert(&mut self, key: K, value: V) -> Result<Option<V>, TableFull<K, V>> {
        self.turn().insert(key, value)
    }

    /// Removes `key`, publishes, and returns the value it had. An absent key publishes nothing.
    #[inline]
    pub fn remove<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        self.turn().remove(key)
    }
}

impl<K: Clone + Hash + Eq, V: Clone, const CAPACITY: usize, const SPARES: usize>
    Turn<'_, Map<K, V, CAPACITY>, Changes<CAPACITY, SPARES>, SPARES>
{
    /// As [`Writer::insert`](crate::Writer::insert).
    #[inline]
    pub fn insert(self, key: K, value: V) -> Result<Option<V>, TableFull<K, V>> {
        let mut batch = self.batch();
        let before = batch.insert(key, value);
        if before.is_ok() {
            batch.publish();
        }
        before
    }

    /// As [`Writer::remove`](crate::Writer::remove).
    #[inline]
    pub fn remove<Q: Hash + Eq + ?Sized>(self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let mut batch = self.batch();
        let before = batch.remove(key);
        if before.is_some() {
            batch.publish();
        }
        before
    }
}

/// A function of its own because, unoptimised, each move takes stack until its function returns.
#[inline]
fn replaced<K, V>(old: &mut V, new: V) -> Result<Option<V>, TableFull<K, V>> {
    Ok(Some(mem::replace(old, new)))
}

/// A batch reads as the table will once it is published.
impl<K: Clone, V: Clone, const CAPACITY: usize, const SPARES: usize> Deref
    for TableBatch<'_, K, V, CAPACITY, SPARES>
{
    type Target = Map<K, V, CAPACITY>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        self.parts().0
    }
}

impl<K: Clone + Hash + Eq, V: Clone, const CAPACITY: usize, const SPARES: usize>
    TableBatch<'_, K, V, CAPACITY, SPARES>
{
    #[inline]
    fn editor(&mut self) -> Editor<'_, K, V, CAPACITY> {
        let copy = self.copy_number();
        let (map, changes) = self.parts_mut();
        Editor { map, changed: changes.set_of(copy) }
    }

    /// Sets the value of `key`, and returns the one it had.
    #[inline]
    pub fn insert(&mut self, key: K, value: V) -> Result<Option<V>, TableFull<K, V>> {
        let bucket = hash::bucket(&key, CAPACITY);
        match self.position(bucket, &key) {
            Some(position) => replaced(&mut self.editor().entry_mut(position).1, value),
            None if self.is_full() => Err(TableFull { key, value }),
            None => {
                self.editor().push(bucket, key, value);
                const { Ok(None) }
            }
        }
    }

    /// Inserts each entry in turn. If the table fills up, those before stay in the batch, and all
    /// the others come back.
    pub fn extend<I: IntoIterator<Item = (K, V)>>(
        &mut self,
        entries: I,
    ) -> Result<(), Leftovers<K, V, I::IntoIter>> {
        let mut rest = entries.into_iter();
        while let Some((key, value)) = rest.next() {
            if let Err(TableFull { key, value }) = self.insert(key, value) {
                return Err(Leftovers { key, value, rest });
            }
        }
        Ok(())
    }

    /// The place of `key`, to look at, fill, change or empty with one lookup.
    ///
    /// ```
    /// # use bare_left_right::Table;
    /// static FAULTS: Table<u8, u32, 16, 1> = Table::new();
    ///
    /// for _ in 0..3 {
    ///     FAULTS.lock_writer().batch_if_ok(|faults| faults.entry(7).or_insert(0).map(|n| *n += 1))?;
    /// }
    /// assert_eq!(FAULTS.try_read()?[&7], 3);
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[inline]
    pub fn entry(&mut self, key: K) -> Entry<'_, K, V, CAPACITY> {
        Entry::new(self.editor(), key)
    }

    /// The value of `key`, to change in place. The change is made once, and copied later.
    #[inline]
    pub fn get_mut<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<&mut V>
    where
        K: Borrow<Q>,
    {
        let position = self.position(hash::bucket(key, CAPACITY), key)?;
        Some(&mut self.editor().entry_mut(position).1)
    }

    /// Every key with its value, to change in place. Each entry that it yields is copied later.
    pub fn iter_mut(&mut self) -> IterMut<'_, K, V, CAPACITY> {
        IterMut::new(self.editor())
    }

    /// Every value, to change in place. Each one that it yields is copied later.
    pub fn values_mut(&mut self) -> impl ExactSizeIterator<Item = &mut V> {
        self.iter_mut().map(|(_, value)| value)
    }

    /// Removes `key`, and returns the value it had.
    pub fn remove<Q: Hash + Eq + ?Sized>(&mut self, key: &Q) -> Option<V>
    where
        K: Borrow<Q>,
    {
        let position = self.position(hash::bucket(key, CAPACITY), key)?;
        Some(self.editor().remove(position).1)
    }

    /// Removes every entry for which `keep` is false.
    pub fn retain(&mut self, mut keep: impl FnMut(&K, &V) -> bool) {
        self.editor().retain(|editor, position| {
            let (key, value) = &editor.map.entries[position];
            keep(key, value)
        });
    }

    /// Like [`retain`](Self::retain), but `keep` may change values, so every entry is copied later.
    pub fn retain_mut(&mut self, mut keep: impl FnMut(&K, &mut V) -> bool) {
        self.editor().retain(|editor, position| {
            let (key, value) = editor.entry_mut(position);
            keep(key, value)
        });
    }

    /// Removes every entry.
    pub fn clear(&mut self) {
        self.retain(|_, _| false);
    }
}

impl<K, V, Q, const CAPACITY: usize, const SPARES: usize> Index<&Q>
    for TableBatch<'_, K, V, CAPACITY, SPARES>
where
    K: Clone + Borrow<Q>,
    V: Clone,
    Q: Hash + Eq + ?Sized,
{
    type Output = V;

    /// Panics if `key` has no value.
    #[track_caller]
    fn index(&self, key: &Q) -> &V {
        &(**self)[key]
    }
}

impl<K, V, Q, const CAPACITY: usize, const SPARES: usize> IndexMut<&Q>
    for TableBatch<'_, K, V, CAPACITY, SPARES>
where
    K: Clone + Hash + Eq + Borrow<Q>,
    V: Clone,
    Q: Hash + Eq + ?Sized,
{
    /// Panics if `key` has no value.
    #[track_caller]
    fn index_mut(&mut self, key: &Q) -> &mut V {
        self.get_mut(key).expect(super::map::ABSENT)
    }
}
