//! What differs between boards. `BOARD = name;` in `linker.ld` picks the description with that
//! symbol name: `qemu_virt` (the default), `raspberry_pi_3b`, or your own [`Board`].

pub(crate) mod clock;
mod known;

use core::ops::Range;
use core::time::Duration;

/// All that the stub needs to know of a board, apart from the RAM in `linker.ld`.
///
/// ```no_run
/// # #![no_std]
/// # #![no_main]
/// use bare_left_right_boot::board::{Board, Console, Cores};
///
/// // In linker.ld: `BOARD = my_board;`
/// #[unsafe(export_name = "my_board")]
/// // SAFETY: the addresses are those of the board's manual.
/// static MY_BOARD: Board = unsafe {
///     Board::new(
///         Console::Pl011 { base: 0x0900_0000, clock_hz: 24_000_000 },
///         &[0x0800_0000..0x1000_0000],
///         Cores::DeviceTree { address_if_not_passed: None },
///     )
/// };
/// # bare_left_right_boot::entry!(main);
/// # fn main() {}
/// ```
#[derive(Debug)]
pub struct Board {
    pub(crate) console: Console,
    pub(crate) devices: &'static [Range<usize>],
    pub(crate) cores: Cores,
    pub(crate) primary: u64,
    pub(crate) counter_hz: Option<u32>,
    pub(crate) start_timeout: Duration,
}

impl Board {
    /// Describes a board. `devices` are mapped as Device memory, in whole 4 KiB pages, below
    /// 512 GiB. A PL011 console need not be among them.
    ///
    /// # Safety
    ///
    /// Every address must be what it is said to be: the stub reads and writes there. Each core
    /// must be cache-coherent with the others, in one inner shareable domain.
    pub const unsafe fn new(
        console: Console,
        devices: &'static [Range<usize>],
        cores: Cores,
    ) -> Self {
        Self {
            console,
            devices,
            cores,
            primary: 0,
            counter_hz: None,
            start_timeout: Duration::from_secs(10),
        }
    }

    /// Names the core that the board starts first, by the affinity fields of its `MPIDR_EL1`.
    /// It becomes core 0. The default is 0.
    pub const fn with_primary(self, mpidr: u64) -> Self {
        Self { primary: mpidr, ..self }
    }

    /// Gives the system counter's frequency, for a board whose firmware does not set `CNTFRQ_EL0`.
    pub const fn with_counter_hz(self, hz: u32) -> Self {
        Self { counter_hz: Some(hz), ..self }
    }

    /// Sets how long the other cores get to come up. The default is 10 seconds.
    pub const fn with_start_timeout(self, start_timeout: Duration) -> Self {
        Self { start_timeout, ..self }
    }
}

/// Where logs and reports go.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Console {
    /// An Arm PL011, which the stub sets to 115200 baud, 8N1.
    Pl011 {
        /// The address of its registers.
        base: usize,
        /// The frequency of its reference clock.
        clock_hz: u32,
    },
    /// Any other device. Both functions may run with the MMU off, so neither may use a lock or
    /// an atomic read-modify-write.
    Custom {
        /// Runs once, before the first byte.
        init: fn(),
        /// Sends one byte, waiting for room if need be.
        write_byte: fn(u8),
    },
}

/// Which cores there are, and how they start.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Cores {
    /// Ask the device tree. If it is missing or damaged, the stub says so and uses one core.
    DeviceTree {
        /// Where to look if the loader passed 0 in `x0`.
        address_if_not_passed: Option<usize>,
    },
    /// Each core by the affinity fields of its `MPIDR_EL1`. The primary may be left out.
    Listed(&'static [(u64, Start)]),
}

/// How a core is made to enter the image.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Start {
    /// PSCI `CPU_ON`, through `hvc`.
    PsciHvc,
    /// PSCI `CPU_ON`, through `smc`.
    PsciSmc,
    /// The core waits in `wfe` for an entry point to appear at this physical address.
    SpinTable(usize),
    /// The core enters the image by itself, at reset.
    AtReset,
}

// SAFETY: the linker script binds the name to a `Board` static.
#[expect(improper_ctypes, reason = "both sides are Rust")]
unsafe extern "C" {
    pub(crate) safe static BOARD: Board;
}
