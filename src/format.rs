//! `Debug` and `defmt::Format` for handles, guards and errors, kept in step here.

use core::fmt::{self, Debug, Formatter};

use crate::table::{Entry, IterMut, Map, OccupiedEntry, Table, VacantEntry};
use crate::{
    Batch, Batching, Bell, Cursor, Edit, History, HistoryWriter, LeftRight, MappedReadGuard,
    ReadGuard, Reader, Turn, Writer,
};

/// A guard prints as the value that it leads to.
macro_rules! as_its_value {
    ([$($generics:tt)*] $guard:ty) => {
        impl<$($generics)*> Debug for $guard where T: Debug {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                T::fmt(self, f)
            }
        }

        impl<$($generics)*> fmt::Display for $guard where T: fmt::Display {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                T::fmt(self, f)
            }
        }

        #[cfg(feature = "defmt")]
        impl<$($generics)*> defmt::Format for $guard where T: defmt::Format {
            fn format(&self, f: defmt::Formatter<'_>) {
                defmt::write!(f, "{}", &**self);
            }
        }
    };
}

as_its_value!([T, const SPARES: usize] ReadGuard<'_, T, SPARES>);
as_its_value!([T, const SPARES: usize] Edit<'_, T, SPARES>);
as_its_value!([T: ?Sized] MappedReadGuard<'_, T>);

/// A handle prints as its name and at most one number. `defmt` needs its whole text as a literal.
macro_rules! as_its_name {
    ([$($generics:tt)*] $name:ident <$($argument:tt),*>, $text:literal $(, $field:ident)?) => {
        impl<$($generics)*> Debug for $name<$($argument),*> {
            fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
                f.debug_struct(stringify!($name))
                    $(.field(stringify!($field), &self.$field()))?
                    .finish_non_exhaustive()
            }
        }

        #[cfg(feature = "defmt")]
        impl<$($generics)*> defmt::Format for $name<$($argument),*> {
            fn format(&self, f: defmt::Formatter<'_>) {
                defmt::write!(f, $text $(, self.$field())?);
            }
        }
    };
}

// A cell prints no value: that would take a slot, and could make a real reader fail.
as_its_name!([T, const R: usize, J, const S: usize] LeftRight<T, R, J, S>,
    "LeftRight {{ version: {=u64}, .. }}", version);
as_its_name!([K, V, const C: usize, const R: usize, const S: usize] Table<K, V, C, R, S>,
    "Table {{ version: {=u64}, .. }}", version);
as_its_name!([T, const S: usize] Reader<'_, T, S>, "Reader {{ slot: {=usize}, .. }}", slot);
as_its_name!([T, J, const S: usize] Writer<'_, T, J, S>,
    "Writer {{ version: {=u64}, .. }}", version);
as_its_name!([T, J, const S: usize] Turn<'_, T, J, S>, "Turn {{ .. }}");
as_its_name!([T, J: Batching<T>, const S: usize] Batch<'_, T, J, S>, "Batch {{ .. }}");
as_its_name!([K, V, const C: usize] Entry<'_, K, V, C>, "Entry {{ .. }}");
as_its_name!([K, V, const C: usize] OccupiedEntry<'_, K, V, C>, "OccupiedEntry {{ .. }}");
as_its_name!([K, V, const C: usize] VacantEntry<'_, K, V, C>, "VacantEntry {{ .. }}");
as_its_name!([K, V, const C: usize] IterMut<'_, K, V, C>, "IterMut {{ .. }}");
as_its_name!([T: Copy, const D: usize] History<T, D>, "History {{ pushed: {=u64}, .. }}", pushed);
as_its_name!([T: Copy, const D: usize] HistoryWriter<'_, T, D>,
    "HistoryWriter {{ pushed: {=u64}, .. }}", pushed);
as_its_name!([T: Copy, const D: usize] Cursor<'_, T, D>, "Cursor {{ missed: {=u64}, .. }}", missed);
as_its_name!([const TASKS: usize] Bell<TASKS>, "Bell {{ .. }}");

#[cfg(feature = "async")]
mod with_async {
    use super::{Debug, Formatter, fmt};
    use crate::{Follower, NewerThan};

    as_its_name!([T, const S: usize] Follower<'_, T, S>, "Follower {{ seen: {=u64}, .. }}", seen);
    as_its_name!([T, const S: usize] NewerThan<'_, '_, T, S>, "NewerThan {{ .. }}");
}

#[cfg(feature = "shared")]
mod with_shared {
    use super::{Debug, Formatter, fmt};
    use crate::shared::{SharedCursor, SharedReader, SharedWriter};

    as_its_name!([T, const D: usize] SharedWriter<'_, T, D>, "SharedWriter {{ .. }}");
    as_its_name!([T, const D: usize] SharedReader<'_, T, D>, "SharedReader {{ .. }}");
    as_its_name!([T, const D: usize] SharedCursor<'_, T, D>, "SharedCursor {{ .. }}");
}

impl<K: Debug, V: Debug, const CAPACITY: usize> Debug for Map<K, V, CAPACITY> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self).finish()
    }
}

#[cfg(feature = "defmt")]
mod with_defmt {
    use defmt::{Format, Formatter, write};

    use super::Map;
    use crate::{Blocked, Leftovers, LogFull, TableFull};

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

    impl<K, V, I> Format for Leftovers<K, V, I> {
        fn format(&self, f: Formatter<'_>) {
            write!(f, "Leftovers {{ .. }}");
        }
    }
}
