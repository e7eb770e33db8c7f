//! What a table costs in clones and in RAM. The larger tables are made in place, because
//! unoptimised, `new` would put them on the stack several times.

#[cfg_attr(target_os = "none", embedded_test::tests)]
mod tests {
    use core::cell::Cell;
    use core::mem::MaybeUninit;

    use bare_left_right::Table;

    /// Counts its clones.
    #[derive(PartialEq)]
    struct Costly<'a>(u32, &'a Cell<u32>);

    impl Clone for Costly<'_> {
        fn clone(&self) -> Self {
            self.1.set(self.1.get() + 1);
            Self(self.0, self.1)
        }
    }

    #[test]
    fn a_change_to_a_table_costs_the_entries_that_it_touches() {
        let clones = Cell::new(0);
        let table = Table::<u32, Costly<'_>, 20, 1>::new();
        let mut writer = table.writer().unwrap();
        macro_rules! cost {
            ($change:expr) => {{
                writer.with_batch($change);
                clones.set(0);
                writer.with_batch(|_| ());
                clones.get()
            }};
        }
        let entries = (0..20).map(|key| (key, Costly(key, &clones)));
        assert_eq!(cost!(|batch| batch.extend(entries).unwrap()), 20);
        assert_eq!(cost!(|batch| batch[&1].0 += batch[&2].0), 1);
        assert_eq!(cost!(|batch| assert_eq!(batch.entry(3).key(), &3)), 0);
        assert_eq!(cost!(|batch| _ = batch.entry(3).and_modify(|value| value.0 += 1)), 1);
        assert_eq!(cost!(|batch| batch.values_mut().take(2).for_each(|value| value.0 += 1)), 2);
        assert_eq!(cost!(|batch| batch.iter_mut().nth(10).unwrap().1.0 += 1), 1);
        assert_eq!(cost!(|batch| batch.retain(|&key, _| key != 5)), 1);
        assert_eq!(cost!(|batch| batch.retain_mut(|_, _| true)), 19);
    }

    #[test]
    fn a_table_catches_up_at_the_cost_of_the_entries_that_differ() {
        let clones = Cell::new(0);
        let mut place = const { MaybeUninit::uninit() };
        let table = &*Table::<u32, Costly<'_>, 64, 2, 2>::init_in_place(&mut place);
        let (mut writer, mut reader) = (table.writer().unwrap(), table.reader().unwrap());
        writer.batch_if_ok(|all| all.extend((0..64).map(|key| (key, Costly(0, &clones))))).unwrap();
        let mut cost_of_setting = |key, value| {
            clones.set(0);
            writer.try_turn().unwrap().insert(key, Costly(value, &clones)).unwrap();
            clones.get()
        };
        assert_eq!(
            [1, 2, 3].map(|value| cost_of_setting(0, value)),
            [64; 3],
            "each copy was empty"
        );

        // Each of the three hidden copies has missed three writes, or two while a guard holds one.
        (0..3).for_each(|value| _ = cost_of_setting(value, value));
        (3..1000).for_each(|value| assert_eq!(cost_of_setting(value % 64, value), 3));
        let slow = reader.read();
        (0..1000).for_each(|value| assert!(cost_of_setting(value % 8, value) <= 3));
        assert_eq!(slow[&0].0, 960);
        drop(slow);

        // The copy that it held has missed 1,000 writes, to eight entries. One write pays for those.
        let mut costs = [0, 1, 2, 3, 4, 5].map(|key| cost_of_setting(key, 0));
        costs.sort_unstable();
        assert!(costs[5] == 8 && costs[4] <= 3, "{costs:?}");
        let latest = table.try_read().unwrap();
        assert_eq!([5, 6, 7, 8].map(|key| latest[&key].0), [0, 998, 999, 968]);
    }

    #[test]
    fn no_write_pays_for_the_size_or_the_age_of_a_table() {
        let clones = Cell::new(0);
        let mut place = const { MaybeUninit::uninit() };
        let table = &*Table::<u32, Costly<'_>, 64, 3, 3>::init_in_place(&mut place);
        let mut guards = [None, None, None];
        for round in 0..2000 {
            // No guard at first, and then three that each last three writes.
            if round >= 400 {
                let guard = &mut guards[round as usize % 3];
                drop(guard.take());
                *guard = table.try_read().ok();
            }
            clones.set(0);
            table.writer().unwrap().insert(round % 64, Costly(round, &clones)).unwrap();
            assert!(clones.get() <= 4, "write {round} made {} clones", clones.get());
        }
    }

    #[test]
    fn a_turn_that_goes_unused_skips_no_copy() {
        let clones = Cell::new(0);
        let mut place = const { MaybeUninit::uninit() };
        let table = &*Table::<u32, Costly<'_>, 64, 1, 1>::init_in_place(&mut place);
        let mut writer = table.writer().unwrap();
        for key in 0..64 {
            _ = writer.try_turn().unwrap();
            writer.insert(key, Costly(key, &clones)).unwrap();
        }
        for key in 0..3 {
            clones.set(0);
            writer.insert(key, Costly(0, &clones)).unwrap();
            assert_eq!(clones.get(), 2);
        }
    }

    /// Counts the clones of it that exist.
    struct Shared<'a>(&'a Cell<u32>);

    impl<'a> Shared<'a> {
        fn new(count: &'a Cell<u32>) -> Self {
            count.set(count.get() + 1);
            Self(count)
        }
    }

    impl Clone for Shared<'_> {
        fn clone(&self) -> Self {
            Self::new(self.0)
        }
    }

    impl Drop for Shared<'_> {
        fn drop(&mut self) {
            self.0.set(self.0.get() - 1);
        }
    }

    #[test]
    fn catching_up_drops_removed_values_in_every_copy_that_is_not_held() {
        fn with<const SPARES: usize>() {
            let alive = Cell::new(0);
            let table = Table::<u8, Shared<'_>, 4, 3, SPARES>::new();
            let mut writer = table.writer().unwrap();
            writer.insert(1, Shared::new(&alive)).unwrap();
            assert!(writer.catch_up_free_copies());
            assert_eq!(alive.get() as usize, SPARES + 2);

            let held = table.try_read().unwrap();
            writer.remove(&1);
            assert!(!writer.catch_up_free_copies());
            assert_eq!((alive.get(), held.len()), (1, 1));
            drop(held);
            assert!(writer.catch_up_free_copies());
            assert_eq!((alive.get(), writer.version()), (0, 2));

            let _held = table.try_read().unwrap();
            writer.batch().publish();
            assert!(writer.catch_up_free_copies(), "the held copy has missed nothing");
        }
        with::<0>();
        with::<1>();
        with::<3>();
    }

    #[test]
    fn the_size_is_as_documented() {
        fn table<V, const CAPACITY: usize, const READERS: usize, const SPARES: usize>() {
            let least =
                CAPACITY * ((SPARES + 2) * (size_of::<(u32, V)>() + 13) - 5) + 128 * READERS;
            let size = size_of::<Table<u32, V, CAPACITY, READERS, SPARES>>();
            assert!((least..=least + 160 * (SPARES + 2) + 256).contains(&size), "{size} bytes");
        }
        assert_eq!(size_of::<Table<u32, u8, 256, 4>>(), 10_496);
        table::<u8, 256, 4, 0>();
        table::<u64, 1, 1, 0>();
        table::<u64, 1000, 3, 3>();
        table::<[u8; 100], 7, 250, 250>();
    }
}
