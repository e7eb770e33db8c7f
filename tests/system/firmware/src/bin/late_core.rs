//! A core that powers up after the primary's last `sev`, as a real one may. Only the stub's `sevl`s
//! keep it from sleeping through the boot. `./dev test-wfe` runs it, on the board below.

#![no_std]
#![no_main]

use core::arch::naked_asm;
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::Relaxed;

use bare_left_right_boot::board::{Board, Console, Cores, Start, StartRequest};
use bare_left_right_boot::{core_count, entry, runner_options};
use smccc::{Hvc, psci};

runner_options!("--cores 2");

#[unsafe(no_mangle)]
// SAFETY: true of `virt` with at least two cores.
static LATE_CORE: Board = unsafe {
    let console = Console::Pl011 { base: 0x0900_0000, clock_hz: 24_000_000 };
    Board::new(console, &[], Cores::Listed(&[(1, Start::Custom(start))]))
};

static STARTED: AtomicBool = AtomicBool::new(false);

fn start(request: StartRequest) -> Result<(), &'static str> {
    STARTED.store(true, Relaxed);
    let detour = enter_late as *const () as u64;
    psci::cpu_on::<Hvc>(request.mpidr, detour, request.entry).map_err(|_| "refused")
}

/// Waits for a quarter of a second, discards the events that came, and jumps to `entry`.
#[unsafe(naked)]
unsafe extern "C" fn enter_late(entry: u64) -> ! {
    naked_asm!(
        "   mrs x1, cntfrq_el0",
        "   mrs x2, cntvct_el0",
        "   add x1, x2, x1, lsr #2",
        "2: mrs x2, cntvct_el0",
        "   cmp x2, x1",
        "   b.lo 2b",
        "   sevl",
        "   wfe",
        "   mov x1, x0",
        "   mov x0, #0",
        "   br x1",
    )
}

entry!(main);

fn main() {
    assert!(STARTED.load(Relaxed), "the memory map must say `BOARD = LATE_CORE`");
    assert_eq!(core_count(), 2);
}
