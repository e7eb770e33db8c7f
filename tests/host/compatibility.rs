//! Programs that were written against earlier releases, and the steps of `docs/upgrading.md`.

use bare_left_right::table::{TableBatch, TableWriter};
use bare_left_right::{Editable, Journal, LeftRight, Table, Writer};

/// Every method of `Writer` that needs a `Clone` value.
macro_rules! an_extension_trait_may_use {
    ($($name:ident),*) => {
        trait Extension {
            $(fn $name(&mut self) -> &'static str { stringify!($name) })*
        }

        impl Extension for TableWriter<'_, u8, u8, 4> {}

        struct NotClone;

        impl Extension for Writer<'_, NotClone> {}

        #[test]
        fn methods_that_need_clone_leave_their_names_free_for_other_values() {
            let table = Table::<u8, u8, 4, 1>::new();
            let cell = LeftRight::<_, 1>::from_copies([NotClone, NotClone]);
            $(
                assert_eq!(table.lock_writer().$name(), stringify!($name));
                assert_eq!(cell.lock_writer().$name(), stringify!($name));
            )*
        }
    };
}

an_extension_trait_may_use!(
    begin,
    try_begin,
    begin_until,
    update,
    try_update,
    update_until,
    update_if_ok,
    update_both,
    try_update_both,
    update_both_until
);

/// The first release asked for `Clone`. The second asked for `Editable`, which does not imply it.
macro_rules! generic_code_may_ask_for {
    ($bound:ident, $test:ident) => {
        #[test]
        fn $test() {
            fn write<T: $bound, J: Journal<T>>(writer: &mut Writer<'_, T, J>, change: fn(&mut T)) {
                writer.begin().publish();
                writer.try_begin().unwrap().publish();
                writer.begin_until(|| true).unwrap().publish();
                writer.update(change);
                writer.try_update(change).unwrap();
                writer.update_until(|| true, change).unwrap();
                writer.update_if_ok(|_| Ok::<(), ()>(())).unwrap();
                Writer::<T, J>::update_both::<()>(writer, change);
                writer.try_update_both(change).unwrap();
                writer.update_both_until(|| true, change).unwrap();
            }
            let cell = LeftRight::<u8, 1>::new(0);
            write(&mut cell.lock_writer(), |value| *value += 1);
            assert_eq!((cell.version(), cell.into_inner()), (10, 6));
        }
    };
}

generic_code_may_ask_for!(Clone, generic_code_may_ask_for_clone);
generic_code_may_ask_for!(Editable, generic_code_may_ask_for_editable);

#[test]
fn a_write_may_come_before_the_type_of_the_value_is_known() {
    let cell = LeftRight::<_, 1>::default();
    cell.lock_writer().update(|_| ());
    let value: String = cell.into_inner();
    assert_eq!(value, "");
}

#[test]
fn from_copies_implies_no_spares_and_copy_suffices_for_new() {
    fn spares_of<T, const READERS: usize, const SPARES: usize>(
        _: LeftRight<T, READERS, (), SPARES>,
    ) -> usize {
        SPARES
    }
    fn generic<T: Copy, const READERS: usize>(value: T) -> [usize; 2] {
        [
            spares_of(LeftRight::<T, READERS>::new(value)),
            spares_of::<T, READERS, _>(LeftRight::from_copies([value; 2])),
        ]
    }
    assert_eq!(generic::<u8, 3>(0), [0, 0]);
}

#[test]
fn a_hidden_method_is_called_through_its_trait() {
    trait Fill {
        fn extend(&mut self, key: u8);
    }

    impl Fill for TableBatch<'_, u8, u8, 4> {
        fn extend(&mut self, key: u8) {
            self.insert(key, 0).unwrap();
        }
    }

    let table = Table::<u8, u8, 4, 1>::new();
    table.lock_writer().with_batch(|batch| Fill::extend(batch, 7));
    assert!(table.try_read().unwrap().contains_key(&7));
}

#[test]
fn four_placeholders_give_a_table_no_spares() {
    let mut table = Table::<_, _, _, _>::new();
    let (mut writer, [mut reader]) = table.split();
    writer.insert(1_u8, 2_u8).unwrap();
    let snapshot: &bare_left_right::table::Map<u8, u8, 4> = &reader.read();
    assert_eq!(snapshot[&1], 2);
}
