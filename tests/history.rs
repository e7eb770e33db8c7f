//! Histories, bells and waiting on a predicate, on one core. `tests/host` runs this file too.

#![cfg_attr(target_os = "none", no_std, no_main)]

#[cfg(target_os = "none")]
bare_left_right_boot::runner_options!("--cores 1");

#[cfg_attr(target_os = "none", embedded_test::tests)]
mod tests {
    use core::fmt::Debug;

    use bare_left_right::TryNextError::{Empty, Missed};
    use bare_left_right::{Bell, History, LatestError, ReadGuard, TimedOut, WaitFree, WriterTaken};

    fn push<T: Copy, const DEPTH: usize>(
        history: &History<T, DEPTH>,
        values: impl IntoIterator<Item = T>,
    ) {
        let mut writer = history.writer().unwrap();
        values.into_iter().for_each(|value| writer.push(value));
    }

    #[test]
    fn a_new_history_is_empty() {
        static HISTORY: History<u32, 3> = History::new();
        let mut cursor = HISTORY.cursor();
        assert_eq!(HISTORY.latest(), Err(LatestError::Empty));
        assert_eq!(
            (cursor.has_next(), cursor.try_next(), HISTORY.pushed()),
            (false, Err(Empty), 0)
        );
    }

    #[test]
    fn a_killed_tasks_writer_can_be_taken_back() {
        let history = History::<u8, 2>::new();
        let mut killed = history.writer().unwrap();
        killed.push(1);
        core::mem::forget(killed);
        assert!(history.writer().is_err());
        // SAFETY: the writer was forgotten, on this core.
        unsafe { history.reclaim_writer() }.push(2);
        history.writer().unwrap().push(3);
        assert!(history.cursor().drain().eq([2, 3]));
    }

    #[test]
    fn there_is_one_writer_at_a_time_and_the_next_goes_on() {
        let history = History::<u8, 2>::new();
        let mut first = history.writer().unwrap();
        first.push(1);
        assert_eq!(history.writer().unwrap_err(), WriterTaken);
        drop(first);
        push(&history, [2, 3]);
        assert_eq!(history.writer().unwrap().pushed(), 3);
        assert!(history.cursor().drain().eq([2, 3]));
    }

    #[test]
    fn each_cursor_gets_every_value_or_the_size_of_the_gap() {
        let history = History::<u64, 3>::new();
        let (mut quick, mut slow) = (history.cursor(), history.cursor());
        for value in 1..=10 {
            push(&history, [value]);
            assert_eq!([quick.try_next(), quick.try_next()], [Ok(value), Err(Empty)]);
        }
        let results = [(); 5].map(|()| slow.try_next());
        assert_eq!(results, [Err(Missed(7)), Ok(8), Ok(9), Ok(10), Err(Empty)]);
        assert_eq!((quick.missed(), slow.missed()), (0, 7));
    }

    #[test]
    fn a_cursor_starts_at_either_end() {
        let history = History::<u64, 3>::new();
        push(&history, 1..=5);
        let (mut oldest, mut newest) = (history.cursor(), history.cursor_from_now());
        assert_eq!((oldest.try_next(), newest.try_next()), (Ok(3), Err(Empty)));
        push(&history, [6]);
        assert_eq!((newest.try_next(), newest.missed(), oldest.missed()), (Ok(6), 0, 0));
    }

    #[test]
    fn a_late_cursor_from_the_start_accounts_for_every_push() {
        let history = History::<u64, 4>::new();
        push(&history, 0..10);
        let (mut late, mut oldest) = (history.cursor_from_start(), history.cursor());
        assert_eq!((late.backlog(), oldest.backlog()), (10, 4));
        assert_eq!((late.try_next(), late.backlog()), (Err(Missed(6)), 4));
        assert!(late.drain().eq(6..10) && oldest.drain().eq(6..10));
        assert_eq!((late.missed(), late.backlog(), oldest.missed()), (6, 0, 0));
    }

    #[test]
    fn a_value_that_was_peeked_at_is_next_for_every_call_whatever_is_pushed() {
        let history = History::<u64, 2>::new();
        let mut cursor = history.cursor();
        assert_eq!(cursor.peek(), Err(Empty));
        push(&history, [1]);
        assert_eq!(cursor.peek(), Ok(&1));
        push(&history, 2..=9);
        assert_eq!((cursor.backlog(), cursor.peek()), (9, Ok(&1)));
        assert_eq!(cursor.clone().try_next(), Ok(1));
        assert_eq!(cursor.clone().try_next_ref(), Ok(&1));
        assert!(cursor.drain().eq([1, 8, 9]));
    }

    #[test]
    fn a_for_loop_drains_all_that_waits_and_keeps_the_count() {
        let history = History::<u64, 2>::new();
        let mut cursor = history.cursor();
        push(&history, 1..=5);
        assert_eq!(cursor.try_next(), Err(Missed(3)));
        // The longest drain: the saved value, a gap, and then all that is kept.
        push(&history, 6..=9);
        assert_eq!(cursor.drain().size_hint(), (0, Some(4)));
        assert!(cursor.drain().eq([4, 8, 9]));
        assert_eq!((cursor.missed(), cursor.has_next()), (6, false));
    }

