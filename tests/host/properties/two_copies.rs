//! A cell with a log, through every kind of write.

use bare_left_right::{Blocked, LeftRight, Log, Operation, ReadGuard, Writer};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

use crate::{ALIVE, Counted, End, List, config, end, finish, numbers, survive, unwind};

struct Push {
    item: Counted,
    then_unwinds: bool,
}

impl Operation<List> for Push {
    fn apply(&self, list: &mut List) {
        list.push(self.item.clone());
        if self.then_unwinds {
            unwind();
        }
    }

    fn repair(damaged: &mut List, published: &List) {
        damaged.clone_from(published);
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
    Update,
    Begin,
    UpdateBoth,
    Replace,
    Batch,
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Write(Kind, End, u8),
    ChangeWriter,
    CheckDrift,
    CatchUp,
    /// With the reader, forgetting the guard or not.
    Read {
        forgotten: bool,
    },
    Hold,
    Refresh,
    Release,
}

fn step() -> impl Strategy<Value = Step> {
    use {Kind::*, Step::*};
    let kind = select(&[Update, Begin, UpdateBoth, Replace, Batch, Batch]);
    let other = [
        ChangeWriter,
        CheckDrift,
        CatchUp,
        Read { forgotten: true },
        Read { forgotten: false },
        Hold,
        Refresh,
        Release,
    ];
    prop_oneof![
        (kind, end(), any::<u8>()).prop_map(|(kind, end, item)| Write(kind, end, item)),
        select(other.to_vec())
    ]
}

/// Tries to append `item`, and says whether that was published.
fn write(
    writer: &mut Writer<'_, List, Log<Push, 2>>,
    kind: Kind,
    end: End,
    item: u8,
) -> Result<bool, Blocked> {
    let push = Push { item: Counted::new(item), then_unwinds: end == End::Unwind };
    match kind {
        Kind::Update => {
            writer.try_update(|list| push.apply(list)).map_err(Blocked::without_value)?
        }
        Kind::UpdateBoth => {
            writer.try_update_both(|list| push.apply(list)).map_err(Blocked::without_value)?
        }
        Kind::Replace => {
            let list = [&writer.published()[..], &[push.item]].concat();
            writer.try_replace(list).map_err(Blocked::without_value)?;
        }
        Kind::Begin => {
            let mut edit = writer.try_begin()?;
            edit.push(push.item);
            finish(edit, end, |edit| edit.publish());
            return Ok(end == End::Publish);
        }
        Kind::Batch => {
            let mut batch = writer.try_batch()?;
            batch.append(push).unwrap();
            // Here it is the operation that unwinds, half-way through the publish.
            finish(batch, if end == End::Unwind { End::Publish } else { end }, |batch| {
                batch.publish()
            });
            return Ok(end == End::Publish);
        }
    }
    Ok(true)
}

fn run_cell(steps: &[Step]) {
    let cell = LeftRight::<List, 2, Log<Push, 2>>::default();
    let (mut reader, mut writer) = (cell.reader().unwrap(), cell.writer().unwrap());
    // Version `n` is the first `n` items.
    let mut model = Vec::new();
    let mut held: Option<ReadGuard<'_, List>> = None;
    // The version that each slot pins.
    let mut pinned = [None; 2];

    for &step in steps {
        let version = model.len() as u64;
        let in_the_way = (0..)
            .zip(pinned)
            .find_map(|(slot, pin)| Some((slot, pin.filter(|&pin| pin < version)?)));
        match step {
            Step::Write(kind, end, item) => {
                let outcome = survive(|| write(&mut writer, kind, end, item)).unwrap_or(Ok(false));
                assert_eq!(
                    outcome.err().map(|blocked| (blocked.slot, blocked.version)),
                    in_the_way
                );
                model.extend((outcome == Ok(true)).then_some(item));
            }
            Step::ChangeWriter => {
                drop(writer);
                writer = cell.writer().unwrap();
            }
            Step::CheckDrift if in_the_way.is_none() => writer.check_drift().unwrap(),
            Step::CheckDrift => {}
            Step::CatchUp => {
                assert_eq!(writer.catch_up_free_copies(), in_the_way.is_none());
                // Two equal lists are left, and no operation.
                assert!(in_the_way.is_some() || ALIVE.get() == 2 * model.len() as i64);
            }
            Step::Read { forgotten } => {
                let view = reader.read();
                assert_eq!(numbers(&view), model);
                finish(view, if forgotten { End::Forget } else { End::Drop }, drop);
                pinned[0] = forgotten.then_some(version);
            }
            Step::Hold => {
                held.get_or_insert_with(|| cell.try_read().unwrap());
                pinned[1].get_or_insert(version);
            }
            Step::Refresh => {
                if let Some(view) = &mut held {
                    assert_eq!(
                        ReadGuard::refresh(view),
                        pinned[1].replace(version) != Some(version)
                    );
                }
            }
            Step::Release => (held, pinned[1]) = (None, None),
        }
        assert_eq!(
            (numbers(writer.published()), cell.version()),
            (model.clone(), model.len() as u64)
        );
        assert_eq!(
            held.as_deref().map(numbers),
            pinned[1].map(|version| model[..version as usize].to_vec())
        );
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_cell_follows_its_model_and_drops_everything_once(steps in vec(step(), 0..60)) {
        ALIVE.set(0);
        run_cell(&steps);
        prop_assert_eq!(ALIVE.get(), 0);
    }
}
