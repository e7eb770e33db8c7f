//! A table against a `BTreeMap`, with and without spares and held guards.

use std::collections::BTreeMap;

use bare_left_right::Table;
use bare_left_right::table::{Entry, Map, TableBatch};
use proptest::collection::vec;
use proptest::prelude::*;

use crate::{ALIVE, Counted, End, FUSE, Held, Look, config, end, finish, look, survive};

type Model = BTreeMap<u8, u8>;

/// The guards that may be held. One more slot is for checking the latest version.
const HELD: usize = 4;
const CAPACITY: usize = 7;

#[derive(Clone, Copy, Debug)]
enum Change {
    Insert(u8, u8),
    Increment(u8),
    Remove(u8),
    KeepBelow(u8),
    Clear,
    OrInsert(u8, u8),
    Toggle(u8, u8),
    IncrementSome { skip: usize, take: usize },
    IncrementAll,
    HalveAndKeepOdd,
    Extend([(u8, u8); 3]),
    SetByIndex(u8, u8),
}

fn change() -> impl Strategy<Value = Change> {
    let key = || 0..12_u8;
    prop_oneof![
        12 => (key(), any::<u8>()).prop_map(|(key, value)| Change::Insert(key, value)),
        3 => key().prop_map(Change::Increment),
        5 => key().prop_map(Change::Remove),
        1 => key().prop_map(Change::KeepBelow),
        1 => Just(Change::Clear),
        2 => (key(), any::<u8>()).prop_map(|(key, value)| Change::OrInsert(key, value)),
        2 => (key(), any::<u8>()).prop_map(|(key, value)| Change::Toggle(key, value)),
        2 => (0..4_usize, 0..4_usize).prop_map(|(skip, take)| Change::IncrementSome { skip, take }),
        1 => Just(Change::IncrementAll),
        1 => Just(Change::HalveAndKeepOdd),
        2 => prop::array::uniform3((key(), any::<u8>())).prop_map(Change::Extend),
        2 => (key(), any::<u8>()).prop_map(|(key, value)| Change::SetByIndex(key, value)),
    ]
}

fn insert(model: &mut Model, key: u8, value: u8) -> Result<Option<u8>, (u8, u8)> {
    let fits = model.len() < CAPACITY || model.contains_key(&key);
    if fits { Ok(model.insert(key, value)) } else { Err((key, value)) }
}

fn increment(value: &mut u8) {
    *value = value.wrapping_add(1);
}

fn apply<const SPARES: usize>(
    change: Change,
    batch: &mut TableBatch<'_, Counted, Counted, CAPACITY, SPARES>,
    model: &mut Model,
) {
    match change {
        Change::Insert(key, value) => {
            let expected = insert(model, key, value);
            let result = batch.insert(Counted::new(key), Counted::new(value));
            assert_eq!(
                result.map(|old| Some(old?.0)).map_err(|full| (full.key.0, full.value.0)),
                expected
            );
        }
        Change::Increment(key) => {
            let values =
                [model.get_mut(&key), batch.get_mut(&Counted::new(key)).map(|value| &mut value.0)];
            values.into_iter().flatten().for_each(|value| *value = value.wrapping_add(1));
        }
        Change::Remove(key) => {
            assert_eq!(batch.remove(&Counted::new(key)).map(|old| old.0), model.remove(&key))
        }
        Change::KeepBelow(limit) => {
            batch.retain(|key, _| key.0 < limit);
            model.retain(|&key, _| key < limit);
        }
        Change::Clear => {
            batch.clear();
            model.clear();
        }
        Change::OrInsert(key, value) => {
            let new = model.get(&key).map_or(value, |old| old.wrapping_add(1));
            let entry = batch.entry(Counted::new(key)).and_modify(|old| increment(&mut old.0));
            let result = entry.or_insert_with(|| Counted::new(value));
            assert_eq!(
                result.map(|now| now.0).map_err(|full| (full.key.0, full.value.0)),
                insert(model, key, new).map(|_| new)
            );
        }
        Change::Toggle(key, value) => match batch.entry(Counted::new(key)) {
            Entry::Occupied(mut entry) => {
                assert_eq!(Some(entry.insert(Counted::new(value)).0), model.remove(&key));
                assert_eq!((entry.key().0, entry.get().0, entry.remove().0), (key, value, value));
            }
            Entry::Vacant(entry) => assert_eq!(
                entry.insert(Counted::new(value)).is_ok().then_some(None),
                insert(model, key, value).ok()
            ),
        },
        Change::IncrementSome { skip, take } => {
            for (key, value) in batch.iter_mut().skip(skip).take(take) {
                increment(&mut value.0);
                increment(model.get_mut(&key.0).unwrap());
            }
        }
        Change::IncrementAll => {
            batch.values_mut().for_each(|value| increment(&mut value.0));
            model.values_mut().for_each(increment);
        }
        Change::HalveAndKeepOdd => {
            let keep = |value: &mut u8| {
                *value /= 2;
                *value % 2 == 1
            };
            batch.retain_mut(|_, value| keep(&mut value.0));
            model.retain(|_, value| keep(value));
        }
        Change::Extend(entries) => {
            let result = batch.extend(entries.map(|(k, v)| (Counted::new(k), Counted::new(v))));
            let left = result.err().into_iter().flatten().map(|(key, value)| (key.0, value.0));
            let expected = entries.into_iter().skip_while(|&(k, v)| insert(model, k, v).is_ok());
            assert_eq!(Vec::from_iter(left), Vec::from_iter(expected));
        }
        Change::SetByIndex(key, value) => {
            if let Some(old) = model.get_mut(&key) {
                assert_eq!(batch[&Counted::new(key)].0, std::mem::replace(old, value));
                batch[&Counted::new(key)] = Counted::new(value);
            }
        }
    }
    assert_eq!((batch.len(), batch.is_full()), (model.len(), model.len() == CAPACITY));
}

