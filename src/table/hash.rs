//! The table's hash: a wide multiplication folds each word of the key into one, and three narrow
//! ones turn that into a bucket.
//!
//! Multiplying by a constant is linear, so by itself it crowds some strides into a few buckets,
//! whatever the constant. Hence the steps that are not linear. `foldhash` and `rapidhash` spread
//! keys as evenly only in their `quality` forms, which take twice the instructions.

use core::hash::{Hash, Hasher};

/// Near 2^64 divided by the golden ratio. It shares no factor with 2^64 - 1, or `write_u64` would
/// merge multiples of patterns such as `0x0101_0101_0101_0101`.
const MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c13;

#[derive(Default)]
struct Mixer {
    word: u64,
    /// How many bits of the key went in since the last product. For most keys the compiler knows.
    filled: u32,
}

impl Mixer {
    /// Low half and high half. The low one alone would be blind to most of the word's high bits.
    #[inline]
    fn product(&self) -> (u64, u64) {
        let product = u128::from(self.word) * u128::from(MULTIPLIER);
        (product as u64, (product >> 64) as u64)
    }

    /// Narrow fields share a word, and so a multiplication.
    #[inline]
    fn add(&mut self, field: u64, bits: u32) {
        if self.filled + bits > u64::BITS {
            self.write_u64(field);
            self.filled = bits;
        } else {
            self.word = self.word.wrapping_add(field << self.filled);
            self.filled += bits;
        }
    }
}

impl Hasher for Mixer {
    #[inline]
    fn write(&mut self, bytes: &[u8]) {
        // For an array, whose length came first, this is one constant.
        let (low, high) = self.product();
        *self = Self { word: low ^ high, filled: 0 };
        let (words, rest) = bytes.as_chunks();
        for &word in words {
            self.add(u64::from_le_bytes(word), u64::BITS);
        }
        if !rest.is_empty() {
            self.add(rest.iter().fold(0, |word, &byte| word << 8 | u64::from(byte)), u64::BITS);
        }
        self.filled = u64::BITS;
    }

    #[inline]
    fn write_u8(&mut self, field: u8) {
        self.add(field.into(), u8::BITS);
    }

    #[inline]
    fn write_u16(&mut self, field: u16) {
        self.add(field.into(), u16::BITS);
    }

    #[inline]
    fn write_u32(&mut self, field: u32) {
        self.add(field.into(), u32::BITS);
    }

    #[inline]
    fn write_u64(&mut self, field: u64) {
        // With sums alone, the words of a key such as `[n; 32]` could cancel out.
        let (low, high) = self.product();
        *self = Self { word: low.wrapping_add(field) ^ high, filled: u64::BITS };
    }

    #[inline]
    fn write_usize(&mut self, field: usize) {
        self.write_u64(field as u64);
    }

    /// It is not mixed yet: [`bucket`] does that.
    #[inline]
    fn finish(&self) -> u64 {
        self.word
    }
}

/// A number below `buckets`.
///
/// Keys that differ only in their low bits, such as consecutive ids, form a block about as large as
/// the table. Multiplying by the golden ratio spreads a block evenly, with at most two keys in a
/// bucket. Each block then gets a pseudo-random offset, which breaks up longer strides.
#[inline]
pub(super) fn bucket<Q: Hash + ?Sized>(key: &Q, buckets: usize) -> usize {
    let mut hasher = Mixer::default();
    key.hash(&mut hasher);
    let word = hasher.finish();
    let block = (word >> buckets.next_power_of_two().ilog2()).wrapping_mul(MULTIPLIER);
    let hash = word.wrapping_mul(MULTIPLIER).wrapping_add(block.wrapping_mul(block.swap_bytes()));
    ((u128::from(hash) * buckets as u128) >> 64) as usize
}
