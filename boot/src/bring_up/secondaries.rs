//! How a secondary gets its number, and with it a stack.
//!
//! | Step | The primary | A secondary |
//! |---|---|---|
//! | 1 | turns on its MMU, and sets `TABLES_READY` | waits for that flag, then turns on its MMU |
//! | 2 | starts each core, and adds it to `STARTED` | finds itself there, and sets its `ARRIVED` flag |
//! | 3 | lists the cores that arrived in time in `ONLINE` | goes on if it is listed, and parks if not |
//!
//! A core's number is its index in `ONLINE`. So the numbers have no gaps, and a core that comes too
//! late touches no stack.

use core::arch::naked_asm;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::Relaxed;

use crate::cpu::core_list::{CoreList, ONLINE};
use crate::cpu::{CORE_LIMIT, mmu, wake_all};

/// Secondaries read this with their caches off, so it shares no cache line.
#[repr(C, align(128))]
struct PaddedFlag(AtomicBool);

// Not in `.bss`: a secondary may read it before the primary has zeroed that.
#[unsafe(link_section = ".data.tables_ready")]
static TABLES_READY: PaddedFlag = PaddedFlag(AtomicBool::new(false));

/// The primary, then each core that it has started.
pub(super) static STARTED: CoreList = CoreList::new();
/// Indexed as `STARTED` is. A flag publishes no other data.
static ARRIVED: [AtomicBool; CORE_LIMIT] = [const { AtomicBool::new(false) }; CORE_LIMIT];

/// The primary's MMU must be on.
pub(super) fn signal_tables_ready() {
    TABLES_READY.0.store(true, Relaxed);
    let start = (&raw const TABLES_READY).addr();
    // SAFETY: the flag is in the image, which is mapped.
    unsafe { mmu::clean_and_invalidate(start, start + size_of::<PaddedFlag>()) };
    wake_all();
}

pub(super) fn has_arrived(index: usize) -> bool {
    index == 0 || ARRIVED[index].load(Relaxed)
}

/// Returns this core's number, with its MMU on, or 0 if it must park.
///
/// # Safety
///
/// Only for `_start`. It uses no stack, and keeps `x19` to `x28`.
#[unsafe(naked)]
pub(super) unsafe extern "C" fn wait_for_number() -> usize {
    naked_asm!(
        "   mov x9, x30",
        "   ldr x1, ={tables_ready}",
        "   sevl",
        "2: wfe",
        "   ldrb w0, [x1]",
        "   cbz w0, 2b",
        "   dmb sy",                     // pairs with the cleaning in `signal_tables_ready`
        "   bl {enable_mmu}",

        "   sevl",
        "3: wfe",
        "   ldr x0, ={started}",
        "   bl {position}",
        "   ldr x1, ={arrived}",        // a core that is not listed sets flag 0, which nobody reads
        "   mov w2, #1",
        "   strb w2, [x1, x0]",
        "   ldr x0, ={online}",
        "   ldr x1, [x0]",               // its length
        "   cbz x1, 3b",
        "   mov x30, x9",
        "   b {position}",
        ".ltorg",
        arrived = sym ARRIVED,
        enable_mmu = sym mmu::enable,
        tables_ready = sym TABLES_READY,
        started = sym STARTED,
        position = sym CoreList::position,
        online = sym ONLINE,
    )
}
