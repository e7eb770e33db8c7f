//! Xilinx's ZCU102: a Zynq UltraScale+ with four Cortex-A53s.

#![expect(clippy::single_range_in_vec_init, reason = "it is a list of ranges")]

use smccc::{Smc, psci};

use super::{Board, Console, Cores, InterruptController, Start, StartRequest};

// The first Cadence UART.
const UART_CONTROL: *mut u32 = 0xff00_0000_usize as _;
const UART_STATUS: *const u32 = 0xff00_002c_usize as _;
const UART_DATA: *mut u32 = 0xff00_0030_usize as _;
const RECEIVE_AND_SEND: u32 = 1 << 2 | 1 << 4;
const FULL: u32 = 1 << 4;

/// `RVBARADDR0L`. Each core has a low word and a high one.
const RESET_VECTORS: *mut [u32; 2] = 0xfd5c_0040_usize as _;
/// `RST_FPD_APU`. Each core has a reset, from bit 0, and a power-on reset, from bit 10.
const RESETS: *mut u32 = 0xfd1a_0104_usize as _;

// `layout.x` gives it its public name, unless the firmware has a board of that name itself.
#[unsafe(export_name = "__bare_left_right_zcu102")]
// SAFETY: the addresses are those of the chip's register reference.
static ZCU102: Board = unsafe {
    const START: Start = Start::Custom(start);
    Board::new(
        Console::Custom { init, write_byte },
        // From the GIC to the last peripheral below the tightly coupled and on-chip memories.
        &[0xf900_0000..0xffe0_0000],
        Cores::Listed(&[(0, START), (1, START), (2, START), (3, START)]),
    )
    .with_interrupt_controller(InterruptController::GicV2 {
        distributor: 0xf901_0000,
        cpu_interface: 0xf902_0000,
    })
};

/// The baud rate stays the loader's: its clock depends on the design.
fn init() {
    // SAFETY: a register of the board, among its devices.
    unsafe { UART_CONTROL.write_volatile(RECEIVE_AND_SEND) };
}

fn write_byte(byte: u8) {
    // SAFETY: registers of the board, among its devices.
    unsafe {
        while UART_STATUS.read_volatile() & FULL != 0 {}
        UART_DATA.write_volatile(byte.into());
    }
}

fn start(request: StartRequest) -> Result<(), &'static str> {
    let StartRequest { mpidr, entry, entry_level } = request;
    if entry_level < 3 {
        // The firmware above owns the reset controller.
        return psci::cpu_on::<Smc>(mpidr, entry, 0).map_err(|_| "PSCI refused");
    }
    // SAFETY: registers of the board, among its devices. `mpidr` is from the list, so below 4.
    unsafe {
        let vector = RESET_VECTORS.add(mpidr as usize).cast::<u32>();
        vector.write_volatile(entry as u32);
        vector.add(1).write_volatile((entry >> 32) as u32);
        // They are two devices, so only this keeps the writes in order.
        crate::cpu::finish_accesses();
        RESETS.write_volatile(RESETS.read_volatile() & !((1 | 1 << 10) << mpidr));
    }
    Ok(())
}
