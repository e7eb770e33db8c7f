//! Reports what the stub found. It also carries some boards, as a user's crate would.

#![no_std]
#![no_main]
#![expect(clippy::single_range_in_vec_init, reason = "these are lists of ranges")]

use core::hint::black_box;
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::Relaxed;
use core::time::Duration;

use bare_left_right_boot::board::{Board, Console, Cores, Start};
use bare_left_right_boot::{core_count, entry, println};

static IN_BSS: [AtomicU64; 512] = [const { AtomicU64::new(0) }; 512];

entry!(main);

fn main() {
    assert!(black_box(&IN_BSS).iter().all(|word| word.load(Relaxed) == 0));
    println!("hello from {} cores; .bss is at {:p}", core_count(), &IN_BSS);
}

fn shout(byte: u8) {
    // SAFETY: the data register of `virt`'s UART, which the board maps.
    unsafe { (0x0900_0000 as *mut u8).write_volatile(byte.to_ascii_uppercase()) };
}

const UART: Console = Console::Pl011 { base: 0x0900_0000, clock_hz: 24_000_000 };

#[unsafe(no_mangle)]
// SAFETY: true of `virt` with at least three cores.
static SHOUTING: Board = unsafe {
    let console = Console::Custom { init: || (), write_byte: shout };
    Board::new(console, &[0x0900_0000..0x0900_1000], Cores::Listed(&[(2, Start::PsciHvc)]))
};

#[unsafe(no_mangle)]
// SAFETY: the addresses are `virt`'s. A core that is missing runs nothing.
static DEAD_CORE: Board = unsafe {
    Board::new(UART, &[], Cores::Listed(&[(1, Start::PsciHvc), (0x300, Start::AtReset)]))
        .with_start_timeout(Duration::from_secs(2))
};

#[unsafe(no_mangle)]
// SAFETY: it is refused before anything is mapped.
static OUT_OF_REACH: Board = unsafe { Board::new(UART, &[1 << 40..1 << 41], Cores::Listed(&[])) };
