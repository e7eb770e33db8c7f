//! Each way to read a cell, against a writer that never pauses.

use std::hint::black_box;
use std::time::Duration;

use bare_left_right::{LeftRight, ReadGuard};

use crate::race::{Check, Flag, MAX_THREADS, MIN_MEETINGS, Outcome, Words, against_a_busy_writer};

const READERS: usize = MAX_THREADS - 1;

type Cell<const SPARES: usize> = LeftRight<Words, READERS, (), SPARES>;

pub const CHECKS: &[Check] = &[
    ("two copies: read", read::<0>),
    ("two copies: try_read", try_read::<0>),
    ("two copies: refresh", refresh::<0>),
    ("spares: read", read::<READERS>),
    ("spares: try_read", try_read::<READERS>),
    ("spares: refresh", refresh::<READERS>),
];

#[derive(Default)]
struct Tally {
    reads: u64,
    versions: u64,
    latest: u64,
    torn: u64,
    backwards: u64,
}

impl Tally {
    fn is_enough(&self, time_is_up: &Flag) -> bool {
        time_is_up.is_set() && (self.versions >= MIN_MEETINGS || self.torn > 0)
    }

    #[inline(always)]
    fn check<const SPARES: usize>(
        &mut self,
        cell: &Cell<SPARES>,
        view: &ReadGuard<'_, Words, SPARES>,
    ) {
        let version = ReadGuard::version(view);
        let is_torn = || black_box(&**view).iter().any(|&word| word != version);
        // At once, for a copy that was published before all its words arrived.
        let mut torn = is_torn();
        // And a little later, for a copy that the writer wrongly takes for free.
        if SPARES > 0 {
            let mut patience = 0..50;
            while cell.version() < version + 3 && patience.next().is_some() {}
        }
        torn |= is_torn();
        self.reads += 1;
        self.torn += u64::from(torn);
        self.backwards += u64::from(version < self.latest);
        self.versions += u64::from(version > self.latest);
        self.latest = version;
    }
}

fn race<const SPARES: usize>(
    time: Duration,
    read: impl Fn(&Cell<SPARES>, &mut Tally, &Flag) + Sync,
) -> Outcome {
    let cell = Cell::<SPARES>::new([0; _]);
    let mut writer = cell.lock_writer();
    let write = || writer.replace([writer.version() + 1; _]);
    let tallies = against_a_busy_writer(time, write, |time_is_up| {
        let mut tally = Tally::default();
        read(&cell, &mut tally, time_is_up);
        tally
    });
    let sum = |count: fn(&Tally) -> u64| tallies.iter().map(count).sum::<u64>();
    let (reads, torn, backwards) = (sum(|t| t.reads), sum(|t| t.torn), sum(|t| t.backwards));
    let writes = cell.version();
    Outcome {
        passed: torn + backwards == 0,
        counts: format!("{reads} reads, {writes} writes: {torn} torn, {backwards} backwards"),
    }
}

const HAS_SLOT: &str = "the cell has a slot for each thread";

fn read<const SPARES: usize>(time: Duration) -> Outcome {
    race::<SPARES>(time, |cell, tally, time_is_up| {
        let mut reader = cell.reader().expect(HAS_SLOT);
        while !tally.is_enough(time_is_up) {
            tally.check(cell, &reader.read());
        }
    })
}

fn try_read<const SPARES: usize>(time: Duration) -> Outcome {
    race::<SPARES>(time, |cell, tally, time_is_up| {
        while !tally.is_enough(time_is_up) {
            tally.check(cell, &cell.try_read().expect(HAS_SLOT));
        }
    })
}

fn refresh<const SPARES: usize>(time: Duration) -> Outcome {
    race::<SPARES>(time, |cell, tally, time_is_up| {
        let mut reader = cell.reader().expect(HAS_SLOT);
        while !tally.is_enough(time_is_up) {
            // A new guard now and then, so that the writer also meets slots that empty and fill.
            let mut view = reader.read();
            for _ in 0..100 {
                ReadGuard::refresh(&mut view);
                tally.check(cell, &view);
            }
        }
    })
}
