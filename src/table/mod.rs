//! A keyed table of fixed capacity, and the types that its handles lead to.

mod changes;
mod editor;
mod entry;
mod hash;
mod iter;
mod map;
mod positions;
mod writes;

use core::ops::Deref;

pub use self::changes::Changes;
pub use self::entry::{Entry, OccupiedEntry, VacantEntry};
pub use self::iter::{Iter, IterMut};
pub use self::map::Map;
use crate::{Batch, LeftRight, Reader, Writer};

/// A hash map of up to `CAPACITY` entries that changes in batches and is read in snapshots.
///
/// It dereferences to a [`LeftRight`], which provides `reader`, `try_read`, `writer` and
/// `lock_writer`, and explains `READERS` and `SPARES`. Readers get a [`Map`].
///
/// ```
/// use bare_left_right::Table;
///
/// static CELSIUS: Table<u16, f32, 100, 4> = Table::new();
///
/// let mut writer = CELSIUS.writer()?;
/// writer.insert(7, 21.5)?;
/// writer.batch_if_ok(|table| {
///     table.remove(&7); // readers see both changes at once, or neither
///     table.insert(9, 19.0)
/// })?;
///
/// let snapshot = CELSIUS.try_read()?;
/// assert_eq!((snapshot.get(&9), snapshot.len()), (Some(&19.0), 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Costs
///
/// - **Time.** A write costs the entries that it touches, and those that the copy it uses has
///   missed, once each. A copy misses at most the last `SPARES + 1` writes, and those made while a
///   guard held it. So the capacity does not matter, but each of the next `SPARES + 1` writes
///   repeats a large batch, and one write pays for a long-held guard, unless you first call
///   [`catch_up_free_copies`](Writer::catch_up_free_copies).
/// - **RAM**, in bytes, is about `CAPACITY * ((SPARES + 2) * (size_of::<(K, V)>() + 13) - 5)`, plus
///   128 for each reader, and up to 160 for each copy and 256 more.
/// - **Stack.** Only single entries go on it, so keep a large table in a `static`. Unoptimised, an
///   `insert` takes room for 9 of them, which matters for entries of several KiB.
/// - **Removed values live on.** Each copy holds its own clone, which is dropped when that copy is
///   next written, or by `catch_up_free_copies`.
#[repr(transparent)]
pub struct Table<K, V, const CAPACITY: usize, const READERS: usize, const SPARES: usize = 0>(
    LeftRight<Map<K, V, CAPACITY>, READERS, Changes<CAPACITY, SPARES>, SPARES>,
);

/// The [`Writer`] of a [`Table`].
pub type TableWriter<'a, K, V, const CAPACITY: usize, const SPARES: usize = 0> =
    Writer<'a, Map<K, V, CAPACITY>, Changes<CAPACITY, SPARES>, SPARES>;

/// A [`Batch`] of changes to a [`Table`].
pub type TableBatch<'w, K, V, const CAPACITY: usize, const SPARES: usize = 0> =
    Batch<'w, Map<K, V, CAPACITY>, Changes<CAPACITY, SPARES>, SPARES>;

/// A [`Reader`] of a [`Table`].
pub type TableReader<'a, K, V, const CAPACITY: usize, const SPARES: usize = 0> =
    Reader<'a, Map<K, V, CAPACITY>, SPARES>;

impl<K: Clone, V: Clone, const CAPACITY: usize, const READERS: usize, const SPARES: usize>
    Table<K, V, CAPACITY, READERS, SPARES>
{
    /// An empty table. As a `static` it lands in `.bss`.
    pub const fn new() -> Self {
        Self(LeftRight::with_spares([const { Map::new() }; 2], [const { Map::new() }; SPARES]))
    }

    /// The writer and every reader at once, as [`LeftRight::split`] gives them.
    pub fn split(
        &mut self,
    ) -> (TableWriter<'_, K, V, CAPACITY, SPARES>, [TableReader<'_, K, V, CAPACITY, SPARES>; READERS])
    {
        self.0.split()
    }
}

impl<K: Clone, V: Clone, const CAPACITY: usize, const READERS: usize, const SPARES: usize> Default
    for Table<K, V, CAPACITY, READERS, SPARES>
{
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V, const CAPACITY: usize, const READERS: usize, const SPARES: usize> Deref
    for Table<K, V, CAPACITY, READERS, SPARES>
{
    type Target = LeftRight<Map<K, V, CAPACITY>, READERS, Changes<CAPACITY, SPARES>, SPARES>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
