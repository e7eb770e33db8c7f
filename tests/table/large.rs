//! Tables of 1 MiB, on the 64 KiB stack of `linker.ld`. A copy on the stack would hit the guard
//! page.

#[embedded_test::tests]
mod tests {
    use bare_left_right::Table;
    use bare_left_right::table::TableBatch;
    use static_cell::StaticCell;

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
    fn a_table_of_1_mib_is_made_in_place() {
        static MEMORY: StaticCell<Table<u32, u64, 65_536, 2, 2>> = StaticCell::new();
        let place = MEMORY.uninit();
        // SAFETY: a `MaybeUninit` may hold any bytes, as memory from an allocator does.
        unsafe { place.as_mut_ptr().write_bytes(0xa5, 1) };
        let table = Table::init_in_place(place);
        assert!(table.try_read().unwrap().is_empty());
        (0..1000).for_each(|key| assert_eq!(table.lock_writer().insert(key, 1), Ok(None)));
        let snapshot = table.try_read().unwrap();
        assert!(snapshot.len() == 1000 && (0..1000).all(|key| snapshot[&key] == 1));
    }
}
