//! Which core is the primary.
//!
//! A loader may start any one core, or all at once, and a core cannot tell which. So each waits a
//! while for a better claim than its own, and then stands:
//!
//! | The core | Waits |
//! |---|---|
//! | is the one that the `Board` names | not at all |
//! | was handed something in `x0` | briefly, in case every core was |
//! | neither | for long: it stands only so that a wrong name is not met with silence |
//!
//! The waits only set the preference. That exactly one wins rests on Merritt and Taubenfeld's
//! election, a chain of Lamport's splitters, which needs no core numbers and only loads and stores.
//! With the MMU off all memory is Device memory, where an exclusive may never succeed.

use core::arch::naked_asm;
use core::mem::offset_of;
use core::sync::atomic::{AtomicBool, AtomicU64};

use crate::cpu::CORE_LIMIT;

// In looks at `winner`, as the counter may be stopped. A look is a load from uncached memory.
const BRIEFLY: u64 = 1 << 16;
const FOR_LONG: u64 = 1 << 28;

/// Of the cores that enter a round, one wins, or some but not all go on to the next.
#[repr(C)]
struct Round {
    last_in: AtomicU64,
    closed: AtomicBool,
    turned_away: AtomicBool,
    claimed: AtomicBool,
}

/// Only ever written with the caches off, so it shares no cache line.
#[repr(C, align(128))]
pub(super) struct Election {
    /// An `MPIDR_EL1`, whose bit 31 is always set, or 0.
    winner: AtomicU64,
    rounds: [Round; CORE_LIMIT],
}

// Not in `.bss`, which only the winner zeroes.
#[unsafe(link_section = ".data.election")]
// SAFETY: zero is a value of every field.
pub(super) static ELECTION: Election = unsafe { core::mem::zeroed() };

/// Says whether this core is the primary. It runs wherever the image was loaded.
///
/// # Safety
///
/// Only for `_start`. It uses no stack, and changes `x0` to `x7`.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn stand(election: &Election, is_named: bool, x0: usize) -> bool {
    naked_asm!(
        "   mrs x3, mpidr_el1",
        "   mov x4, #{briefly}",
        "   mov x5, #{for_long}",
        "   cmp x2, #0",
        "   csel x4, x4, x5, ne",
        "   cmp w1, #0",
        "   csinc x4, x4, xzr, eq",
        "1: yield",                      // now and then, as in `cpu::let_others_run`
        "2: ldr x5, [x0]",
        "   cmp x5, x3",                 // the image was restarted without being loaded again
        "   b.eq 7f",
        "   cbnz x5, 8f",
        "   sub x4, x4, #1",
        "   tst x4, #0xfff",
        "   b.ne 2b",
        "   cbnz x4, 1b",

        // Each `dmb` pairs with the others' here, and keeps these accesses in program order.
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
        "   strb w4, [x6, #{turned_away}]",
        "   b 8f",
        "4: strb w4, [x6, #{closed}]",
        "   dmb sy",
        "   ldr x5, [x6, #{last_in}]",
        "   dmb sy",
        "   cmp x5, x3",
        "   b.ne 5f",
        "   strb w4, [x6, #{claimed}]",
        "   dmb sy",
        "   ldrb w5, [x6, #{turned_away}]",
        "   cbz w5, 7f",
        "   b 6f",
        // Another came in after us. It will claim the round, or be turned away.
        "5: yield",
        "   ldrb w2, [x6, #{turned_away}]",
        "   dmb sy",
        "   ldrb w5, [x6, #{claimed}]",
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
        // The store did not stick, so the image is in ROM. Only the name can decide.
        "9: mov w0, w1",
        "   ret",
        all_rounds = const size_of::<[Round; CORE_LIMIT]>(),
        briefly = const BRIEFLY,
        claimed = const offset_of!(Round, claimed),
        closed = const offset_of!(Round, closed),
        for_long = const FOR_LONG,
        last_in = const offset_of!(Round, last_in),
        round = const size_of::<Round>(),
        rounds = const offset_of!(Election, rounds),
        turned_away = const offset_of!(Round, turned_away),
    )
}