    #[test]
    fn a_for_loop_ends_beside_a_writer_that_keeps_up() {
        let history = History::<u64, 4>::new();
        let (mut writer, mut cursor) = (history.writer().unwrap(), history.cursor());
        writer.push(0);
        assert_eq!(cursor.drain().map(|value| writer.push(value + 1)).count(), 6);
    }

    #[test]
    fn a_reader_that_is_lapped_before_each_call_still_gets_values() {
        let history = History::<u64, 4>::new();
        let (mut cursor, mut received) = (history.cursor(), 0);
        for _ in 0..100 {
            push(&history, history.pushed()..history.pushed() + 9);
            if let Ok(value) = cursor.try_next() {
                assert_eq!(value, received + cursor.missed());
                received += 1;
            }
        }
        assert_eq!(received, 50);
    }

    fn round_trip<T: Copy + PartialEq + Debug>(values: [T; 3]) {
        let history = History::<T, 2>::new();
        push(&history, values);
        push(&history, values);
        assert_eq!(history.latest(), Ok(values[2]));
        assert!(history.cursor().drain().eq([values[1], values[2]]));
        history.writer().unwrap().push_ref(&values[0]);
        let mut cursor = history.cursor();
        assert_eq!(cursor.try_next_ref(), Ok(&values[2]));
        assert!(cursor.peek().is_ok_and(|it| *it == values[0] && (&raw const *it).is_aligned()));
    }

    #[test]
    fn a_value_may_have_any_size_alignment_padding_or_pointer() {
        #[derive(Clone, Copy, Debug, PartialEq)]
        #[repr(align(256))]
        struct Aligned(u8);

        round_trip([(); 3]);
        round_trip([[1_u8, 2, 3], [4, 5, 6], [7, 8, 9]]);
        round_trip([[1_i16; 3], [2; 3], [3; 3]]);
        round_trip([[1.0_f32; 3], [2.0; 3], [3.0; 3]]);
        round_trip([[1_u8; 16], [2; 16], [3; 16]]);
        round_trip([(1_u8, 2_u64, 3_u64), (4, 5, 6), (7, 8, 9)]);
        round_trip([Some(1_u128), None, Some(3)]);
        round_trip(["one", "two", "three"]);
        round_trip([Aligned(1), Aligned(2), Aligned(3)]);
        round_trip([1, 2, 3].map(|seed| core::array::from_fn::<u64, 101, _>(|i| seed * i as u64)));
    }

    #[test]
    fn a_history_takes_little_more_than_its_values() {
        assert_eq!(size_of::<[History<[u64; 2], 4>; 48]>(), 6144);
        assert_eq!(size_of::<History<u8, 1000>>(), 1024);
    }

    #[test]
    fn handles_print_their_counts() {
        let history = History::<u8, 1>::new();
        let mut cursor = history.cursor();
        push(&history, [1, 2, 3]);
        let gap = cursor.try_next().unwrap_err();
        assert_eq!(
            heapless::format!(100; "{history:?} {cursor:?} {gap}").unwrap(),
            "History { pushed: 3, .. } Cursor { missed: 2, .. } the reader fell behind and missed 2"
        );
    }

    #[test]
    fn a_bell_tests_its_condition_before_its_deadline() {
        let (bell, mut tests): (Bell, _) = (Bell::new(), 0);
        bell.wait(|| {
            tests += 1;
            true
        });
        assert_eq!(tests, 1);
        assert_eq!(bell.wait_until(|| true, || true), Ok(()));
    }

    #[test]
    fn rings_without_news_do_not_put_off_the_deadline() {
        let (bell, mut polls): (Bell, _) = (Bell::new(), 0..10);
        let deadline = || {
            bell.ring();
            polls.next().is_none()
        };
        assert_eq!(bell.wait_until(deadline, || false), Err(TimedOut));
    }

    #[test]
    fn waiting_for_a_value_looks_at_the_current_one_first() {
        let level = WaitFree::<u32, 1>::new(100);
        let mut reader = level.reader().unwrap();
        let full = reader.wait_for(|&level| level >= 100);
        assert_eq!((*full, ReadGuard::version(&full)), (100, 0));
    }

    #[test]
    fn waiting_for_a_value_returns_the_very_one_that_was_accepted() {
        let level = WaitFree::<u32, 1>::new(0);
        let (mut writer, mut reader) = (level.writer().unwrap(), level.reader().unwrap());
        let third = reader.wait_for(|&level| {
            writer.replace(level + 1);
            level == 3
        });
        assert_eq!((*third, *writer.published()), (3, 4));
    }

    #[test]
    fn a_busy_writer_does_not_put_off_the_deadline_of_a_wait_for_a_value() {
        let level = WaitFree::<u32, 1>::new(0);
        let (mut writer, mut reader) = (level.writer().unwrap(), level.reader().unwrap());
        let mut polls = 0..10;
        let never = |_: &u32| {
            writer.replace(1);
            false
        };
        assert_eq!(reader.wait_for_until(|| polls.next().is_none(), never).unwrap_err(), TimedOut);
    }
}
