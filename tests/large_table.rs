//! A table with 1 MiB of values, on the 64 KiB stack of `linker.ld`. A copy on the stack would
//! hit the guard page.

#![no_std]
#![no_main]

bare_left_right_boot::runner_options!("--cores 1");

#[embedded_test::tests]
mod tests {
    use bare_left_right::table::TableBatch;
    use bare_left_right::{LeftRight, Table, WaitFree};

    const ENTRIES: u32 = 4096;

    #[test]
    fn every_path_of_a_table_fits_the_stack() {
        static TABLE: Table<u32, [u32; 64], { ENTRIES as usize }, 1> = Table::new();
        let mut writer = TABLE.lock_writer();
        let mut batch = writer.batch();
        (0..ENTRIES).for_each(|key| assert_eq!(batch.insert(key, [key; 64]), Ok(None)));
        assert!(batch.insert(ENTRIES, [0; 64]).is_err());
        batch.publish();

        writer.batch().clear();
        let mut batch = writer.try_batch().unwrap();
        batch.retain(|key, _| key % 2 == 0);
        batch.get_mut(&2).unwrap()[0] = 99;
        batch.publish();
        assert_eq!(writer.check_drift(), Ok(()));

        let snapshot = TABLE.try_read().unwrap();
        assert_eq!((snapshot.len(), snapshot.get(&2).unwrap()[0]), (2048, 99));
        assert!(snapshot.iter().all(|(key, value)| key % 2 == 0 && value[63] == *key));
    }

    #[test]
    fn update_copies_a_large_array_in_place() {
        static CELL: LeftRight<[u8; 1 << 20], 1> = LeftRight::new([0; 1 << 20]);
        let mut writer = CELL.writer().unwrap();
        writer.update(|bytes| bytes[0] = 1);
        writer.update_both(|bytes| bytes[1] = 2);
        assert_eq!(CELL.try_read().unwrap()[..3], [1, 2, 0]);
    }

    #[test]
    fn values_of_4_kib_fit_the_stack_even_unoptimised() {
        static TABLE: Table<u32, [u8; 4096], 8, 1, 1> = Table::new();
        // Unoptimised, every temporary has a place of its own in its function's frame.
        let insert = |key| TABLE.lock_writer().insert(key, [key as u8; 4096]).is_ok();
        let by_entry = |key| {
            let or_insert = |batch: &mut TableBatch<'_, _, _, 8, 1>| {
                batch.entry(key).or_insert([key as u8; 4096]).is_ok()
            };
            TABLE.lock_writer().with_batch(or_insert)
        };
        let remove = |key| TABLE.lock_writer().remove(&key).is_some();
        let slow = TABLE.try_read().unwrap();
        assert!([1, 2, 1].into_iter().all(insert) && by_entry(3) && remove(2) && insert(4));
        drop(slow);
        assert!(TABLE.try_read().unwrap().iter().all(|(&key, value)| value[4095] == key as u8));
        assert_eq!(TABLE.try_read().unwrap().len(), 3);
    }

    #[test]
    fn overwrite_fills_a_frame_that_is_larger_than_the_stack() {
        struct Frame([u8; 1 << 18]);
        const BLACK: Frame = Frame([0; 1 << 18]);
        static PLAIN: LeftRight<Frame, 1> = LeftRight::from_copies([BLACK; 2]);
        static SPARED: WaitFree<Frame, 1> = WaitFree::with_spares([BLACK; 2], [BLACK]);
        for shade in 1..=4 {
            PLAIN.lock_writer().overwrite(|frame| frame.0.fill(shade));
            SPARED.lock_writer().try_turn().unwrap().overwrite(|frame| frame.0.fill(shade));
            let (plain, spared) = (PLAIN.try_read().unwrap(), SPARED.try_read().unwrap());
            assert_eq!((plain.0[0], spared.0[(1 << 18) - 1]), (shade, shade));
        }
    }
}
