//! Numbering the cores and starting them.

use core::fmt::{self, Display, Formatter};
use core::sync::atomic::AtomicBool;
use core::sync::atomic::Ordering::Relaxed;

use smccc::{Hvc, Smc, psci};

use crate::board::clock::timeout;
use crate::board::{BOARD, Start};
use crate::cpu::layout::LAYOUT;
use crate::cpu::roster::ROSTER;
use crate::cpu::{CORE_LIMIT, core_id, wake_all};
use crate::output::stop::cannot_start;
use crate::println;

static UP: [AtomicBool; CORE_LIMIT] = [const { AtomicBool::new(false) }; CORE_LIMIT];

pub(crate) fn report_in() {
    UP[core_id()].store(true, Relaxed);
}

/// The cores that the board has, the primary first.
pub(crate) struct Found {
    cores: [(u64, Start); CORE_LIMIT],
    usable: usize,
    without_stack: usize,
}

impl Found {
    pub(crate) fn new() -> Self {
        Self { cores: [(BOARD.primary, Start::AtReset); CORE_LIMIT], usable: 1, without_stack: 0 }
    }

    pub(crate) fn add(&mut self, mpidr: u64, start: Start) {
        if self.cores[..self.usable].iter().any(|&(known, _)| known == mpidr) {
            return;
        }
        if self.usable == LAYOUT.max_cores {
            self.without_stack += 1;
        } else {
            self.cores[self.usable] = (mpidr, start);
            self.usable += 1;
        }
    }

    /// Returns when every core is up, and ends the run if one is not.
    pub(crate) fn start_all(&self) {
        if self.without_stack > 0 {
            println!(
                "warning: using {} of {} cores; raise MAX_CORES in linker.ld for more stacks",
                self.usable,
                self.usable + self.without_stack
            );
        }
        ROSTER.publish(self.cores[..self.usable].iter().map(|&(mpidr, _)| mpidr));
        (1..self.usable).for_each(|core| self.start(core));

        report_in();
        // No `wfe`: nothing would end it if a core stays down.
        let expired = timeout(BOARD.start_timeout);
        while self.missing().next().is_some() {
            if expired() {
                cannot_start(format_args!(
                    "{} did not come up within {:?}",
                    Missing(self),
                    BOARD.start_timeout
                ));
            }
        }
    }

    fn missing(&self) -> impl Iterator<Item = usize> {
        (0..self.usable).filter(|&core| !UP[core].load(Relaxed))
    }

    fn start(&self, core: usize) {
        let (mpidr, start) = self.cores[core];
        let entry = LAYOUT.text as u64;
        let refused = |why: &dyn Display| -> ! {
            cannot_start(format_args!("core {core} (MPIDR {mpidr:#x}) was not started: {why}"))
        };
        let psci_result = match start {
            Start::PsciHvc => psci::cpu_on::<Hvc>(mpidr, entry, 0),
            Start::PsciSmc => psci::cpu_on::<Smc>(mpidr, entry, 0),
            Start::SpinTable(address) if address % 8 != 0 => {
                refused(&"its spin table is misaligned")
            }
            Start::SpinTable(address) => {
                // SAFETY: the board or its device tree set this word aside, and we are the primary.
                unsafe { super::memory_map::write_physical(address, entry) };
                return wake_all();
            }
            Start::AtReset => return,
        };
        if let Err(error) = psci_result {
            refused(&format_args!("PSCI says: {error}"));
        }
    }
}

struct Missing<'a>(&'a Found);

impl Display for Missing<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.0.missing().enumerate().try_for_each(|(position, core)| {
            let separator = if position == 0 { "" } else { ", " };
            write!(f, "{separator}core {core} (MPIDR {:#x})", self.0.cores[core].0)
        })
    }
}
