//! How a secondary gets its number, and with it a stack.
//!
//! | The primary | A secondary |
//! |---|---|
//! | turns on its MMU, and opens the gate | waits at the gate, then turns on its MMU |
//! | starts a core, and invites it | answers, once it is invited |
//! | puts those that answered in time on the roster | goes on if it is on the roster, or parks |
//!
//! So the numbers have no gaps, and a core that comes too late touches no stack.

use core::arch::naked_asm;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::Relaxed;

use crate::cpu::roster::{CoreList, ROSTER};
use crate::cpu::{CORE_LIMIT, mmu, wake_all};

/// Secondaries read this with their caches off, so it shares no cache line.
#[repr(C, align(128))]
struct Gate(AtomicBool);

// Not in `.bss`: a secondary may look before the primary has zeroed that.
#[unsafe(link_section = ".data.gate")]
static GATE: Gate = Gate(AtomicBool::new(false));

/// The primary, then each core that it has started.
pub(super) static INVITED: CoreList = CoreList::new();
/// By place in `INVITED`. No data goes with an answer.
static ANSWERED: [AtomicBool; CORE_LIMIT] = [const { AtomicBool::new(false) }; CORE_LIMIT];

/// The primary's MMU must be on.
pub(super) fn open_gate() {
    GATE.0.store(true, Relaxed);
    let start = (&raw const GATE).addr();
    // SAFETY: the gate is in the image, which is mapped.
    unsafe { mmu::evict(start, start + size_of::<Gate>()) };
    wake_all();
}

pub(super) fn has_answered(place: usize) -> bool {
    place == 0 || ANSWERED[place].load(Relaxed)
}

/// Returns this core's number, with its MMU on, or 0 if it is not wanted.
///
/// # Safety
///
/// Only for `_start`. It uses no stack, and keeps `x19` to `x28`.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn wait_for_number() -> usize {
    naked_asm!(
        "   mov x9, x30",
        "   ldr x1, ={gate}",
        "   sevl",
        "2: wfe",
        "   ldrb w0, [x1]",
        "   cbz w0, 2b",
        "   dmb sy",                     // pairs with the cleaning in `open_gate`
        "   bl {enable_mmu}",

        "   sevl",
        "3: wfe",
        "   ldr x0, ={invited}",
        "   bl {position}",
        "   ldr x1, ={answered}",        // place 0, for a core that is not invited, is never read
        "   mov w2, #1",
        "   strb w2, [x1, x0]",
        "   ldr x0, ={roster}",
        "   ldr x1, [x0]",               // its length
        "   cbz x1, 3b",
        "   mov x30, x9",
        "   b {position}",
        ".ltorg",
        answered = sym ANSWERED,
        enable_mmu = sym mmu::enable,
        gate = sym GATE,
        invited = sym INVITED,
        position = sym CoreList::position,
        roster = sym ROSTER,
    )
}
