//! A cell with two copies: its handles, guards and edits. `tests/host` runs this file on the host as well.

#![cfg_attr(target_os = "none", no_std, no_main)]

#[cfg(target_os = "none")]
bare_left_right_boot::runner_options!("--cores 1");

#[cfg_attr(target_os = "none", embedded_test::tests)]
mod tests {
    use core::fmt::Write;
    use core::mem::forget;

    use bare_left_right::{
        LeftRight, MappedReadGuard, NoFreeSlot, NothingNewer, ReadGuard, WriterTaken,
    };

    fn text(arguments: core::fmt::Arguments<'_>) -> heapless::String<100> {
        let mut text = heapless::String::new();
        text.write_fmt(arguments).unwrap();
        text
    }

    #[test]
    fn a_static_needs_no_initialisation() {
        static CELL: LeftRight<[u64; 8], 4> = LeftRight::new([7; 8]);
        let mut reader = CELL.reader().unwrap();
        let view = reader.read();
        assert_eq!((*view, ReadGuard::version(&view), CELL.version()), ([7; 8], 0, 0));
    }

    #[test]
    fn from_copies_takes_a_type_that_is_not_copy() {
        static CELL: LeftRight<heapless::Vec<u8, 4>, 1> =
            LeftRight::from_copies([const { heapless::Vec::new() }; 2]);
        let mut writer = CELL.writer().unwrap();
        (1..=3).for_each(|item| writer.update(|list| list.push(item).unwrap()));
        assert_eq!(**CELL.try_read().unwrap(), [1, 2, 3]);
    }

    #[test]
    fn the_first_edit_starts_from_what_readers_see() {
        let cell = LeftRight::<u32, 1>::from_copies([1, 2]);
        assert_eq!((*cell.try_read().unwrap(), *cell.writer().unwrap().begin()), (1, 1));
    }

    #[test]
    fn update_runs_once_and_returns_its_result() {
        let cell = LeftRight::<u32, 1>::new(0);
        let mut writer = cell.writer().unwrap();
        let mut runs = 0;
        for round in 1..=3 {
            let before = writer.update(|value| {
                runs += 1;
                core::mem::replace(value, round)
            });
            assert_eq!((before, runs, *writer.published()), (round - 1, round, round));
            assert_eq!(writer.version(), u64::from(round));
        }
    }

    #[test]
    fn an_edit_shows_only_when_published() {
        let cell = LeftRight::<u32, 1>::new(1);
        let mut writer = cell.writer().unwrap();
        let mut edit = writer.begin();
        *edit += 1;
        assert_eq!((*edit, *cell.try_read().unwrap()), (2, 1));
        edit.publish();
        assert_eq!(*cell.try_read().unwrap(), 2);
    }

    #[test]
    fn an_abandoned_edit_is_never_published() {
        let cell = LeftRight::<[u32; 2], 1>::new([0; 2]);
        let mut writer = cell.writer().unwrap();
        writer.begin()[0] = 9;
        writer.update(|pair| pair[1] += 1);
        let mut edit = writer.begin();
        edit[0] = 9;
        #[expect(clippy::forget_non_drop, reason = "must hold whether or not it has a destructor")]
        forget(edit);
        drop(writer);
        cell.writer().unwrap().update_both(|pair| pair[1] += 1);
        assert_eq!((*cell.try_read().unwrap(), cell.version()), ([0, 2], 2));
    }

    #[test]
    fn there_is_one_writer_at_a_time() {
        let cell = LeftRight::<u32, 1>::new(0);
        let mut first = cell.lock_writer();
        first.replace(5);
        assert_eq!(cell.writer().unwrap_err(), WriterTaken);
        let mut polls = 0..3;
        assert_eq!(cell.writer_until(|| polls.next().is_none()).unwrap_err(), WriterTaken);
        assert!(polls.is_empty());
        drop(first);
        let second = cell.writer_until(|| unreachable!()).unwrap();
        assert_eq!((*second.published(), second.version()), (5, 1));
    }

    #[test]
    fn slots_run_out_and_come_back() {
        let cell = LeftRight::<u32, 2>::new(0);
        let mut first = cell.reader().unwrap();
        let view = first.read();
        let second = cell.reader().unwrap();
        assert_eq!(cell.reader().unwrap_err(), NoFreeSlot);
        assert_eq!(cell.try_read().unwrap_err(), NoFreeSlot);
        drop(view);
        assert_eq!(cell.try_read().unwrap_err(), NoFreeSlot, "an idle reader keeps its slot");
        assert_eq!((first.slot(), second.slot()), (0, 1));
        drop(second);
        let borrowed = cell.try_read().unwrap();
        assert_eq!(cell.reader().unwrap_err(), NoFreeSlot);
        drop(borrowed);
        assert_eq!(cell.reader().unwrap().slot(), 1);
    }

    #[test]
    fn try_begin_names_the_reader_in_the_way_at_every_version() {
        let cell = LeftRight::<u64, 3>::new(0);
        let (_idle, mut reader) = (cell.reader().unwrap(), cell.reader().unwrap());
        let mut writer = cell.writer().unwrap();
        for version in 0..4 {
            let view = reader.read();
            writer.try_begin().unwrap().publish();
            let _entered_after_the_flip = cell.try_read().unwrap();
            let blocked = writer.try_begin().unwrap_err();
            assert_eq!((blocked.slot, blocked.version), (1, version));
            drop(view);
            assert!(writer.try_begin().is_ok());
        }
    }

