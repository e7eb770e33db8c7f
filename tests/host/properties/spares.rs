//! A cell with spares, with guards held across publishes.

use std::collections::BTreeSet;

use bare_left_right::{Edit, LeftRight, Turn};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::{ALIVE, Counted, End, Held, List, Look, config, end, finish, look, numbers, survive};

const READERS: usize = 3;

#[derive(Clone, Copy, Debug)]
enum Kind {
    Begin,
    BeginOverwrite,
    UpdateIfOk,
    Replace,
    UnusedTurn,
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Write(Kind, End, u8),
    Read(Look),
    CatchUp,
}

fn step() -> impl Strategy<Value = Step> {
    use Kind::*;
    let kind = select(&[Begin, BeginOverwrite, UpdateIfOk, Replace, UnusedTurn]);
    prop_oneof![
        6 => (kind, end(), any::<u8>()).prop_map(|(kind, end, item)| Step::Write(kind, end, item)),
        1 => Just(Step::CatchUp),
        4 => look(READERS).prop_map(Step::Read),
    ]
}

/// Tries to append the last item of `whole`, and says whether that was published.
fn write<const SPARES: usize>(
    turn: Turn<'_, List, (), SPARES>,
    kind: Kind,
    end: End,
    whole: &[u8],
) -> bool {
    let item = Counted::new(whole[whole.len() - 1]);
    let whole = whole.iter().copied().map(Counted::new).collect();
    match kind {
        Kind::Begin => {
            let mut edit = turn.begin();
            edit.push(item);
            finish(edit, end, Edit::publish);
        }
        Kind::BeginOverwrite => {
            let mut edit = turn.begin_overwrite();
            *edit = whole;
            finish(edit, end, Edit::publish);
        }
        Kind::UpdateIfOk => {
            _ = turn.update_if_ok(|list| {
                list.push(item);
                let mut outcome = Err(());
                finish((), end, |()| outcome = Ok(()));
                outcome
            });
        }
        Kind::Replace => finish(turn, end, |turn| turn.replace(whole)),
        Kind::UnusedTurn => {
            // With spares there is nothing to compare.
            assert_eq!(turn.check_drift(), Ok(()));
            return false;
        }
    }
    end == End::Publish
}

fn run<const SPARES: usize>(steps: &[Step]) {
    let cell = LeftRight::<List, READERS, (), SPARES>::default();
    let (mut model, mut held) = (Vec::new(), Held::new(READERS));
    for &step in steps {
        match step {
            Step::Write(kind, end, item) => {
                let mut writer = cell.writer().unwrap();
                let turn = writer.try_turn();
                let blocked_by = turn.as_ref().err().map(|blocked| blocked.version);
                assert_eq!(blocked_by, held.in_the_way(cell.version()));
                let whole = [&model[..], &[item]].concat();
                if turn.is_ok_and(|turn| survive(|| write(turn, kind, end, &whole)) == Some(true)) {
                    model = whole;
                }
                assert_eq!(numbers(writer.published()), model);
            }
            Step::Read(look) => held.apply(look, &cell, model.clone()),
            Step::CatchUp => {
                let old = held.iter().map(|(_, list)| list.len()).filter(|&len| len < model.len());
                let old = BTreeSet::from_iter(old);
                assert_eq!(cell.writer().unwrap().catch_up_free_copies(), old.is_empty());
                // Each copy has the latest list, or the one that a guard holds.
                let alive = (SPARES + 2 - old.len()) * model.len() + old.iter().sum::<usize>();
                assert_eq!(ALIVE.get(), alive as i64);
            }
        }
        assert_eq!(cell.version(), model.len() as u64);
        held.iter().for_each(|(view, expected)| assert_eq!(&numbers(view), expected));
    }
    drop(held);
    assert_eq!(numbers(&cell.into_inner()), model);
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_cell_follows_its_model_and_drops_everything_once(steps in vec(step(), 0..80)) {
        ALIVE.set(0);
        run::<1>(&steps);
        run::<2>(&steps);
        run::<READERS>(&steps);
        prop_assert_eq!(ALIVE.get(), 0);
    }
}
