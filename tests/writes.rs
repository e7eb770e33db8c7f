//! Logs, and the other ways to write to a cell. `tests/host` runs this file on the host as well.

#![cfg_attr(target_os = "none", no_std, no_main)]

#[cfg(target_os = "none")]
bare_left_right_boot::runner_options!("--cores 1");

#[cfg_attr(target_os = "none", embedded_test::tests)]
mod tests {
    use core::cell::Cell;
    use core::mem::forget;

    use bare_left_right::{Batch, LeftRight, Log, LogFull, Operation};

    /// Appends a decimal digit, so that a value shows which operations ran, and in what order.
    #[derive(Debug, PartialEq)]
    struct Digit(u64);

    impl Operation<u64> for Digit {
        fn apply(&self, value: &mut u64) {
            *value = *value * 10 + self.0;
        }
    }

    #[derive(Default, PartialEq)]
    struct NotClone(u64);

    impl Operation<NotClone> for Digit {
        fn apply(&self, value: &mut NotClone) {
            self.apply(&mut value.0);
        }
    }

    fn publish_digit<T>(cell: &LeftRight<T, 1, Log<Digit, 2>>, digit: u64)
    where
        Digit: Operation<T>,
    {
        let mut writer = cell.writer().unwrap();
        let mut batch = writer.batch();
        batch.append(Digit(digit)).unwrap();
        batch.publish();
    }

