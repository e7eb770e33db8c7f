//! Cells with spare copies, on one core. The host tests run this file as well.

#![cfg_attr(target_os = "none", no_std, no_main)]

#[cfg(target_os = "none")]
bare_left_right_boot::runner_options!("--cores 1");

#[cfg_attr(target_os = "none", embedded_test::tests)]
mod tests {
    use core::mem::forget;

    use bare_left_right::{
        LeftRight, MappedReadGuard, ReadGuard, WaitFree, WaitFreeGuard, WaitFreeReader,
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
