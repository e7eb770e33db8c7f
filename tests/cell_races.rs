//! One reader against a writer that runs flat out.
//!
//! QEMU shows only its host's reorderings, and on x86 it also lets `ldar` pass `stlr`. To see these
//! tests fail, take the `ldar xzr` out of `release_acquire_barrier`.

#![no_std]
#![no_main]

// Races show only while every emulated core has a real one.
bare_left_right_boot::runner_options!("--cores 2");

#[embedded_test::tests(default_timeout = 300)]
mod tests {
    use core::sync::atomic::AtomicBool;
    use core::sync::atomic::Ordering::Relaxed;

    use bare_left_right::{LeftRight, ReadGuard, WaitFree};
    use bare_left_right_boot::{println, scope};

    const READS: u64 = 10_000_000;
    /// A run in which the writer hardly moved would prove nothing, so reading goes on until then.
    const VERSIONS: u64 = 10_000;

    /// Every word is the number of the version.
    type Words = [u64; 8];

    static CELL: LeftRight<Words, 1> = LeftRight::new([0; 8]);
    static SPARED: WaitFree<Words, 1> = WaitFree::new([0; 8]);

    #[derive(Default)]
    struct Tally {
        reads: u64,
        versions: u64,
        latest: u64,
        torn: u64,
        backwards: u64,
    }

    impl Tally {
        fn is_enough(&self) -> bool {
            self.reads >= READS && self.versions >= VERSIONS
        }

        fn check<const SPARES: usize>(&mut self, view: &ReadGuard<'_, Words, SPARES>) {
            let version = ReadGuard::version(view);
            self.reads += 1;
            self.torn += u64::from(view.iter().any(|&word| word != version));
            self.backwards += u64::from(version < self.latest);
            self.versions += u64::from(version > self.latest);
            self.latest = version;
        }
    }

    fn against_a_busy_writer(read: impl FnOnce(&mut Tally)) {
        against_a_busy_writer_of(&CELL, read);
    }

    fn against_a_busy_writer_of<const SPARES: usize>(
        cell: &LeftRight<Words, 1, (), SPARES>,
        read: impl FnOnce(&mut Tally),
    ) {
        let (done, mut tally) = (AtomicBool::new(false), Tally::default());
        scope(|scope| {
            let write = || {
                let mut writer = cell.writer().unwrap();
                while !done.load(Relaxed) {
                    writer.replace([writer.version() + 1; 8]);
                }
            };
            scope.spawn(write).unwrap();
            read(&mut tally);
            done.store(true, Relaxed);
        });
        let Tally { reads, versions, torn, backwards, .. } = tally;
        println!("{reads} reads of {versions} versions: {torn} torn, {backwards} backwards");
        assert_eq!((torn, backwards), (0, 0));
    }

    #[test]
    fn read() {
        against_a_busy_writer(|tally| {
            let mut reader = CELL.reader().unwrap();
            while !tally.is_enough() {
                tally.check(&reader.read());
            }
        });
    }

    #[test]
    fn try_read() {
        against_a_busy_writer(|tally| {
            while !tally.is_enough() {
                tally.check(&CELL.try_read().unwrap());
            }
        });
    }

    #[test]
    fn refresh() {
        against_a_busy_writer(|tally| {
            let mut reader = CELL.reader().unwrap();
            while !tally.is_enough() {
                // Entering again and again also meets the publish that leaves a slot behind.
                let mut view = reader.read();
                for _ in 0..100 {
                    ReadGuard::refresh(&mut view);
                    tally.check(&view);
                }
            }
        });
    }

    /// A copy that the writer wrongly takes for free is written within three publishes. So the guard
    /// is held for a while, and checked again.
    fn check_while_the_writer_goes_on(tally: &mut Tally, view: &ReadGuard<'_, Words, 1>) {
        let mut patience = 0..50;
        while SPARED.version() < ReadGuard::version(view) + 3 && patience.next().is_some() {}
        tally.check(view);
    }

    #[test]
    fn read_with_spares() {
        against_a_busy_writer_of(&SPARED, |tally| {
            let mut reader = SPARED.reader().unwrap();
            while !tally.is_enough() {
                check_while_the_writer_goes_on(tally, &reader.read());
            }
        });
    }

    #[test]
    fn try_read_with_spares() {
        against_a_busy_writer_of(&SPARED, |tally| {
            while !tally.is_enough() {
                check_while_the_writer_goes_on(tally, &SPARED.try_read().unwrap());
            }
        });
    }

    #[test]
    fn refresh_with_spares() {
        against_a_busy_writer_of(&SPARED, |tally| {
            let mut view = SPARED.try_read().unwrap();
            while !tally.is_enough() {
                ReadGuard::refresh(&mut view);
                check_while_the_writer_goes_on(tally, &view);
            }
        });
    }
}
