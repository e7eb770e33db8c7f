//! Starting the other cores.

use core::fmt::{self, Display, Formatter};

use smccc::psci;

use super::page_tables::write_physical;
use super::secondaries::{self, STARTED, has_arrived};
use crate::board::clock::Deadline;
use crate::board::device_tree::{Conduit, Cpu, Method, Psci, Tree, Unusable};
use crate::board::{BOARD, Cores, Start, StartRequest};
use crate::cpu::core_list::{AFFINITY, ONLINE, mpidr};
use crate::cpu::layout::{LAYOUT, entry_point};
use crate::cpu::{CORE_LIMIT, probe, wake_all};
use crate::output::console::warn;
use crate::output::stop::cannot_start;

/// As [`Start`], but for any version of PSCI.
#[derive(Clone, Copy)]
enum StartMethod {
    Psci(Psci),
    SpinTable(u64),
    AtReset,
    Custom(fn(StartRequest) -> Result<(), &'static str>),
}

enum StartError {
    Psci(psci::Error),
    NoFirmware(Conduit),
    SpinTable(u64, &'static str),
    Custom(&'static str),
}

impl Display for StartError {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::Psci(error) => write!(f, "PSCI says: {error}"),
            Self::NoFirmware(conduit) => {
                let instruction = if *conduit == Conduit::Smc { "smc" } else { "hvc" };
                write!(f, "no firmware answers PSCI calls through `{instruction}`")
            }
            Self::SpinTable(address, why) => write!(f, "its spin table is {why} ({address:#x})"),
            Self::Custom(why) => f.write_str(why),
        }
    }
}

#[derive(Clone, Copy)]
struct Core {
    mpidr: u64,
    /// Whether the run goes on without it.
    is_optional: bool,
}

/// The cores that have been started, in the same order as `STARTED`.
pub(crate) struct Started {
    cores: [Core; CORE_LIMIT],
    count: usize,
    without_stack: usize,
    entry_level: u8,
}

impl Started {
    /// The primary's MMU must be on.
    pub(crate) fn new(entry_level: u8) -> Self {
        STARTED.extend([mpidr()]);
        secondaries::signal_tables_ready();
        let cores = [Core { mpidr: mpidr(), is_optional: false }; CORE_LIMIT];
        Self { cores, count: 1, without_stack: 0, entry_level }
    }

    pub(crate) fn start_listed(&mut self, list: &[(u64, Start)]) {
        for &(mpidr, start) in list {
            let how = match start {
                Start::PsciHvc => StartMethod::Psci(Psci::standard(Conduit::Hvc)),
                Start::PsciSmc => StartMethod::Psci(Psci::standard(Conduit::Smc)),
                Start::SpinTable(address) => StartMethod::SpinTable(address as u64),
                Start::AtReset => StartMethod::AtReset,
                Start::Custom(function) => StartMethod::Custom(function),
            };
            self.start(
                Core { mpidr: mpidr & AFFINITY, is_optional: BOARD.skips_failed_cores },
                how,
            );
        }
        // A list may leave out the named primary. If that lost the election, it is a secondary now.
        if list.iter().any(|(_, start)| matches!(start, Start::AtReset)) {
            self.start(Core { mpidr: BOARD.primary, is_optional: true }, StartMethod::AtReset);
        }
    }

    pub(crate) fn start_in_tree(&mut self, tree: Tree<'_>) {
        // No firmware is above EL3 to answer a call, and none held the other cores back.
        let psci = if self.entry_level == 3 {
            Ok(StartMethod::AtReset)
        } else {
            tree.psci().map(StartMethod::Psci)
        };
        if tree.cpus().next().is_none() {
            warn(format_args!("the device tree has no cpu under /cpus; running on one core"));
        }
        for cpu in tree.cpus() {
            match cpu {
                Ok(cpu) => self.start_cpu(cpu, psci),
                Err(why) => warn(format_args!("skipping a core: {why}")),
            }
        }
    }

    fn start_cpu(&mut self, cpu: Cpu<'_>, psci: Result<StartMethod, Unusable<'_>>) {
        let Cpu { mpidr, is_disabled, method } = cpu;
        let how = method.and_then(|method| match method {
            Method::Psci => psci,
            Method::SpinTable(address) => Ok(StartMethod::SpinTable(address)),
        });
        let is_optional = is_disabled || BOARD.skips_failed_cores;
        match how {
            Ok(how) => self.start(Core { mpidr, is_optional }, how),
            Err(_) if self.has(mpidr) => {}
            Err(why) => skip(mpidr, &why),
        }
    }

