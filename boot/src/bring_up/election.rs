//! Elects the primary: the one core that sets up memory and runs `main`.
//!
//! A loader may start any one core, or all of them at once, and a core cannot tell which happened.
//! The election has two steps.
//!
//! First, each core delays according to how likely it is to be the boot core. If another core wins
//! during the delay, this one becomes a secondary.
//!
//! | The core | Its delay |
//! |---|---|
//! | is the primary that the `Board` names, or a guest's core | none |
//! | got a device tree's address in `x0` | short, so that the named core wins if all cores got one |
//! | neither | long; it goes on only so that a `Board` that names the wrong core still boots |
//!
//! Second, the cores whose delay has run out must agree on exactly one winner. A lock will not do:
//! with the MMU off all memory is Device memory, where an exclusive access may never succeed. So
//! they run Merritt and Taubenfeld's election, which needs only loads and stores, and IDs that are
//! unique but need not be consecutive. It is a series of rounds, each based on the fast path of
//! Lamport's mutex. In a round, a core does this:
//!
//! ```text
//! last_in = my MPIDR
//! if closed:              has_loser = true; lose
//! closed = true
//! if last_in is still me: has_candidate = true
//!                         if has_loser: go to the next round, else win
//! else:                   wait for has_candidate or has_loser
//!                         if has_candidate: lose, else go to the next round
//! ```
//!
//! At most one core finds its own MPIDR still in `last_in`. So each round either has one winner or
//! eliminates at least one core, and `CORE_LIMIT` rounds are enough.
//!
//! Two cases skip the rounds. If the image was restarted without being loaded again, the last
//! winner wins. If the image is in ROM, where stores do nothing, the named core wins.

use core::arch::naked_asm;
use core::mem::offset_of;
use core::sync::atomic::{AtomicBool, AtomicU64};

use crate::cpu::CORE_LIMIT;

// Counted in polls of `winner`, since the system counter may be stopped. Each is an uncached load.
const SHORT_DELAY: u64 = 1 << 16;
const LONG_DELAY: u64 = 1 << 28;

#[repr(C)]
struct Round {
    last_in: AtomicU64,
    closed: AtomicBool,
    has_loser: AtomicBool,
    has_candidate: AtomicBool,
}

/// Only ever written with the caches off, so it shares no cache line.
#[repr(C, align(128))]
pub(super) struct Election {
    /// An `MPIDR_EL1`, whose bit 31 is always set, or 0.
    winner: AtomicU64,
    rounds: [Round; CORE_LIMIT],
}

// Not in `.bss`, which is zeroed only after the election.
#[unsafe(link_section = ".data.election")]
// SAFETY: zero is a value of every field.
pub(super) static ELECTION: Election = unsafe { core::mem::zeroed() };

/// Returns whether this core is the primary. It runs wherever the image was loaded.
///
/// # Safety
///
/// Only for `_start`. It uses no stack, and changes `x0` to `x7`.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn elect(
    election: &Election,
    is_named: bool,
    tree: usize,
    is_guest: bool,
) -> bool {
    naked_asm!(
        // The delay. x0 is `election`, w1 `is_named`, x2 `tree`, and x4 the polls left. x3 is
        // `is_guest`, and then our MPIDR.
        "   mov x4, #{short_delay}",
        "   mov x5, #{long_delay}",
        "   cmp x2, #0",
        "   csel x4, x4, x5, ne",
        "   cmn w1, w3",
        "   csinc x4, x4, xzr, eq",
        "   mrs x3, mpidr_el1",
        "1: yield",                      // now and then, as in `cpu::let_others_run`
        "2: ldr x5, [x0]",
        "   cmp x5, x3",                 // the image was restarted without being loaded again
        "   b.eq 7f",
        "   cbnz x5, 8f",
        "   sub x4, x4, #1",
        "   tst x4, #0xfff",
        "   b.ne 2b",
        "   cbnz x4, 1b",

        // The rounds. x6 is the current one, x7 their end, and w4 `true`. Label 3 starts a round,
        // 6 goes to the next, 7 wins and 8 loses. Each `dmb` pairs with the other cores' here, and
        // keeps these accesses in program order.
        "   add x6, x0, #{rounds}",
        "   add x7, x6, #{all_rounds}",
        "   mov w4, #1",
        "3: str x3, [x6, #{last_in}]",
        "   dmb sy",
        "   ldr x5, [x6, #{last_in}]",
        "   cbz x5, 9f",
        "   ldrb w5, [x6, #{closed}]",
        "   dmb sy",
        "   cbz w5, 4f",
        "   strb w4, [x6, #{has_loser}]",
        "   b 8f",
        "4: strb w4, [x6, #{closed}]",
        "   dmb sy",
        "   ldr x5, [x6, #{last_in}]",
        "   dmb sy",
        "   cmp x5, x3",
        "   b.ne 5f",
        "   strb w4, [x6, #{has_candidate}]",
        "   dmb sy",
        "   ldrb w5, [x6, #{has_loser}]",
        "   cbz w5, 7f",
        "   b 6f",
        // Another core entered after this one. It will become the candidate, or lose.
        "5: yield",
        "   ldrb w2, [x6, #{has_loser}]",
        "   dmb sy",
        "   ldrb w5, [x6, #{has_candidate}]",
        "   cbnz w5, 8f",
        "   cbz w2, 5b",
        "6: add x6, x6, #{round}",
        "   cmp x6, x7",
        "   b.lo 3b",

        "8: mov w0, #0",
        "   ret",
        "7: str x3, [x0]",
        "   mov w0, #1",
        "   ret",
        // The store had no effect, so the image is in ROM. Then the named core wins.
        "9: mov w0, w1",
        "   ret",
        all_rounds = const size_of::<[Round; CORE_LIMIT]>(),
        short_delay = const SHORT_DELAY,
        has_candidate = const offset_of!(Round, has_candidate),
        closed = const offset_of!(Round, closed),
        long_delay = const LONG_DELAY,
        last_in = const offset_of!(Round, last_in),
        round = const size_of::<Round>(),
        rounds = const offset_of!(Election, rounds),
        has_loser = const offset_of!(Round, has_loser),
    )
}
