//! `Debug` and `defmt::Format` for handles, guards and errors, kept in step here.

use core::fmt::{self, Debug, Formatter};

use crate::table::{Map, Table};
use crate::{Batch, Edit, LeftRight, MappedReadGuard, ReadGuard, Reader, Writer};

/// A guard prints as the value that it leads to.
macro_rules! as_its_value {
    ($guard:ident $(, $relaxed:tt $sized:ident)?) => {
        impl<T: Debug $(+ $relaxed $sized)?> Debug for $guard<'_, T> {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                T::fmt(self, f)
            }
        }

        impl<T: fmt::Display $(+ $relaxed $sized)?> fmt::Display for $guard<'_, T> {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                T::fmt(self, f)
            }
        }

        #[cfg(feature = "defmt")]
        impl<T: defmt::Format $(+ $relaxed $sized)?> defmt::Format for $guard<'_, T> {
            fn format(&self, f: defmt::Formatter<'_>) {
                defmt::write!(f, "{}", &**self);
            }
        }
    };
}

as_its_value!(ReadGuard);
as_its_value!(Edit);
as_its_value!(MappedReadGuard, ?Sized);

// A cell prints no value: that would take a slot, and could make a real reader fail.
impl<T, const READERS: usize, J> Debug for LeftRight<T, READERS, J> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("LeftRight").field("version", &self.version()).finish_non_exhaustive()
    }
}

impl<K, V, const CAPACITY: usize, const READERS: usize> Debug for Table<K, V, CAPACITY, READERS> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Table").field("version", &self.version()).finish_non_exhaustive()
    }
}

impl<T> Debug for Reader<'_, T> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reader").field("slot", &self.slot()).finish_non_exhaustive()
    }
}

impl<T, J> Debug for Writer<'_, T, J> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Writer").field("version", &self.version()).finish_non_exhaustive()
    }
}

impl<T, J: crate::Batching<T>> Debug for Batch<'_, T, J> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_struct("Batch").finish_non_exhaustive()
    }
}

impl<K: Debug, V: Debug, const CAPACITY: usize> Debug for Map<K, V, CAPACITY> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

#[cfg(feature = "defmt")]
mod with_defmt {
    use defmt::{Format, Formatter, write};

    use super::{Batch, LeftRight, Map, Reader, Table, Writer};
    use crate::{Batching, Blocked, LogFull, TableFull};

    impl<T, const READERS: usize, J> Format for LeftRight<T, READERS, J> {
        fn format(&self, f: Formatter<'_>) {
            write!(f, "LeftRight {{ version: {=u64}, .. }}", self.version());
        }
    }

    impl<K, V, const CAPACITY: usize, const READERS: usize> Format for Table<K, V, CAPACITY, READERS> {
        fn format(&self, f: Formatter<'_>) {
            write!(f, "Table {{ version: {=u64}, .. }}", self.version());
        }
    }

    impl<T> Format for Reader<'_, T> {
        fn format(&self, f: Formatter<'_>) {
            write!(f, "Reader {{ slot: {=usize}, .. }}", self.slot());
        }
    }

    impl<T, J> Format for Writer<'_, T, J> {
        fn format(&self, f: Formatter<'_>) {
            write!(f, "Writer {{ version: {=u64}, .. }}", self.version());
        }
    }

    impl<T, J: Batching<T>> Format for Batch<'_, T, J> {
        fn format(&self, f: Formatter<'_>) {
            write!(f, "Batch {{ .. }}");
        }
    }

    impl<K: Format, V: Format, const CAPACITY: usize> Format for Map<K, V, CAPACITY> {
        fn format(&self, f: Formatter<'_>) {
            write!(f, "{{");
            for (position, (key, value)) in self.iter().enumerate() {
                write!(f, "{=str}{}: {}", if position == 0 { "" } else { ", " }, key, value);
            }
            write!(f, "}}");
        }
    }

    impl<V> Format for Blocked<V> {
        fn format(&self, f: Formatter<'_>) {
            write!(f, "Blocked {{ slot: {=usize}, version: {=u64}, .. }}", self.slot, self.version);
        }
    }

    impl<O> Format for LogFull<O> {
        fn format(&self, f: Formatter<'_>) {
            write!(f, "LogFull(..)");
        }
    }

    impl<K, V> Format for TableFull<K, V> {
        fn format(&self, f: Formatter<'_>) {
            write!(f, "TableFull {{ .. }}");
        }
    }
}
