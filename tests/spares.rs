//! Cells with spare copies, on one core. The host tests run this file as well.

#![cfg_attr(target_os = "none", no_std, no_main)]

#[cfg(target_os = "none")]
bare_left_right_boot::runner_options!("--cores 1");

#[cfg_attr(target_os = "none", embedded_test::tests)]
mod tests {
    use core::cell::Cell;
    use core::mem::forget;

    use bare_left_right::{
        LeftRight, MappedReadGuard, ReadGuard, Table, WaitFree, WaitFreeGuard, WaitFreeReader,
        WaitFreeWriter,
    };

    /// Each reader holds a version of its own, in a cell whose value starts with its version.
    fn every_reader_gets_stuck<const WORDS: usize, const READERS: usize>(
        cell: &WaitFree<[u64; WORDS], READERS>,
    ) {
        let mut writer = cell.writer().unwrap();
        let mut publish = || writer.try_update(|words| *words = [words[0] + 1; WORDS]).unwrap();
        let mut stuck: [_; READERS] = core::array::from_fn(|_| {
            publish();
            cell.try_read().unwrap()
        });
        for round in 0..3 {
            (0..2 * READERS + 3).for_each(|_| publish());
            for view in &stuck {
                assert_eq!(**view, [ReadGuard::version(view); WORDS]);
            }
            let view = &mut stuck[round % READERS];
            assert!(ReadGuard::refresh(view) && !ReadGuard::refresh(view));
            assert_eq!(**view, [cell.version(); WORDS]);
        }
    }

    #[test]
    fn no_write_is_refused_with_every_reader_stuck() {
        // Each side of every step in the version word's layout and in the list of free copies.
        macro_rules! with {
            ($($words:literal x $readers:literal),*) => {$({
                static CELL: WaitFree<[u64; $words], $readers> = WaitFree::new([0; $words]);
                every_reader_gets_stuck(&CELL);
            })*};
        }
        with!(1 x 1, 2 x 3, 40 x 3, 16 x 30, 17 x 30, 1 x 31, 1 x 62, 1 x 63, 40 x 127, 1 x 253);
    }

    #[test]
    fn a_forgotten_guard_costs_only_its_spare() {
        let cell = WaitFree::<u32, 2>::new(0);
        let (mut writer, mut reader) = (cell.writer().unwrap(), cell.reader().unwrap());
        forget(cell.try_read().unwrap());
        for value in 1..20 {
            writer.try_replace(value).unwrap();
            if value % 5 == 1 {
                let view = reader.read();
                assert_eq!(*view, value);
                forget(view);
            }
        }
    }

    #[test]
    fn with_too_few_spares_the_oldest_reader_is_named_and_any_may_leave() {
        let cell = LeftRight::<u64, 3, (), 1>::new(0);
        let mut writer = cell.writer().unwrap();
        let mut readers = [(); 3].map(|()| cell.reader().unwrap());
        let [first, second, third] = &mut readers;
        let (oldest, same_copy) = (second.read(), third.read());
        (1..=5).for_each(|value| writer.try_replace(value).unwrap());
        let mut newer = Some(first.read());
        writer.try_replace(6).unwrap();

        let blocked = writer.try_replace(7).unwrap_err();
        assert_eq!((blocked.slot, blocked.version, blocked.value), (1, 0, 7));
        writer.replace_until(|| newer.take().is_none(), 7).unwrap();
        assert_eq!((*oldest, *same_copy, *writer.published()), (0, 0, 7));
    }

    #[test]
    fn a_borrowed_slot_protects_version_zero() {
        let cell = WaitFree::<u64, 2>::new(7);
        let mut view = cell.try_read().unwrap();
        assert!(!ReadGuard::refresh(&mut view));
        drop(cell.reader().unwrap());
        assert!(!ReadGuard::refresh(&mut view), "a claim is not a publish");
        (0..9).for_each(|value| cell.lock_writer().replace(value));
        assert_eq!((*view, ReadGuard::version(&view)), (7, 0));
    }

