//! Regions that are refused, and the cause that each reader gives.

use std::sync::atomic::Ordering::Relaxed;

use bare_left_right::SharedHistory;
use bare_left_right::shared::RegionError::{self, *};
use bytemuck::Pod;

use crate::c_reader::CReader;
use crate::{FORMAT, GENERATION, Memory};

type Value = [u64; 4];
const BYTES: usize = 128 + 9 * 32;

#[track_caller]
fn refused<T: Pod, const DEPTH: usize>(memory: &Memory, tag: u64, error: RegionError, in_c: &str) {
    assert_eq!(memory.attach::<T, DEPTH>(tag).unwrap_err(), error);
    for mut reader in CReader::both(memory) {
        assert_eq!(reader.attach::<T, DEPTH>(memory, tag), in_c);
    }
}

#[test]
fn another_kind_of_history_is_named_with_both_values() {
    let memory = Memory::new(BYTES);
    memory.create::<Value, 8>(7).unwrap();
    refused::<[u64; 5], 8>(&memory, 7, ValueSize { found: 32, expected: 40 }, "ValueSize 32 40");
    let alignment = ValueAlignment { found: 8, expected: 4 };
    refused::<[u32; 8], 8>(&memory, 7, alignment, "ValueAlignment 8 4");
    refused::<Value, 9>(&memory, 7, Depth { found: 8, expected: 9 }, "Depth 8 9");
    refused::<Value, 8>(&memory, 0, Tag { found: 7, expected: 0 }, "Tag 7 0");
    memory.word(FORMAT).store(2, Relaxed);
    refused::<Value, 9>(&memory, 7, Format { found: 2, expected: 1 }, "Format 2 1");
    assert_eq!(
        memory.attach::<Value, 8>(7).unwrap_err().to_string(),
        "the history's format version is 2, but this reader expects 1"
    );
}

#[test]
fn a_history_that_is_not_made_or_half_made_is_refused() {
    let memory = Memory::new(BYTES);
    refused::<Value, 8>(&memory, 0, NotCreated, "NotCreated");
    memory.create::<Value, 8>(0).unwrap();
    memory.word(GENERATION).fetch_add(1, Relaxed);
    refused::<Value, 8>(&memory, 0, NotCreated, "NotCreated");
}

#[test]
fn a_short_region_is_refused_and_left_as_it_was() {
    let whole = Memory::new(BYTES);
    whole.create::<Value, 8>(0).unwrap().push([1; 4]);
    for length in [0, 8, 112, 120, 128, BYTES - 8] {
        let (memory, error) = (Memory::new(length), TooShort { length, needed: BYTES });
        memory.fill(&whole.bytes()[..length]);
        refused::<Value, 8>(&memory, 0, error, &format!("TooShort {length} {BYTES}"));
        assert_eq!(memory.create::<Value, 8>(0).unwrap_err(), error);
        assert_eq!(memory.bytes(), whole.bytes()[..length]);
    }
}

#[test]
fn a_misaligned_or_null_region_is_refused_and_left_as_it_was() {
    let memory = Memory::new(BYTES + 4);
    let misaligned =
        |start: *const u8| Misaligned { address: start.addr() + memory.offset(), alignment: 8 };
    refused::<Value, 8>(&memory, 0, misaligned(memory.read_only.as_ptr()), "Misaligned");
    assert_eq!(memory.create::<Value, 8>(0).unwrap_err(), misaligned(memory.writable.as_ptr()));
    assert_eq!(memory.bytes(), [0; BYTES + 4]);
    // SAFETY: it has no bytes.
    let nowhere = unsafe { SharedHistory::<Value, 8>::attach(std::ptr::null(), 0) };
    assert_eq!(nowhere.unwrap_err(), Null);
}
