//! The stored format. `format-1.bin` must never change: regions like it are out there.

use std::sync::atomic::Ordering::Relaxed;

use bare_left_right::SharedHistory;
use bare_left_right::TryNextError::{Empty, Missed};

use crate::c_reader::CReader;
use crate::{COUNT, Memory, VALUES};

/// A first `create` in zeroed memory, and then the values `[n, 10 + n, 20 + n]` for n from 0 to 5.
const SAMPLE: &[u8] = include_bytes!("format-1.bin");
const TAG: u64 = 0x0123_4567_89ab_cdef;

#[test]
fn both_readers_open_the_sample_of_format_1() {
    let memory = Memory::new(SAMPLE.len());
    memory.fill(SAMPLE);
    let reader = memory.attach::<[u16; 3], 4>(TAG).unwrap();
    let mut cursor = reader.cursor();
    assert_eq!(reader.latest(), Ok([5, 15, 25]));
    (2..=5).for_each(|n| assert_eq!(cursor.try_next(), Ok([n, 10 + n, 20 + n])));
    assert_eq!(cursor.try_next(), Err(Empty));

    for mut reader in CReader::both(&memory) {
        assert_eq!(reader.attach::<[u16; 3], 4>(&memory, TAG), "Ok");
        assert_eq!(reader.latest(), "Ok missed 0: 5 0 15 0 25 0");
        for n in 2..=5 {
            assert_eq!(reader.try_next(), format!("Ok missed 0: {n} 0 {} 0 {} 0", 10 + n, 20 + n));
        }
        assert_eq!(reader.try_next(), "Empty");
    }
}

#[test]
fn the_writer_makes_that_sample() {
    let memory = Memory::new(SharedHistory::<[u16; 3], 4>::BYTES);
    let mut writer = memory.create::<[u16; 3], 4>(TAG).unwrap();
    (0..=5).for_each(|n| writer.push([n, 10 + n, 20 + n]));
    assert_eq!(memory.bytes(), SAMPLE);
}

#[test]
fn values_start_at_the_same_offset_however_they_are_aligned() {
    #[derive(Clone, Copy, Debug, PartialEq, bytemuck::Pod, bytemuck::Zeroable)]
    #[repr(C, align(256))]
    struct Wide([u64; 32]);

    let memory = Memory::new(VALUES + 2 * 256);
    memory.create::<Wide, 1>(0).unwrap().push(Wide([7; 32]));
    assert_eq!(memory.word(VALUES).load(Relaxed), 7);
    assert_eq!(memory.attach::<Wide, 1>(0).unwrap().latest(), Ok(Wide([7; 32])));
}

/// A depth of 2 has three places, so a count that was cut to fewer bits would name the wrong one.
#[test]
fn a_count_near_its_end_skips_nothing() {
    for start in [(1 << 32) - 3, (1 << 63) - 3, u64::MAX - 8] {
        let memory = Memory::new(VALUES + 3 * 8);
        memory.create::<u64, 2>(0).unwrap();
        let push = |number: u64| {
            memory.word(VALUES + 8 * (number % 3) as usize).store(number, Relaxed);
            memory.word(COUNT).store(number + 1, Relaxed);
        };
        push(start - 1);
        let reader = memory.attach::<u64, 2>(0).unwrap();
        let mut cursor = reader.cursor_from_now();
        for number in start..start + 5 {
            push(number);
            assert_eq!((cursor.try_next(), reader.latest()), (Ok(number), Ok(number)));
        }
        (start + 5..start + 8).for_each(push);
        let results = [(); 4].map(|()| cursor.try_next());
        assert_eq!(results, [Err(Missed(1)), Ok(start + 6), Ok(start + 7), Err(Empty)]);
    }
}