    #[test]
    fn versions_waits_and_mapped_guards_follow_the_publishes() {
        let cell = WaitFree::<(u8, u8), 2>::new((0, 0));
        let mut reader = cell.reader().unwrap();
        for version in 1..=6 {
            assert!(reader.wait_for_newer_until(version - 1, || true).is_err());
            cell.lock_writer().update(|pair| pair.1 += 1);
            reader.wait_for_newer(version - 1);
            assert!(!reader.has_newer(version));
        }
        let part = ReadGuard::map(reader.read(), |pair| &pair.1);
        (0..9).for_each(|_| cell.lock_writer().replace((0, 0)));
        assert_eq!((*part, MappedReadGuard::version(&part), cell.version()), (6, 6, 15));
        let text: heapless::String<80> = heapless::format!("{cell:?} {part}").unwrap();
        assert_eq!(text, "LeftRight { version: 15, .. } 6");
    }

    #[test]
    fn exclusive_access_finds_the_visible_copy() {
        for publishes in 0..6 {
            let mut cell = WaitFree::<u32, 2>::default();
            (0..publishes).for_each(|_| cell.lock_writer().update(|value| *value += 1));
            forget((cell.writer(), cell.reader(), cell.try_read()));
            *cell.get_mut() += 10;
            let (mut writer, [mut first, second]) = cell.split();
            assert_eq!((*first.read(), second.slot()), (publishes + 10, 1));
            writer.update(|value| *value += 100);
            drop((writer, first, second));
            assert_eq!(cell.into_inner(), publishes + 110);
        }
    }

    #[test]
    fn a_static_holds_a_type_that_is_not_copy() {
        type List = heapless::Vec<u8, 8>;
        static CELL: WaitFree<List, 1> =
            WaitFree::with_spares([const { List::new() }; 2], [const { List::new() }; _]);
        let mut writer = CELL.writer().unwrap();
        for item in 1..=5 {
            writer.begin().push(99).unwrap();
            writer.update(|list| list.push(item).unwrap());
        }
        assert_eq!(**CELL.try_read().unwrap(), [1, 2, 3, 4, 5]);
    }

    #[test]
    fn values_of_no_size_and_of_great_alignment_work() {
        #[derive(Clone, Copy)]
        #[repr(align(512))]
        struct Aligned(u32);
        let (unit, aligned) = (WaitFree::<(), 2>::new(()), WaitFree::<_, 2>::new(Aligned(0)));
        let (_first, mut reader) = (aligned.reader().unwrap(), aligned.reader().unwrap());
        for version in 1..9 {
            unit.lock_writer().replace(());
            aligned.lock_writer().update(|value| value.0 += 1);
            assert_eq!(ReadGuard::version(&unit.try_read().unwrap()), u64::from(version));
            let view = reader.read();
            assert_eq!((view.0, (&raw const *view).addr() % 512), (version, 0));
        }
        assert_eq!(reader.slot(), 1);
    }

    #[test]
    fn the_size_is_as_documented() {
        assert_eq!(size_of::<WaitFree<u8, 3>>(), (5 + 5) * 128);
        assert_eq!(size_of::<LeftRight<[u8; 129], 8, (), 1>>(), (2 * 3 + 10) * 128);
        assert_eq!(size_of::<WaitFree<u8, 11>>(), (13 + 13) * 128);
        assert_eq!(size_of::<WaitFree<u8, 12>>(), (14 + 14 + 1) * 128);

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
    fn a_table_catches_up_at_the_cost_of_the_entries_that_differ() {
        let clones = Cell::new(0);
        let table = Table::<u32, Costly<'_>, 64, 2, 2>::new();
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
        let table = Table::<u32, Costly<'_>, 64, 3, 3>::new();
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
        }
        with::<0>();
        with::<1>();
        with::<3>();
    }

    #[test]
    fn the_aliases_name_the_handles_of_a_wait_free() {
        let cell = WaitFree::<u8, 2>::new(0);
        let mut writer: WaitFreeWriter<'_, u8, 2> = cell.writer().unwrap();
        let mut reader: WaitFreeReader<'_, u8, 2> = cell.reader().unwrap();
        writer.replace(5);
        let guard: WaitFreeGuard<'_, u8, 2> = reader.read();
        assert_eq!((*guard, ReadGuard::slot(&guard)), (5, 0));
        assert_eq!(ReadGuard::slot(&cell.try_read().unwrap()), 1);
    }
}
