//! A reader on another core.

#[embedded_test::tests(default_timeout = 300)]
mod tests {
    use core::sync::atomic::AtomicBool;
    use core::sync::atomic::Ordering::Relaxed;

    use bare_left_right::{ReadGuard, Table};
    use bare_left_right_boot::scope;

    /// The keys are the last eight versions, and each has its complement as its value.
    #[test]
    fn a_table_snapshot_is_one_whole_batch() {
        /// The writer goes on until the reader has seen this many, so that the two surely overlap.
        const VERSIONS: u64 = 200;
        static TABLE: Table<u64, u64, 8, 1> = Table::new();
        static DONE: AtomicBool = AtomicBool::new(false);
        let mut reader = TABLE.reader().unwrap();
        let check = move || {
            let (mut seen, mut latest) = (0, 0);
            while seen < VERSIONS {
                let snapshot = reader.read();
                let version = ReadGuard::version(&snapshot);
                assert_eq!(snapshot.len() as u64, version.min(8));
                assert!((1..=version).rev().take(8).all(|key| snapshot.get(&key) == Some(&!key)));
                (seen, latest) = (seen + u64::from(version > latest), version);
            }
            DONE.store(true, Relaxed);
        };
        scope(|scope| {
            scope.spawn(check).unwrap();
            let mut writer = TABLE.writer().unwrap();
            for version in (1_u64..).take_while(|_| !DONE.load(Relaxed)) {
                let mut batch = writer.batch();
                batch.remove(&version.wrapping_sub(8));
                batch.insert(version, !version).unwrap();
                batch.publish();
            }
        });
    }
}