fn check(snapshot: &Map<Counted, Counted, CAPACITY>, model: &Model) {
    let mut entries: Vec<_> = snapshot.iter().map(|(key, value)| (key.0, value.0)).collect();
    entries.sort();
    assert_eq!(entries, Vec::from_iter(model.clone()));
    for key in 0..12 {
        assert_eq!(snapshot.get(&Counted::new(key)).map(|value| &value.0), model.get(&key));
        let entry = snapshot.get_key_value(&Counted::new(key));
        assert_eq!(entry.map(|(key, value)| (&key.0, &value.0)), model.get_key_value(&key));
    }
}

/// What readers do first, its changes, how it ends, after how many clones its catching up unwinds,
/// and whether all free copies catch up afterwards.
type Round = (Vec<Look>, Vec<Change>, End, Option<u8>, bool);

fn rounds(most_looks: usize) -> impl Strategy<Value = Vec<Round>> {
    let (looks, fuse) = (vec(look(HELD), 0..=most_looks), prop::option::weighted(0.2, 0..6_u8));
    // Short batches too, or every copy would differ everywhere, and no omission could show.
    let changes = prop_oneof![vec(change(), 0..10), vec(change(), 0..2)];
    vec((looks, changes, end(), fuse, prop::bool::weighted(0.1)), 0..30)
}

fn run<const SPARES: usize>(rounds: &[Round]) {
    let table = Table::<Counted, Counted, CAPACITY, { HELD + 1 }, SPARES>::new();
    let (mut published, mut held) = (Model::new(), Held::new(HELD));
    for (looks, changes, end, fuse, catches_up) in rounds {
        looks.iter().for_each(|&look| held.apply(look, &table, published.clone()));
        let mut writer = table.writer().unwrap();
        let turn = writer.try_turn();
        let blocked_by = turn.as_ref().err().map(|blocked| blocked.version);
        assert_eq!(blocked_by, held.in_the_way(table.version()));
        FUSE.set(*fuse);
        survive(|| {
            let Ok(turn) = turn else { return };
            let (mut batch, mut model) = (turn.batch(), published.clone());
            changes.iter().for_each(|&change| apply(change, &mut batch, &mut model));
            finish(batch, *end, |batch| {
                batch.publish();
                published = model;
            });
        });
        if *catches_up {
            survive(|| _ = writer.catch_up_free_copies());
        }
        FUSE.set(None);

        check(&table.try_read().unwrap(), &published);
        held.iter().for_each(|(snapshot, model)| check(snapshot, model));
    }
    drop(held);
    let mut writer = table.writer().unwrap();
    assert!(writer.catch_up_free_copies());
    // Every copy now has the published keys and values, and no others.
    assert_eq!(ALIVE.get() as usize, 2 * published.len() * (SPARES + 2));
    for _ in 0..SPARES + 2 {
        writer.check_drift().unwrap();
        writer.batch().publish();
        check(writer.published(), &published);
    }
}

proptest! {
    #![proptest_config(config())]

    #[test]
    fn a_table_follows_a_btree_map_and_drops_everything_once(rounds in rounds(0)) {
        ALIVE.set(0);
        run::<0>(&rounds);
        prop_assert_eq!(ALIVE.get(), 0);
    }

    #[test]
    fn it_does_so_with_guards_held_across_publishes(rounds in rounds(2)) {
        ALIVE.set(0);
        run::<0>(&rounds);
        run::<1>(&rounds);
        run::<HELD>(&rounds);
        prop_assert_eq!(ALIVE.get(), 0);
    }
}
