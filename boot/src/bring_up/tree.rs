//! Finding the device tree, and reading the cores from it.

use core::fmt::{self, Display, Formatter};

use dtoolkit::error::FdtParseError;
use dtoolkit::fdt::{Fdt, FdtNode};
use dtoolkit::standard::Cpu;
use dtoolkit::{Node, Property, ToCellInt};

use super::cores::Found;
use crate::board::{BOARD, Start};
use crate::cpu::layout::LAYOUT;

const MAGIC: u32 = 0xd00d_feed;
/// The limit in Linux's boot protocol, which loaders keep to.
const MAX_SIZE: usize = 2 << 20;

pub(crate) enum Problem {
    NotPassed,
    Absent(usize),
    Unparsable(FdtParseError),
    Damaged(&'static str),
    NoWayToStart(u64),
}

impl Display for Problem {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::NotPassed => write!(f, "the loader passed no device tree"),
            Self::Absent(address) => write!(f, "there is no device tree at {address:#x}"),
            Self::Unparsable(error) => write!(f, "the device tree is damaged ({error})"),
            Self::Damaged(how) => write!(f, "the device tree is damaged ({how})"),
            Self::NoWayToStart(mpidr) => {
                write!(
                    f,
                    "the device tree gives no usable way to start the core with MPIDR {mpidr:#x}"
                )
            }
        }
    }
}

/// Checks just enough to know how much to map.
///
/// # Safety
///
/// The MMU must be off, and reading at `address` must have no side effect. The bytes must not
/// be used once `main` runs.
pub(crate) unsafe fn find(address: Option<usize>) -> Result<&'static [u8], Problem> {
    let address = address.ok_or(Problem::NotPassed)?;
    if address == 0 || address % 8 != 0 {
        return Err(Problem::Absent(address));
    }
    // SAFETY: aligned, and readable as the caller promises.
    let [magic, size] = unsafe { (address as *const [u32; 2]).read_volatile() }.map(u32::from_be);
    let size = size as usize;
    if magic != MAGIC {
        return Err(Problem::Absent(address));
    }
    if size > MAX_SIZE {
        return Err(Problem::Damaged("it claims to be over 2 MiB"));
    }
    if address < LAYOUT.image_end && LAYOUT.text < address + size {
        return Err(Problem::Damaged("it overlaps the image"));
    }
    // SAFETY: the loader put it there, and it lies outside all that the stub writes.
    Ok(unsafe { core::slice::from_raw_parts(address as *const u8, size) })
}

pub(crate) fn list_cores(bytes: &[u8], entry_level: u64, found: &mut Found) -> Result<(), Problem> {
    let tree = Fdt::new(bytes).map_err(Problem::Unparsable)?;
    let psci = if entry_level == 3 {
        // No firmware is above EL3 to answer a call, and none held the other cores back.
        Some(Start::AtReset)
    } else {
        match tree.find_node("/psci").and_then(|node| text(node, "method")) {
            Some("hvc") => Some(Start::PsciHvc),
            Some("smc") => Some(Start::PsciSmc),
            _ => None,
        }
    };
    for cpu in tree.cpus().map_err(|_| Problem::Damaged("it has no /cpus"))?.cpus() {
        if text(*cpu, "status").is_some_and(|status| status.starts_with("fail")) {
            continue;
        }
        let mpidr = mpidr(cpu).ok_or(Problem::Damaged("a cpu has no valid `reg`"))?;
        if mpidr != BOARD.primary {
            found.add(mpidr, start_method(cpu, psci).ok_or(Problem::NoWayToStart(mpidr))?);
        }
    }
    Ok(())
}

fn mpidr(cpu: Cpu<FdtNode<'_>>) -> Option<u64> {
    cpu.ids().ok()?.next()?.to_int().ok()
}

fn start_method(cpu: Cpu<FdtNode<'_>>, psci: Option<Start>) -> Option<Start> {
    cpu.enable_method()?.find_map(|method| match method {
        "psci" => psci,
        "spin-table" => Some(Start::SpinTable(cpu.cpu_release_addr().ok()?? as usize)),
        _ => None,
    })
}

fn text<'a>(node: FdtNode<'a>, name: &str) -> Option<&'a str> {
    node.property(name)?.value_as().ok()
}
