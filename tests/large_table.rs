//! A table with 1 MiB of values, on the 64 KiB stack of `linker.ld`. A copy on the stack would
//! hit the guard page.

#![no_std]
#![no_main]

bare_left_right_boot::runner_options!("--cores 1");

#[embedded_test::tests]
mod tests {
    use bare_left_right::{LeftRight, Table};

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
}
