//! One identity map for all cores: 4 KiB pages, 39-bit addresses, built before the MMU is on.

use core::arch::asm;
use core::ops::Range;

use crate::board::{BOARD, Console};
use crate::cpu::layout::{LAYOUT, PAGE};
use crate::cpu::mmu::ADDRESS_BITS;
use crate::output::stop::cannot_start;

const ENTRIES: usize = 512;

// Descriptor bits.
const VALID: u64 = 1;
const TABLE_OR_PAGE: u64 = 1 << 1;
const READ_ONLY: u64 = 1 << 7;
const ACCESSED: u64 = 1 << 10;
const NO_EXECUTE: u64 = 3 << 53;
const ADDRESS: u64 = 0xffff_ffff_f000;

/// Attribute 1, inner shareable: what exclusives and `dmb ish` need.
const NORMAL: u64 = VALID | ACCESSED | 1 << 2 | 3 << 8;
const DEVICE: u64 = VALID | ACCESSED | NO_EXECUTE;
/// Invalid, yet not 0, so that no later mapping takes the page.
const RESERVED: u64 = ACCESSED;

/// Fills in the translation tables.
///
/// # Safety
///
/// Call it once, on the primary, with the MMU off and the tables zeroed.
pub(crate) unsafe fn build(device_tree: Option<&[u8]>) {
    let count = (LAYOUT.window - LAYOUT.tables) / PAGE;
    // SAFETY: the linker set these pages aside, and nothing else uses them yet.
    let pool = unsafe { core::slice::from_raw_parts_mut(LAYOUT.tables as *mut Table, count) };
    let mut tables = Tables { pool, used: 1 };

    // The first mapping of a page stands.
    tables.map(LAYOUT.window..LAYOUT.stacks, RESERVED);
    for core in 0..LAYOUT.max_cores {
        tables.map(LAYOUT.guard_page(core), RESERVED);
    }
    tables.map(LAYOUT.text..LAYOUT.rodata, NORMAL | READ_ONLY);
    tables.map(LAYOUT.rodata..LAYOUT.data, NORMAL | READ_ONLY | NO_EXECUTE);
    tables.map(LAYOUT.data..LAYOUT.ram_end, NORMAL | NO_EXECUTE);
    if let Some(tree) = device_tree.map(<[u8]>::as_ptr_range) {
        tables.map(tree.start.addr()..tree.end.addr(), NORMAL | READ_ONLY | NO_EXECUTE);
    }
    for device in BOARD.devices {
        tables.map(device.clone(), DEVICE);
    }
    if let Console::Pl011 { base, .. } = BOARD.console {
        tables.map(base..base + PAGE, DEVICE);
    }
}

type Table = [u64; ENTRIES];

/// The root is the first table of the pool.
struct Tables {
    pool: &'static mut [Table],
    used: usize,
}

impl Tables {
    fn map(&mut self, range: Range<usize>, attributes: u64) {
        if range.end > 1 << ADDRESS_BITS {
            cannot_start(format_args!("{range:#x?} lies beyond the 512 GiB that can be mapped"));
        }
        self.fill(
            0,
            1 << 30,
            range.start / PAGE * PAGE..range.end.next_multiple_of(PAGE),
            attributes,
        );
    }

    /// Maps `range` in a table whose entries each cover `span` bytes, in the largest blocks.
    fn fill(&mut self, table: usize, span: usize, mut range: Range<usize>, attributes: u64) {
        while !range.is_empty() {
            let part = range.start..range.end.min((range.start / span + 1) * span);
            range.start = part.end;
            let index = part.start / span % ENTRIES;
            if self.pool[table][index] == 0 {
                self.pool[table][index] = match part.len() {
                    PAGE if span == PAGE => part.start as u64 | attributes | TABLE_OR_PAGE,
                    whole if whole == span => part.start as u64 | attributes,
                    _ => self.allocate() | VALID | TABLE_OR_PAGE,
                };
            }
            let entry = self.pool[table][index];
            if span > PAGE && entry & TABLE_OR_PAGE != 0 {
                let child = ((entry & ADDRESS) as usize - LAYOUT.tables) / PAGE;
                self.fill(child, span / ENTRIES, part, attributes);
            }
        }
    }

    fn allocate(&mut self) -> u64 {
        if self.used == self.pool.len() {
            cannot_start(format_args!(
                "out of translation tables: merge the board's device ranges, or align them to 2 MiB"
            ));
        }
        self.used += 1;
        (LAYOUT.tables + (self.used - 1) * PAGE) as u64
    }
}

/// Stores a word where a core with its MMU off will see it, through a page mapped for the moment.
/// A spin table may be at address 0, which stays unmapped so that null pointers fault.
///
/// # Safety
///
/// `address` must be an aligned word that no Rust object owns. Only the primary may call this.
pub(crate) unsafe fn write_physical(address: usize, value: u64) {
    let entry_in =
        |table: usize, shift: u32| (table + (LAYOUT.window >> shift) % ENTRIES * 8) as *mut u64;
    // SAFETY: `build` reserved the window as a page, so both entries above it lead to tables.
    let child = |entry: *mut u64| (unsafe { *entry } & ADDRESS) as usize;
    let entry = entry_in(child(entry_in(child(entry_in(LAYOUT.tables, 30)), 21)), 12);
    // SAFETY: the window's entry is invalid before and after, and the caller vouches for the word.
    unsafe {
        asm!(
            "str {mapped}, [{entry}]",
            "dsb ish",
            "isb",
            "str {value}, [{word}]",
            "dsb sy",
            "str {reserved}, [{entry}]",
            "dsb ish",
            "tlbi vmalle1is",
            "dsb ish",
            "isb",
            entry = in(reg) entry,
            mapped = in(reg) address as u64 & ADDRESS | DEVICE | TABLE_OR_PAGE,
            reserved = in(reg) RESERVED,
            value = in(reg) value,
            word = in(reg) LAYOUT.window + address % PAGE,
            options(nostack, preserves_flags),
        );
    }
}