    fn has(&self, mpidr: u64) -> bool {
        self.cores[..self.count].iter().any(|core| core.mpidr == mpidr)
    }

    fn start(&mut self, core: Core, how: StartMethod) {
        let Core { mpidr, is_optional } = core;
        if self.has(mpidr) {
            return;
        }
        if self.count == LAYOUT.max_cores {
            self.without_stack += 1;
            return;
        }
        let request = StartRequest { mpidr, entry: entry_point(), entry_level: self.entry_level };
        match release(request, how) {
            Ok(()) => {
                self.cores[self.count] = core;
                self.count += 1;
                STARTED.extend([mpidr]);
            }
            // A bad address from the tree is treated like a missing one: the core is skipped.
            Err(why @ StartError::SpinTable(..))
                if matches!(BOARD.cores, Cores::DeviceTree { .. }) =>
            {
                skip(mpidr, &why)
            }
            Err(why) if is_optional => skip(mpidr, &why),
            Err(why) => cannot_start(format_args!(
                "core {} (MPIDR {mpidr:#x}) was not started: {why}",
                self.count
            )),
        }
    }

    /// Numbers the cores that come up, and ends the run if one that is needed does not.
    pub(crate) fn finish(self) {
        // No `wfe`: nothing would end it if a core stays down.
        let mut deadline = Deadline::new(BOARD.start_timeout);
        while !(0..self.count).all(has_arrived) && !deadline.has_passed() {}

        // Read once, since a late core may still arrive.
        let is_up: [bool; CORE_LIMIT] = core::array::from_fn(has_arrived);
        let cores = |up| (0..self.count).filter(move |&index| is_up[index] == up);
        let late = format_args!("did not come up within {:?}", BOARD.start_timeout);
        let needed = cores(false).filter(|&index| !self.cores[index].is_optional);
        if needed.clone().next().is_some() {
            let names = fmt::from_fn(|f| {
                needed.clone().enumerate().try_for_each(|(printed, index)| {
                    let separator = if printed == 0 { "" } else { ", " };
                    write!(f, "{separator}core {index} (MPIDR {:#x})", self.cores[index].mpidr)
                })
            });
            cannot_start(format_args!("{names} {late}"));
        }
        cores(false).for_each(|index| skip(self.cores[index].mpidr, &format_args!("it {late}")));
        if self.without_stack > 0 {
            warn(format_args!(
                "using {} of {} cores; raise MAX_CORES in linker.ld for more stacks",
                cores(true).count(),
                self.count + self.without_stack
            ));
        }
        ONLINE.extend(cores(true).map(|index| self.cores[index].mpidr));
    }
}

fn skip(mpidr: u64, why: &dyn Display) {
    warn(format_args!("skipping the core with MPIDR {mpidr:#x}: {why}"));
}

fn release(request: StartRequest, how: StartMethod) -> Result<(), StartError> {
    let StartRequest { mpidr, entry, entry_level } = request;
    match how {
        // The call would come to the stub's own vectors.
        StartMethod::Psci(Psci { conduit: Conduit::Hvc, .. }) if entry_level > 1 => {
            Err(StartError::NoFirmware(Conduit::Hvc))
        }
        StartMethod::Psci(Psci { conduit, cpu_on }) => {
            // SAFETY: it sends the core to `_start`, which is ready for any core.
            match unsafe { probe::call_firmware(conduit == Conduit::Smc, cpu_on, mpidr, entry) } {
                None => Err(StartError::NoFirmware(conduit)),
                Some(0) => Ok(()),
                Some(error) => Err(StartError::Psci(error.into())),
            }
        }
        StartMethod::SpinTable(address) if !address.is_multiple_of(8) => {
            Err(StartError::SpinTable(address, "misaligned"))
        }
        StartMethod::SpinTable(address) if LAYOUT.image().contains(&(address as usize)) => {
            Err(StartError::SpinTable(address, "inside the image"))
        }
        StartMethod::SpinTable(address) => {
            // SAFETY: the board or its device tree set this word aside, and we are the primary.
            let stored = unsafe { write_physical(address, entry) };
            wake_all();
            stored.then_some(()).ok_or(StartError::SpinTable(address, "where no memory answers"))
        }
        StartMethod::AtReset => Ok(()),
        StartMethod::Custom(function) => function(request).map_err(StartError::Custom),
    }
}
