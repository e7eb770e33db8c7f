//! The table's hash: one multiplication for each word of the key.
//!
//! The multiplier is 2^64 divided by the golden ratio, which spreads consecutive numbers evenly
//! over the *high* bits. Ids and addresses, the usual keys in firmware, then seldom share a bucket.

use core::hash::{Hash, Hasher};

struct Golden(u64);

impl Hasher for Golden {
    #[inline]
    fn write_u64(&mut self, word: u64) {
        self.0 = (self.0.rotate_left(32) ^ word).wrapping_mul(0x9e37_79b9_7f4a_7c15);
    }

    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        for chunk in bytes.chunks(8) {
            self.write_u64(chunk.iter().rev().fold(0, |word, &byte| word << 8 | u64::from(byte)));
        }
    }

    #[inline]
    fn write_u32(&mut self, word: u32) {
        self.write_u64(word.into());
    }

    #[inline]
    fn finish(&self) -> u64 {
        self.0
    }
}

/// A number below `buckets`.
#[inline]
pub(super) fn bucket<Q: Hash + ?Sized>(key: &Q, buckets: usize) -> usize {
    let mut hasher = Golden(0);
    key.hash(&mut hasher);
    ((u128::from(hasher.finish()) * buckets as u128) >> 64) as usize
}
