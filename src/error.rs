//! Why a call was refused. An error that carries the caller's value never prints it, so that
//! `unwrap` and `?` work whatever the value is.

use core::error::Error;
use core::fmt::{self, Debug, Display, Formatter};
use core::iter::{Chain, Once, once};

/// Another [`Writer`](crate::Writer) exists, or a core is queued to become the next.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct WriterTaken;

impl Display for WriterTaken {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("another writer exists")
    }
}

impl Error for WriterTaken {}

/// Every reader slot belongs to a [`Reader`](crate::Reader) or to a guard from `try_read`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct NoFreeSlot;

impl Display for NoFreeSlot {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("every reader slot is taken: drop a reader or raise READERS")
    }
}

impl Error for NoFreeSlot {}

/// The deadline expired before a newer version was published.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct NothingNewer;

impl Display for NothingNewer {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("no newer version was published in time")
    }
}

impl Error for NothingNewer {}

/// The deadline expired before the condition was true.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct TimedOut;

impl Display for TimedOut {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("the condition did not come true in time")
    }
}

impl Error for TimedOut {}

/// As many tasks already wait on the [`Bell`](crate::Bell) as it has slots for.
#[cfg(feature = "async")]
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
pub struct TooManyTasks;

#[cfg(feature = "async")]
impl Display for TooManyTasks {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("the bell has no slot for another waiting task: raise TASKS")
    }
}

#[cfg(feature = "async")]
impl Error for TooManyTasks {}

/// The two copies differ: they began unequal, or a write that ran on both was not deterministic.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "defmt", derive(defmt::Format))]
#[non_exhaustive]
pub struct Drifted {
    /// The version at which they were compared.
    pub version: u64,
}

impl Display for Drifted {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "the two copies differ at version {}", self.version)
    }
}

impl Error for Drifted {}

/// A reader is in the way of a write. Nothing was changed, and the writer stays usable.
#[derive(Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub struct Blocked<V = ()> {
    /// That reader's slot, as [`Reader::slot`](crate::Reader::slot) gives it. With spares, it is
    /// the reader of the oldest version.
    pub slot: usize,
    /// The version that was current when its read began, or when it last refreshed.
    pub version: u64,
    /// The value or the closure that the write was given, unused.
    pub value: V,
}

impl<V> Blocked<V> {
    /// Drops the value, so that errors from different writes have one type.
    pub fn without_value(self) -> Blocked {
        self.with_value(())
    }

    pub(crate) fn with_value<W>(self, value: W) -> Blocked<W> {
        Blocked { slot: self.slot, version: self.version, value }
    }
}

impl<V> Debug for Blocked<V> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Blocked")
            .field("slot", &self.slot)
            .field("version", &self.version)
            .finish_non_exhaustive()
    }
}

impl<V> Display for Blocked<V> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "the reader in slot {} still holds version {}", self.slot, self.version)
    }
}

impl<V> Error for Blocked<V> {}

/// The batch has as many operations as the [`Log`](crate::Log) holds. Here is the new one back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct LogFull<O>(pub O);

impl<O> Debug for LogFull<O> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("LogFull(..)")
    }
}

impl<O> Display for LogFull<O> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("the operation log is full: publish this batch and start another")
    }
}

impl<O> Error for LogFull<O> {}

/// The [`Table`](crate::Table) has no room for a new key. Here are the key and the value back.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct TableFull<K, V> {
    /// The key that was not inserted.
    pub key: K,
    /// Its value.
    pub value: V,
}

impl<K, V> Debug for TableFull<K, V> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("TableFull { .. }")
    }
}

impl<K, V> Display for TableFull<K, V> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("the table is full: remove an entry or raise CAPACITY")
    }
}

impl<K, V> Error for TableFull<K, V> {}

/// The [`Table`](crate::Table) filled up during an `extend`. Here is all that was not inserted.
#[derive(Clone)]
pub struct Leftovers<K, V, I> {
    /// The first key that found no room.
    pub key: K,
    /// Its value.
    pub value: V,
    /// The entries after it, which were not looked at.
    pub rest: I,
}

impl<K, V, I: Iterator<Item = (K, V)>> IntoIterator for Leftovers<K, V, I> {
    type Item = (K, V);
    type IntoIter = Chain<Once<(K, V)>, I>;

    fn into_iter(self) -> Self::IntoIter {
        once((self.key, self.value)).chain(self.rest)
    }
}

impl<K, V, I> Debug for Leftovers<K, V, I> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("Leftovers { .. }")
    }
}

impl<K, V, I> Display for Leftovers<K, V, I> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        Display::fmt(&TableFull { key: (), value: () }, f)
    }
}

impl<K, V, I> Error for Leftovers<K, V, I> {}
