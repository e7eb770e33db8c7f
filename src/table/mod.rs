//! A keyed table of fixed capacity, and the types that its handles lead to.

mod changes;
mod hash;
mod map;

use core::ops::Deref;

pub use self::changes::Changes;
pub use self::map::{Iter, Map};
use crate::{LeftRight, Reader, Writer};

/// A hash map of up to `CAPACITY` entries that changes in batches and is read in snapshots.
///
/// It dereferences to a [`LeftRight`], which provides `reader`, `try_read`, `writer` and
/// `lock_writer`. Readers get a [`Map`]; the writer opens a [`Batch`](crate::Batch).
///
/// A batch may be of any size, and costs what it touches, whatever the capacity. No path puts
/// more than a few entries on the stack, so keep a large table in a `static`.
///
/// ```
/// use bare_left_right::Table;
///
/// static CELSIUS: Table<u16, f32, 100, 4> = Table::new();
///
/// let mut writer = CELSIUS.writer()?;
/// let mut batch = writer.batch();
/// batch.insert(7, 21.5)?;
/// batch.insert(9, 19.0)?;
/// batch.publish();
///
/// let snapshot = CELSIUS.try_read()?;
/// assert_eq!((snapshot.get(&7), snapshot.len()), (Some(&21.5), 2));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Table<K, V, const CAPACITY: usize, const READERS: usize>(
    LeftRight<Map<K, V, CAPACITY>, READERS, Changes<CAPACITY>>,
);

/// The [`Writer`] of a [`Table`].
pub type TableWriter<'a, K, V, const CAPACITY: usize> =
    Writer<'a, Map<K, V, CAPACITY>, Changes<CAPACITY>>;

/// A [`Reader`] of a [`Table`].
pub type TableReader<'a, K, V, const CAPACITY: usize> = Reader<'a, Map<K, V, CAPACITY>>;

impl<K: Clone, V: Clone, const CAPACITY: usize, const READERS: usize>
    Table<K, V, CAPACITY, READERS>
{
    /// An empty table. As a `static` it lands in `.bss`.
    pub const fn new() -> Self {
        Self(LeftRight::from_copies([const { Map::new() }; 2]))
    }

    /// The writer and every reader at once, as [`LeftRight::split`] gives them.
    pub fn split(
        &mut self,
    ) -> (TableWriter<'_, K, V, CAPACITY>, [TableReader<'_, K, V, CAPACITY>; READERS]) {
        self.0.split()
    }
}

impl<K: Clone, V: Clone, const CAPACITY: usize, const READERS: usize> Default
    for Table<K, V, CAPACITY, READERS>
{
    fn default() -> Self {
        Self::new()
    }
}

impl<K, V, const CAPACITY: usize, const READERS: usize> Deref for Table<K, V, CAPACITY, READERS> {
    type Target = LeftRight<Map<K, V, CAPACITY>, READERS, Changes<CAPACITY>>;

    #[inline]
    fn deref(&self) -> &Self::Target {
        &self.0
    }
}
