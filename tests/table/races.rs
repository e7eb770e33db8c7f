//! A reader on another core.

#[embedded_test::tests]
mod tests {
    use bare_left_right::{ReadGuard, Table};
    use bare_left_right_boot::scope;

    #[test]
    fn a_table_snapshot_is_one_whole_batch() {
        const LAST: u64 = 200;
        static TABLE: Table<u64, u64, 8, 1> = Table::new();
        let mut reader = TABLE.reader().unwrap();
        let check = move || loop {
            let snapshot = reader.read();
            let version = ReadGuard::version(&snapshot);
            assert_eq!(snapshot.len() as u64, version.min(8));
            assert!(
                snapshot
                    .iter()
                    .all(|(key, value)| version - key < 8 && snapshot.get(key) == Some(value))
            );
            if version == LAST {
                break;
            }
        };
        scope(|scope| {
            scope.spawn(check).unwrap();
            let mut writer = TABLE.writer().unwrap();
            for version in 1..=LAST {
                let mut batch = writer.batch();
                batch.remove(&version.wrapping_sub(8));
                batch.insert(version, !version).unwrap();
                batch.publish();
            }
        });
    }
}
