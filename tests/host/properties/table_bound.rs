//! The bound on a table's catching up. Each case repeats one short rhythm of calls many times,
//! because only a rhythm can skip the same copy again and again.

use bare_left_right::{ReadGuard, Table};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::{CLONES, Counted, End, Held, Look, config, end, finish, look, survive};

const HELD: usize = 2;
const ENTRIES: u8 = 100;
const REPEATS: usize = 40;

#[derive(Clone, Copy, Debug)]
enum Kind {
    /// A batch that changes the entry after the one that the last such batch changed.
    ChangeOne,
    EmptyBatch,
    UnusedTurn,
    InsertWhenFull,
    RemoveAbsent,
    CheckDrift,
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Write(Kind, End),
    Read(Look),
}

fn step() -> impl Strategy<Value = Step> {
    use Kind::*;
    let kind =
        select(&[ChangeOne, EmptyBatch, UnusedTurn, InsertWhenFull, RemoveAbsent, CheckDrift]);
    prop_oneof![
        2 => Just(Step::Write(ChangeOne, End::Publish)),
        3 => (kind, end()).prop_map(|(kind, end)| Step::Write(kind, end)),
        1 => look(HELD).prop_map(Step::Read),
    ]
}

/// A call may pay for one round of publishes, for those made while a guard held its copy, and for
/// undoing one batch.
fn check_clones<const SPARES: usize>(longest_guard: u64, abandoned: bool) {
    let (clones, bound) = (CLONES.take(), SPARES as u64 + 1 + longest_guard + u64::from(abandoned));
    assert!(clones <= bound, "{clones} clones with {SPARES} spares, where the bound is {bound}");
}

fn run<const SPARES: usize>(rhythm: &[Step]) {
    let table = Table::<u8, Counted, { ENTRIES as usize }, 4, SPARES>::new();
    let mut writer = table.writer().unwrap();
    writer.batch_if_ok(|all| all.extend((0..ENTRIES).map(|key| (key, Counted::new(0))))).unwrap();
    assert!(writer.catch_up_free_copies());
    CLONES.set(0);

    let (mut held, mut keys) = (Held::new(HELD), (0..ENTRIES).cycle());
    let (mut longest_guard, mut abandoned) = (0, false);
    for &step in rhythm.iter().cycle().take(REPEATS * rhythm.len()) {
        match step {
            Step::Read(look) => held.apply(look, &table, ()),
            Step::Write(kind, end) => {
                let Ok(turn) = writer.try_turn() else { continue };
                survive(|| match kind {
                    Kind::ChangeOne => {
                        let mut batch = turn.batch();
                        batch[&keys.next().unwrap()].0 += 1;
                        abandoned |= end != End::Publish;
                        finish(batch, end, |batch| batch.publish());
                    }
                    Kind::EmptyBatch => finish(turn.batch(), end, |batch| batch.publish()),
                    Kind::UnusedTurn => finish(turn, end, drop),
                    Kind::InsertWhenFull => assert!(turn.insert(ENTRIES, Counted::new(0)).is_err()),
                    Kind::RemoveAbsent => assert!(turn.remove(&ENTRIES).is_none()),
                    Kind::CheckDrift => turn.check_drift().unwrap(),
                });
            }
        }
        let ages = held.iter().map(|(view, ())| table.version() - ReadGuard::version(view));
        longest_guard = ages.fold(longest_guard, u64::max);
        check_clones::<SPARES>(longest_guard, abandoned);
    }
    drop(held);
    // A copy that the rhythm skipped for good has not been paid for yet.
    for _ in 0..=SPARES {
        writer.batch().publish();
        check_clones::<SPARES>(longest_guard, abandoned);
    }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 300, ..config() })]

    #[test]
    fn no_rhythm_of_calls_lets_a_copy_fall_behind(rhythm in vec(step(), 1..7)) {
        run::<0>(&rhythm);
        run::<1>(&rhythm);
        run::<2>(&rhythm);
        run::<3>(&rhythm);
    }
}
