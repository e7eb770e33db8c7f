//! Stands in for hardware that QEMU lacks, by replacing the instructions that would meet it.

use std::fs;
use std::path::{Path, PathBuf};

use tools::scratch;

// Instructions, without the register that each reads or writes.
pub const READ_SRE_EL2: u32 = 0xd53c_c9a0;
pub const WRITE_SRE_EL2: u32 = 0xd51c_c9a0;
pub const WRITE_SRE_EL3: u32 = 0xd51e_cca0;
pub const WRITE_ICH_HCR: u32 = 0xd51c_cb00;
pub const WRITE_HCR: u32 = 0xd51c_1100;
pub const READ_COUNTER: u32 = 0xd53b_e020;
pub const BARRIER: u32 = 0xd503_3fa0;
pub const YIELD: u32 = 0xd503_2020;
pub const SET_TO_0: u32 = 0xd280_0000;
pub const UNDEFINED: u32 = 0;

/// Copies `image` to the scratch file `name`, with each old instruction replaced by the new.
pub fn patched(image: &Path, name: &str, replacements: &[(u32, u32)]) -> PathBuf {
    let mut bytes = fs::read(image).unwrap();
    for &(old, new) in replacements {
        let words = bytes.as_chunks_mut().0.iter_mut();
        let found = words.filter(|word| u32::from_le_bytes(**word) & !0x1f == old);
        let replace = |word: &mut [u8; 4]| *word = (new | u32::from(word[0] & 0x1f)).to_le_bytes();
        assert!(found.map(replace).count() > 0, "the image has no {old:#x}");
    }
    fs::write(scratch(name), bytes).unwrap();
    scratch(name)
}