    /// Counts its clones.
    struct Costly<'a>(u32, &'a Cell<u32>);

    impl Clone for Costly<'_> {
        fn clone(&self) -> Self {
            self.1.set(self.1.get() + 1);
            Self(self.0, self.1)
        }
    }

    #[test]
    fn a_log_needs_no_clone_and_outlives_its_writers() {
        let cell = LeftRight::<NotClone, 1, Log<Digit, 2>>::default();
        (1..=4).for_each(|digit| publish_digit(&cell, digit));
        assert_eq!(cell.try_read().unwrap().0, 1234);
        assert_eq!(cell.writer().unwrap().check_drift(), Ok(()));
    }

    #[test]
    fn a_full_log_hands_the_operation_back() {
        let cell = LeftRight::<u64, 1, Log<Digit, 2>>::new(0);
        let mut writer = cell.writer().unwrap();
        let mut batch = writer.batch();
        batch.append(Digit(1)).unwrap();
        batch.append(Digit(9)).unwrap();
        let LogFull(rejected) = batch.append(Digit(2)).unwrap_err();
        assert_eq!((batch.pop(), batch.operations()), (Some(Digit(9)), &[Digit(1)][..]));
        batch.append(rejected).unwrap();
        assert_eq!(*cell.try_read().unwrap(), 0);
        batch.publish();
        assert_eq!((*cell.try_read().unwrap(), cell.version()), (12, 1));
    }

    #[test]
    fn unpublished_operations_are_discarded() {
        let cell = LeftRight::<u64, 1, Log<Digit, 2>>::new(0);
        publish_digit(&cell, 1);
        cell.writer().unwrap().batch().append(Digit(8)).unwrap();
        publish_digit(&cell, 2);
        let mut writer = cell.writer().unwrap();
        let mut batch = writer.batch();
        batch.append(Digit(9)).unwrap();
        forget(batch);
        drop(writer);
        publish_digit(&cell, 3);
        assert_eq!(*cell.try_read().unwrap(), 123);
    }

    #[test]
    fn a_log_mixes_with_every_other_write() {
        let cell = LeftRight::<u64, 1, Log<Digit, 2>>::new(0);
        cell.writer().unwrap().replace(1);
        publish_digit(&cell, 2);
        cell.writer().unwrap().update(|value| Digit(3).apply(value));
        publish_digit(&cell, 4);
        cell.writer().unwrap().update_both(|value| Digit(5).apply(value));
        publish_digit(&cell, 6);
        *cell.writer().unwrap().begin() = 0;
        publish_digit(&cell, 7);
        assert_eq!(*cell.try_read().unwrap(), 1_234_567);
    }

    #[test]
    fn update_both_and_replace_clone_only_to_catch_up() {
        let clones = Cell::new(0);
        let cell = LeftRight::<_, 1>::from_copies([Costly(0, &clones), Costly(0, &clones)]);
        let mut writer = cell.writer().unwrap();
        (0..3).for_each(|_| writer.update_both(|value| value.0 += 1));
        assert_eq!(writer.published().0, 3);
        writer.replace(Costly(10, &clones));
        writer.replace(Costly(20, &clones));
        assert_eq!(clones.get(), 0);
        (0..3).for_each(|_| writer.update_both(|value| value.0 += 1));
        assert_eq!((writer.published().0, clones.get()), (23, 1));
    }

    #[test]
    fn catching_up_clones_once_and_only_into_a_free_copy() {
        let clones = Cell::new(0);
        let cell = LeftRight::<_, 1>::from_copies([Costly(0, &clones), Costly(0, &clones)]);
        let (mut writer, held) = (cell.writer().unwrap(), cell.try_read().unwrap());
        writer.replace(Costly(7, &clones));
        assert_eq!((writer.catch_up_free_copies(), held.0, clones.get()), (false, 0, 0));
        drop(held);
        assert!(writer.catch_up_free_copies() && writer.catch_up_free_copies());
        assert_eq!((clones.get(), cell.version(), writer.overwrite(|old| old.0)), (1, 1, 7));
    }

    #[test]
    fn replace_needs_no_clone() {
        let cell = LeftRight::<NotClone, 1>::default();
        cell.writer().unwrap().replace(NotClone(4));
        assert_eq!(cell.into_inner().0, 4);
    }

    #[test]
    fn a_blocked_write_gives_its_value_back() {
        let cell = LeftRight::<u64, 1, Log<Digit, 2>>::new(0);
        let (mut writer, view) = (cell.writer().unwrap(), cell.try_read().unwrap());
        // The reader is in the way of the second run only, so this succeeds.
        writer.try_update_both(|value| Digit(1).apply(value)).unwrap();

        let update = writer.try_update(|value| Digit(2).apply(value)).unwrap_err().value;
        let both = writer.try_update_both(|value| Digit(3).apply(value)).unwrap_err().value;
        assert_eq!(writer.try_replace(77).unwrap_err().value, 77);
        assert_eq!(writer.try_batch().unwrap_err().version, 0);
        assert_eq!((*view, *writer.published()), (0, 1));

        // The deadline is asked while the reader is in the way; this one makes it leave.
        let mut view = Some(view);
        writer.update_both_until(|| view.take().is_none(), both).unwrap();
        writer.update_until(|| true, update).unwrap();
        assert_eq!(*writer.published(), 132);
    }

    #[test]
    fn drift_is_found_and_an_update_ends_it() {
        let cell = LeftRight::<u64, 1>::new(0);
        let mut writer = cell.writer().unwrap();
        let mut sensor = 5..;
        writer.update_both(|value| *value = sensor.next().unwrap());
        assert_eq!(writer.check_drift().unwrap_err().version, 1);
        writer.update(|_| ());
        writer.update_both(|value| *value += 1);
        assert_eq!((writer.check_drift(), *writer.published()), (Ok(()), 6));
    }

    #[test]
    fn update_publishes_an_error_and_update_if_ok_does_not() {
        let cell = LeftRight::<u32, 1>::new(0);
        let mut writer = cell.writer().unwrap();
        let set = |new, result: Result<u8, u8>| {
            move |value: &mut u32| {
                *value = new;
                result
            }
        };
        assert_eq!((writer.update(set(99, Err(1))), *writer.published()), (Err(1), 99));
        assert_eq!((writer.update_if_ok(set(7, Err(2))), *writer.published()), (Err(2), 99));
        assert_eq!((writer.update_if_ok(set(8, Ok(3))), *writer.published()), (Ok(3), 8));
        assert_eq!(cell.version(), 2);
    }

    #[test]
    fn with_batch_publishes_an_error_and_batch_if_ok_does_not() {
        let cell = LeftRight::<u64, 1, Log<Digit, 2>>::new(0);
        let mut writer = cell.writer().unwrap();
        let append = |batch: &mut Batch<'_, u64, Log<Digit, 2>>, last| {
            (1..=last).try_for_each(|digit| batch.append(Digit(digit)))
        };
        assert_eq!(writer.batch_if_ok(|batch| append(batch, 3)), Err(LogFull(Digit(3))));
        writer.batch_if_ok(|batch| append(batch, 1)).unwrap();
        writer.with_batch(|batch| append(batch, 3)).unwrap_err();
        assert_eq!((*writer.published(), writer.version()), (112, 2));
    }

    #[test]
    fn overwrite_needs_no_clone_and_mixes_with_a_log() {
        let cell = LeftRight::<NotClone, 1>::default();
        let mut writer = cell.writer().unwrap();
        let found =
            [1, 2, 3].map(|new| writer.overwrite(|old| core::mem::replace(&mut old.0, new)));
        writer.turn().begin_overwrite().0 = 9;
        assert_eq!((found, writer.published().0), ([0, 0, 1], 3));

        let logged = LeftRight::<u64, 1, Log<Digit, 2>>::new(0);
        publish_digit(&logged, 9);
        logged.lock_writer().overwrite(|value| *value = 1);
        publish_digit(&logged, 2);
        assert_eq!(*logged.try_read().unwrap(), 12);
    }

    #[test]
    fn a_drift_check_can_give_up_and_can_compare_nans() {
        let cell = LeftRight::<f32, 1>::new(f32::NAN);
        let mut writer = cell.writer().unwrap();
        let same_bits = |a: &f32, b: &f32| a.to_bits() == b.to_bits();
        assert!(writer.check_drift().is_err());
        assert_eq!(writer.turn().check_drift_by(same_bits), Ok(()));
        let mut sensor = [1.0, 2.0].into_iter();
        writer.update_both(|value| *value = sensor.next().unwrap());
        assert!(writer.try_turn().unwrap().check_drift_by(same_bits).is_err());

        let mut view = Some(cell.try_read().unwrap());
        writer.replace(3.0);
        assert_eq!(writer.try_turn().unwrap_err().version, 1);
        assert_eq!(writer.turn_until(|| view.take().is_none()).unwrap().check_drift(), Ok(()));
    }
}
