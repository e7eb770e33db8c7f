//! Counting instructions and stack, and holding each count to its limit.

use core::arch::asm;
use core::fmt::Display;
use core::hint::black_box;
use core::time::Duration;

use bare_left_right_boot::{now, println};

/// The instructions in one round of a loop, with the loop's own.
#[inline(always)]
pub fn per_round(mut round: impl FnMut(u64)) -> u64 {
    const ROUNDS: u64 = 8192;
    let mut elapsed = Duration::ZERO;
    // The first pass warms up. A second call of `round` would change what the compiler inlines.
    for &rounds in black_box(&[1, ROUNDS][..]) {
        let (start, mut left) = (now(), rounds);
        while left != 0 {
            round(left);
            // SAFETY: only counts down, out of the compiler's sight so that it cannot unroll.
            unsafe { asm!("sub {0}, {0}, #1", inout(reg) left, options(nostack, preserves_flags)) };
        }
        elapsed = now() - start;
    }
    (elapsed.as_nanos() as u64 + ROUNDS / 2) / ROUNDS
}

/// The bytes of stack that `work` uses.
#[inline(never)]
pub fn stack_of(work: &mut dyn FnMut()) -> usize {
    const PAINT: u64 = 0x5a5a_1234_a5a5_4321;
    const WORDS: usize = 2048;
    let top: *mut u64;
    // SAFETY: reads the stack pointer. The words below it are in our stack, and unused.
    unsafe {
        asm!("mov {}, sp", out(reg) top);
        for depth in 1..=WORDS {
            top.sub(depth).write_volatile(PAINT);
        }
        black_box(work)();
        (1..=WORDS).rfind(|&depth| top.sub(depth).read_volatile() != PAINT).unwrap_or(0) * 8
    }
}

/// What the `async` feature may add to a publish while no task waits.
const WAKING: u64 = if cfg!(feature = "async") { 5 } else { 0 };

pub struct Report {
    /// The instructions of a loop that does nothing.
    pub empty_loop: u64,
    /// What is taken off each count.
    pub baseline: u64,
    pub has_grown: bool,
}

impl Report {
    pub fn heading(&mut self, text: &str) {
        println!("\n{text}");
        self.baseline = self.empty_loop;
    }

    pub fn peer(&self, name: &str, count: u64) {
        println!("  {name:<38}{:>5}", count - self.baseline);
    }

    pub fn ours(&mut self, name: impl Display, limit: u64, count: u64) {
        let count = count - self.baseline;
        self.has_grown |= count > limit;
        let name: heapless::String<38> = heapless::format!("{name}").unwrap_or_default();
        println!(
            "  {name:<38}{count:>5}   limit {limit}{}",
            if count > limit { ": IT HAS GROWN" } else { "" }
        );
    }

    /// A count that includes one publish.
    pub fn write(&mut self, name: impl Display, limit: u64, count: u64) {
        self.ours(name, limit + WAKING, count);
    }
}