    #[test]
    fn a_borrowed_slot_protects_version_zero() {
        let cell = LeftRight::<u64, 2>::new(0);
        let mut view = cell.try_read().unwrap();
        drop(cell.reader().unwrap());
        assert!(!ReadGuard::refresh(&mut view), "a claim is not a publish");
        let other = LeftRight::<u64, 1>::new(0);
        for (cell_writer, _view) in
            [(cell.writer(), view), (other.writer(), other.try_read().unwrap())]
        {
            let mut writer = cell_writer.unwrap();
            writer.replace(1);
            assert_eq!(writer.try_begin().unwrap_err().version, 0);
        }
    }

    #[test]
    fn refresh_moves_on_and_lets_the_writer_go() {
        let cell = LeftRight::<u64, 1>::new(0);
        let (mut writer, mut reader) = (cell.writer().unwrap(), cell.reader().unwrap());
        let mut view = reader.read();
        for version in 1..4 {
            assert!(!ReadGuard::refresh(&mut view));
            writer.try_replace(version * 10).unwrap();
            assert_eq!(*view, (version - 1) * 10);
            assert!(ReadGuard::refresh(&mut view));
            assert_eq!((*view, ReadGuard::version(&view)), (version * 10, version));
        }
    }

    #[test]
    fn a_forgotten_guard_is_healed_by_the_next_read_or_by_drop() {
        let cell = LeftRight::<u32, 1>::new(0);
        let (mut writer, mut reader) = (cell.writer().unwrap(), cell.reader().unwrap());
        forget(reader.read());
        writer.replace(1);
        assert!(writer.try_begin().is_err());
        forget(reader.read());
        writer.try_replace(2).unwrap();
        assert!(writer.try_begin().is_err());
        drop(reader);
        assert!(writer.try_begin().is_ok());
    }

    #[test]
    fn a_mapped_guard_keeps_its_version() {
        let cell = LeftRight::<(u8, [u8; 3]), 1>::new((1, [2, 3, 4]));
        let whole = ReadGuard::try_map(cell.try_read().unwrap(), |pair| pair.1.get(9)).unwrap_err();
        let list = ReadGuard::try_map(whole, |pair| Some(&pair.1)).unwrap();
        let tail = MappedReadGuard::map(list, |list| &list[1..]);
        let tail = MappedReadGuard::try_map(tail, |tail| tail.get(9)).unwrap_err();
        let last = MappedReadGuard::try_map(tail, <[u8]>::last).unwrap();
        let mut writer = cell.writer().unwrap();
        writer.replace((0, [0; 3]));
        assert!(writer.try_begin().is_err());
        assert_eq!((*last, MappedReadGuard::version(&last)), (4, 0));
        drop(last);
        assert_eq!(*ReadGuard::map(cell.try_read().unwrap(), |pair| &pair.0), 0);
    }

    #[test]
    fn a_reader_can_ask_for_a_newer_version() {
        let cell = LeftRight::<u32, 1>::new(0);
        let reader = cell.reader().unwrap();
        assert!(!reader.has_newer(0));
        assert_eq!(reader.wait_for_newer_until(0, || true), Err(NothingNewer));
        cell.writer().unwrap().replace(1);
        assert!(reader.has_newer(0) && !reader.has_newer(1));
        reader.wait_for_newer(0);
        assert_eq!(reader.wait_for_newer_until(0, || true), Ok(()));
    }

    #[test]
    fn exclusive_access_reclaims_forgotten_handles() {
        let mut cell = LeftRight::<u32, 2>::default();
        forget((cell.writer(), cell.reader(), cell.try_read()));
        let (mut writer, [mut first, second]) = cell.split();
        writer.update_both(|value| *value += 1);
        assert_eq!((*first.read(), second.slot()), (1, 1));
        drop((writer, first, second));
        *cell.get_mut() += 10;
        cell.writer().unwrap().update_both(|value| *value += 100);
        assert_eq!(cell.into_inner(), 111);
    }

    #[test]
    fn the_size_is_two_copies_and_a_few_lines() {
        assert_eq!(size_of::<LeftRight<u8, 1>>(), (2 + 3) * 128);
        assert_eq!(size_of::<LeftRight<[u8; 129], 4>>(), (4 + 6) * 128);
        assert_eq!(align_of::<LeftRight<u8, 1>>(), 128);
    }

    #[test]
    fn handles_and_errors_describe_themselves() {
        let cell = LeftRight::<u32, 1>::from(5);
        let (mut writer, view) = (cell.writer().unwrap(), cell.try_read().unwrap());
        writer.replace(6);
        assert_eq!(
            text(format_args!("{cell:?} {view:?} {view}")),
            "LeftRight { version: 1, .. } 5 5"
        );
        let blocked = writer.try_update(|_| ()).unwrap_err();
        assert_eq!(text(format_args!("{blocked}")), "the reader in slot 0 still holds version 0");
        assert_eq!(text(format_args!("{blocked:?}")), "Blocked { slot: 0, version: 0, .. }");
    }
}
