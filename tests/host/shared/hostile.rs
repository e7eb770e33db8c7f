//! A writer that stores anything, anywhere, at any time. A reader that faults, panics or loads
//! beyond the region fails these tests, and one that hangs never ends them.

use std::hint::black_box;
use std::sync::atomic::Ordering::Relaxed;

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::c_reader::CReader;
use crate::{COUNT, GENERATION, Memory, VALUES};

type Value = [u64; 3];
const DEPTH: usize = 4;
const BYTES: usize = VALUES + (DEPTH + 1) * size_of::<Value>();

/// Offsets and words. Most go where they do the most harm, and are near an edge.
fn stores() -> impl Strategy<Value = Vec<(usize, u64)>> {
    let offset = prop_oneof![
        6 => Just(COUNT),
        1 => Just(GENERATION),
        2 => (0..BYTES / 8).prop_map(|word| 8 * word),
    ];
    let near = |edge: u64| (-9..9_i64).prop_map(move |by| edge.wrapping_add_signed(by));
    vec((offset, prop_oneof![near(0), near(1 << 32), near(1 << 63), any::<u64>()]), 1..40)
}

fn config(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(0x5eed);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

fn with_a_value() -> Memory {
    let memory = Memory::new(BYTES);
    memory.create::<Value, DEPTH>(0).unwrap().push([0; 3]);
    memory
}

/// Every call that a reader has. Returns a function that makes them all once.
fn reader_of(memory: &Memory) -> impl FnMut() + Send {
    let reader = memory.attach::<Value, DEPTH>(0).unwrap();
    let (mut cursor, mut lent) = (reader.cursor(), reader.cursor_from_start());
    move || {
        let fresh = memory.attach::<Value, DEPTH>(0).unwrap_or(reader);
        let results = (fresh.cursor().try_next(), reader.cursor_from_now().try_next());
        let _ = black_box((results, cursor.try_next(), reader.latest(), reader.pushed()));
        let _ = black_box((lent.peek().copied(), lent.try_next_ref().copied()));
        assert!(reader.cursor_from_start().drain().count() <= DEPTH + 2);
        black_box((cursor.has_next(), cursor.backlog(), cursor.missed()));
    }
}

proptest! {
    #![proptest_config(config(2000))]

    #[test]
    fn stores_between_calls_harm_no_reader(stores in stores()) {
        let memory = with_a_value();
        let mut read = reader_of(&memory);
        for (offset, word) in stores {
            memory.word(offset).store(word, Relaxed);
            read();
        }
    }
}

proptest! {
    #![proptest_config(config(100))]

    #[test]
    fn stores_during_calls_harm_no_reader_in_rust_or_c(stores in stores()) {
        let memory = with_a_value();
        let (mut read, mut in_c, sound) = (reader_of(&memory), CReader::both(&memory), memory.bytes());
        for reader in &mut in_c {
            assert_eq!(reader.attach::<Value, DEPTH>(&memory, 0), "Ok");
        }
        std::thread::scope(|scope| {
            let readers = scope.spawn(|| {
                (0..200).for_each(|_| read());
                for reader in &mut in_c {
                    (0..5).for_each(|_| drop((reader.try_next(), reader.latest())));
                }
            });
            while !readers.is_finished() {
                stores.iter().for_each(|&(offset, word)| memory.word(offset).store(word, Relaxed));
                // Or a spoilt header would keep the readers from the values for good.
                memory.fill(&sound[..COUNT]);
            }
        });
    }
}
