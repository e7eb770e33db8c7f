//! Killing a task at each instruction in turn, and taking back what it held.

use core::sync::atomic::Ordering::SeqCst;
use core::sync::atomic::{AtomicBool, AtomicUsize};

use bare_left_right::table::{Changes, Map};
use bare_left_right::{Journal, LeftRight, Log, Operation, ReadGuard, Table, Writer};
use bare_left_right_boot::interrupt::masked;

use crate::scheduler::{kill, run_each_for, spawn};

/// More than any of the tasks here takes to go round its loop twice.
const INSTRUCTIONS: u64 = 3000;

/// What a kernel keeps in its record of a task.
static HAS_WRITER: AtomicBool = AtomicBool::new(false);
static SLOT: AtomicUsize = AtomicUsize::new(NONE);
const NONE: usize = usize::MAX;

/// A cell with two slots, whose value follows from its version.
pub trait Subject<const SPARES: usize>: 'static {
    type Value;
    type Journal: Journal<Self::Value>;

    fn cell() -> &'static LeftRight<Self::Value, 2, Self::Journal, SPARES>;
    fn write(writer: &mut Writer<'_, Self::Value, Self::Journal, SPARES>);
    fn check(view: &ReadGuard<'_, Self::Value, SPARES>);

    /// # Safety
    ///
    /// As for `reclaim_writer`.
    unsafe fn reclaim() -> Writer<'static, Self::Value, Self::Journal, SPARES>;
}

type Words = [u64; 24];

fn increment(words: &mut Words) {
    words.iter_mut().for_each(|word| *word = core::hint::black_box(*word + 1));
}

pub struct Increment;

impl Operation<Words> for Increment {
    fn apply(&self, words: &mut Words) {
        increment(words);
    }
}

/// Every word is the number of the version.
macro_rules! words {
    ($name:ident, $journal:ty, $spares:literal, $write:expr) => {
        pub struct $name;

        impl Subject<$spares> for $name {
            type Value = Words;
            type Journal = $journal;

            fn cell() -> &'static LeftRight<Words, 2, $journal, $spares> {
                static CELL: LeftRight<Words, 2, $journal, $spares> = LeftRight::new([0; _]);
                &CELL
            }

            fn write(writer: &mut Writer<'_, Words, $journal, $spares>) {
                let write: fn(&mut Writer<'_, Words, $journal, $spares>) = $write;
                write(writer);
            }

            fn check(view: &ReadGuard<'_, Words, $spares>) {
                assert_eq!(**view, [ReadGuard::version(view); _]);
            }

            unsafe fn reclaim() -> Writer<'static, Words, $journal, $spares> {
                // SAFETY: the caller's promise.
                unsafe { Self::cell().reclaim_writer() }
            }
        }
    };
}

words!(TwoCopies, (), 0, |writer| writer.update_both(increment));
words!(Spares, (), 2, |writer| writer.update(increment));
words!(Logged, Log<Increment, 1>, 0, |writer| {
    writer.batch_if_ok(|batch| batch.append(Increment)).unwrap();
});

/// The keys are the last five versions, and each has itself as its value.
macro_rules! table {
    ($name:ident, $table:ident, $spares:literal) => {
        pub struct $name;

        static $table: Table<u64, u64, 8, 2, $spares> = Table::new();

        impl Subject<$spares> for $name {
            type Value = Map<u64, u64, 8>;
            type Journal = Changes<8, $spares>;

            fn cell() -> &'static LeftRight<Self::Value, 2, Self::Journal, $spares> {
                &$table
            }

            fn write(writer: &mut Writer<'_, Self::Value, Self::Journal, $spares>) {
                let next = writer.version() + 1;
                writer.with_batch(|batch| {
                    assert_eq!(batch.insert(next, next), Ok(None));
                    batch.remove(&next.wrapping_sub(5));
                });
            }

            fn check(view: &ReadGuard<'_, Self::Value, $spares>) {
                let version = ReadGuard::version(view);
                assert_eq!(view.len() as u64, version.min(5));
                assert!((1..=version).rev().take(5).all(|key| view.get(&key) == Some(&key)));
            }

            unsafe fn reclaim() -> Writer<'static, Self::Value, Self::Journal, $spares> {
                // SAFETY: the caller's promise.
                unsafe { $table.reclaim_writer() }
            }
        }
    };
}

table!(PlainTable, PLAIN_TABLE, 0);
table!(TableWithSpares, TABLE_WITH_SPARES, 2);

/// Runs `task` for one instruction, then for two, and so on. `recover` follows each kill, and says
/// whether the task held anything.
fn kill_at_each_instruction(task: fn(usize), mut recover: impl FnMut() -> bool) {
    let recoveries = (1..=INSTRUCTIONS).filter(|&ticks| {
        spawn(1, task);
        run_each_for(ticks);
        kill(1);
        recover()
    });
    assert!(recoveries.count() as u64 > INSTRUCTIONS / 2, "the task seldom held anything");
}

/// Enough writes to use every copy, none of which may have to wait.
fn write_each_copy<S: Subject<SPARES>, const SPARES: usize>() {
    let mut writer = S::cell().writer().unwrap();
    for _ in 0..SPARES + 2 {
        assert!(writer.try_turn().is_ok());
        S::write(&mut writer);
        S::check(&S::cell().try_read().unwrap());
    }
}

pub fn of_a_writer<S: Subject<SPARES>, const SPARES: usize>() {
    let task = |_| loop {
        let mut writer = masked(|| {
            HAS_WRITER.store(true, SeqCst);
            S::cell().writer().unwrap()
        });
        (0..2).for_each(|_| S::write(&mut writer));
        masked(|| {
            HAS_WRITER.store(false, SeqCst);
            drop(writer);
        });
    };
    // With spares, the task must also keep off a copy that is held throughout.
    let mut held = None;
    kill_at_each_instruction(task, || {
        S::check(&S::cell().try_read().unwrap());
        let had_writer = HAS_WRITER.swap(false, SeqCst);
        assert_eq!(S::cell().writer().is_err(), had_writer);
        if had_writer {
            let version = S::cell().version();
            // SAFETY: the task had the writer, is dead, ran on this core, and wrote only integers.
            assert_eq!(unsafe { S::reclaim() }.version(), version);
        }
        write_each_copy::<S, SPARES>();
        held.take().inspect(S::check);
        held = (SPARES > 0).then(|| S::cell().try_read().unwrap());
        had_writer
    });
}

pub fn of_a_reader<S: Subject<SPARES>, const SPARES: usize>() {
    let task = |_| loop {
        let mut reader =
            masked(|| S::cell().reader().inspect(|reader| SLOT.store(reader.slot(), SeqCst)));
        (0..8).for_each(|_| S::check(&reader.as_mut().unwrap().read()));
        let view = masked(|| {
            drop(reader);
            S::cell().try_read().inspect(|view| SLOT.store(ReadGuard::slot(view), SeqCst))
        });
        S::check(view.as_ref().unwrap());
        masked(|| {
            SLOT.store(NONE, SeqCst);
            drop(view);
        });
    };
    let mut other = Some(S::cell().reader().unwrap());
    kill_at_each_instruction(task, || {
        let slot = SLOT.swap(NONE, SeqCst);
        assert_eq!(S::cell().reader().is_err(), slot != NONE);
        if slot != NONE {
            // SAFETY: the task had this slot, is dead, and ran on this core.
            unsafe { S::cell().reclaim_slot(slot) };
        }
        write_each_copy::<S, SPARES>();
        // The two trade slots, so that the task has each in turn.
        other.replace(S::cell().reader().unwrap());
        slot != NONE
    });
}
