//! Random mixes of calls against plain models. The seeds are fixed, so a failure repeats.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::hash::{Hash, Hasher};
use std::mem::forget;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use bare_left_right::{Blocked, LeftRight, Log, Operation, ReadGuard, Table, Writer};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

thread_local! {
    static ALIVE: Cell<i64> = const { Cell::new(0) };
    /// How many more clones succeed before one panics.
    static FUSE: Cell<Option<u8>> = const { Cell::new(None) };
}

/// A number that counts its instances.
#[derive(Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Counted(u8);

impl Counted {
    fn new(number: u8) -> Self {
        ALIVE.set(ALIVE.get() + 1);
        Self(number)
    }
}

impl Clone for Counted {
    fn clone(&self) -> Self {
        match FUSE.take() {
            Some(0) => unwind(),
            fuse => FUSE.set(fuse.map(|left| left - 1)),
        }
        Self::new(self.0)
    }
}

impl Drop for Counted {
    fn drop(&mut self) {
        ALIVE.set(ALIVE.get() - 1);
    }
}

/// Poor on purpose, for long chains.
impl Hash for Counted {
    fn hash<H: Hasher>(&self, state: &mut H) {
        state.write_u8(self.0 % 5);
    }
}

struct OnPurpose;

fn unwind() -> ! {
    resume_unwind(Box::new(OnPurpose))
}

/// `None` if `work` unwound on purpose. A failed assertion goes on.
fn survive<R>(work: impl FnOnce() -> R) -> Option<R> {
    let result = catch_unwind(AssertUnwindSafe(work));
    result
        .map_err(|panic| panic.downcast::<OnPurpose>().unwrap_or_else(|other| resume_unwind(other)))
        .ok()
}

type List = Vec<Counted>;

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

#[derive(Clone, Copy, Debug, PartialEq)]
enum End {
    Publish,
    Drop,
    Forget,
    Unwind,
}

#[derive(Clone, Copy, Debug)]
enum Step {
    Write(Kind, End, u8),
    ChangeWriter,
    CheckDrift,
    /// With the reader, forgetting the guard or not.
    Read {
        forgotten: bool,
    },
    Hold,
    Refresh,
    Release,
}

fn end() -> impl Strategy<Value = End> {
    select(&[End::Publish, End::Publish, End::Publish, End::Drop, End::Forget, End::Unwind])
}

fn step() -> impl Strategy<Value = Step> {
    use {Kind::*, Step::*};
    let kind = select(&[Update, Begin, UpdateBoth, Replace, Batch, Batch]);
    let other = [
        ChangeWriter,
        CheckDrift,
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

fn finish<G>(guard: G, end: End, publish: impl FnOnce(G)) {
    match end {
        End::Publish => publish(guard),
        End::Drop => drop(guard),
        End::Forget => forget(guard),
        End::Unwind => unwind(),
    }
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

fn numbers(list: &List) -> Vec<u8> {
    list.iter().map(|item| item.0).collect()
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

const CAPACITY: usize = 7;

#[derive(Clone, Copy, Debug)]
enum Change {
    Insert(u8, u8),
    Increment(u8),
    Remove(u8),
    KeepBelow(u8),
    Clear,
}

fn change() -> impl Strategy<Value = Change> {
    let key = || 0..12_u8;
    prop_oneof![
        12 => (key(), any::<u8>()).prop_map(|(key, value)| Change::Insert(key, value)),
        3 => key().prop_map(Change::Increment),
        5 => key().prop_map(Change::Remove),
        1 => key().prop_map(Change::KeepBelow),
        1 => Just(Change::Clear),
    ]
}

/// Its changes, how it ends, and after how many clones its catching up unwinds.
type TableBatch = (Vec<Change>, End, Option<u8>);

fn run_table(batches: &[TableBatch]) {
    let table = Table::<Counted, Counted, CAPACITY, 1>::new();
    let mut published = BTreeMap::new();
    for (changes, end, fuse) in batches {
        let mut writer = table.writer().unwrap();
        FUSE.set(*fuse);
        survive(|| {
            let (mut batch, mut model) = (writer.batch(), published.clone());
            for &change in changes {
                match change {
                    Change::Insert(key, value) => {
                        let fits = model.len() < CAPACITY || model.contains_key(&key);
                        let expected =
                            if fits { Ok(model.insert(key, value)) } else { Err((key, value)) };
                        let result = batch.insert(Counted::new(key), Counted::new(value));
                        assert_eq!(
                            result
                                .map(|old| Some(old?.0))
                                .map_err(|full| (full.key.0, full.value.0)),
                            expected
                        );
                    }
                    Change::Increment(key) => {
                        let values = [
                            model.get_mut(&key),
                            batch.get_mut(&Counted::new(key)).map(|value| &mut value.0),
                        ];
                        values
                            .into_iter()
                            .flatten()
                            .for_each(|value| *value = value.wrapping_add(1));
                    }
                    Change::Remove(key) => assert_eq!(
                        batch.remove(&Counted::new(key)).map(|old| old.0),
                        model.remove(&key)
                    ),
                    Change::KeepBelow(limit) => {
                        batch.retain(|key, _| key.0 < limit);
                        model.retain(|&key, _| key < limit);
                    }
                    Change::Clear => {
                        batch.clear();
                        model.clear();
                    }
                }
                assert_eq!(batch.len(), model.len());
            }
            finish(batch, *end, |batch| {
                batch.publish();
                published = model;
            });
        });
        FUSE.set(None);

        let snapshot = table.try_read().unwrap();
        let mut entries: Vec<_> = snapshot.iter().map(|(key, value)| (key.0, value.0)).collect();
        entries.sort();
        assert_eq!(entries, Vec::from_iter(published.clone()));
        for key in 0..12 {
            assert_eq!(snapshot.get(&Counted::new(key)).map(|value| &value.0), published.get(&key));
        }
    }
    table.writer().unwrap().check_drift().unwrap();
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 1000,
        rng_seed: RngSeed::Fixed(0x1ef7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn a_cell_follows_its_model_and_drops_everything_once(steps in vec(step(), 0..60)) {
        ALIVE.set(0);
        run_cell(&steps);
        prop_assert_eq!(ALIVE.get(), 0);
    }

    #[test]
    fn a_table_follows_a_btree_map_and_drops_everything_once(
        batches in vec((vec(change(), 0..10), end(), prop::option::weighted(0.2, 0..6_u8)), 0..20)
    ) {
        ALIVE.set(0);
        run_table(&batches);
        prop_assert_eq!(ALIVE.get(), 0);
    }
}
