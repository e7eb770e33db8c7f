//! The cores, and the firmware that starts them. The rules are those by which Linux finds them.

use core::fmt::{self, Display, Formatter};

use super::blob::{Node, Tree, number};

/// The affinity fields of `MPIDR_EL1`, which are all that a cpu's `reg` may have.
const AFFINITY: u64 = 0xff_00ff_ffff;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Cpu<'a> {
    pub(crate) mpidr: u64,
    /// Not `okay`. For a cpu that means off, which it may or may not be for good.
    pub(crate) is_disabled: bool,
    pub(crate) method: Result<Method, Unusable<'a>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Method {
    Psci,
    SpinTable(u64),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Psci {
    pub(crate) conduit: Conduit,
    /// The number of the function.
    pub(crate) cpu_on: u32,
}

impl Psci {
    /// From version 0.2 on. Before that, each firmware chose its own numbers.
    pub(crate) const fn standard(conduit: Conduit) -> Self {
        Self { conduit, cpu_on: 0xc400_0003 }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Conduit {
    Hvc,
    Smc,
}

/// Why the tree gives no way to start a core.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unusable<'a> {
    /// Has the node's name.
    NoMpidr(&'a [u8]),
    NoMethod,
    UnknownMethod(&'a [u8]),
    NoReleaseAddress,
    ReleaseAddressIsZero,
    NoPsci,
    PsciDisabled,
    NoConduit,
    NoCpuOn,
}

impl Display for Unusable<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match self {
            Self::NoMpidr(name) => write!(f, "/cpus/{} has no valid `reg`", name.escape_ascii()),
            Self::NoMethod => write!(f, "it has no `enable-method`"),
            Self::UnknownMethod(method) => {
                write!(f, "its `enable-method`, \"{}\", is unknown", method.escape_ascii())
            }
            Self::NoReleaseAddress => write!(f, "it has no 64-bit `cpu-release-addr`"),
            Self::ReleaseAddressIsZero => {
                write!(f, "its `cpu-release-addr` is 0, which the loader should have filled in")
            }
            Self::NoPsci => write!(f, "it needs PSCI, and the device tree has no PSCI node"),
            Self::PsciDisabled => write!(f, "it needs PSCI, which the device tree disables"),
            Self::NoConduit => write!(f, "the PSCI node's `method` is neither hvc nor smc"),
            Self::NoCpuOn => write!(f, "the PSCI node is of version 0.1, and has no `cpu_on`"),
        }
    }
}

impl<'a> Tree<'a> {
    /// Each cpu that has not failed, in the tree's order.
    pub(crate) fn cpus(self) -> impl Iterator<Item = Result<Cpu<'a>, Unusable<'a>>> {
        let root = self.root();
        root.child("cpus").into_iter().flat_map(move |cpus| {
            let cells = [cpus, root].iter().find_map(|node| node.cell("#address-cells"));
            cpus.children()
                .filter(|node| node.is_named("cpu") || node.text("device_type") == Some(b"cpu"))
                .filter(|node| !node.text("status").is_some_and(|text| text.starts_with(b"fail")))
                .map(move |node| cpu(node, cells.unwrap_or(1) as usize))
        })
    }

    /// The first PSCI node that is enabled, wherever it is.
    pub(crate) fn psci(self) -> Result<Psci, Unusable<'a>> {
        let is_standard = |name: &[u8]| matches!(name, b"arm,psci-0.2" | b"arm,psci-1.0");
        let is_psci = |name: &[u8]| name == b"arm,psci" || is_standard(name);
        let nodes = self.root().descendants().map(|(_, node)| node);
        let mut nodes = nodes.filter(|node| node.texts("compatible").any(is_psci)).peekable();
        nodes.peek().ok_or(Unusable::NoPsci)?;
        let node = nodes.find(|node| node.is_okay()).ok_or(Unusable::PsciDisabled)?;
        let conduit = match node.text("method") {
            Some(b"hvc") => Conduit::Hvc,
            Some(b"smc") => Conduit::Smc,
            _ => return Err(Unusable::NoConduit),
        };
        if node.texts("compatible").any(is_standard) {
            return Ok(Psci::standard(conduit));
        }
        Ok(Psci { conduit, cpu_on: node.cell("cpu_on").ok_or(Unusable::NoCpuOn)? })
    }
}

fn cpu(node: Node<'_>, address_cells: usize) -> Result<Cpu<'_>, Unusable<'_>> {
    let reg = node.property("reg").and_then(|reg| reg.get(..4 * address_cells));
    let mpidr = reg.map(number).filter(|mpidr| mpidr & !AFFINITY == 0);
    let mpidr = mpidr.ok_or(Unusable::NoMpidr(node.name))?;
    Ok(Cpu { mpidr, is_disabled: !node.is_okay(), method: method(node) })
}

fn method(node: Node<'_>) -> Result<Method, Unusable<'_>> {
    let known = node.texts("enable-method").find_map(|method| match method {
        b"psci" => Some(Ok(Method::Psci)),
        b"spin-table" => Some(release_address(node).map(Method::SpinTable)),
        _ => None,
    });
    known.unwrap_or(Err(node
        .text("enable-method")
        .map_or(Unusable::NoMethod, Unusable::UnknownMethod)))
}

fn release_address(node: Node<'_>) -> Result<u64, Unusable<'_>> {
    match node.property("cpu-release-addr").and_then(|value| value.get(..8)).map(number) {
        None => Err(Unusable::NoReleaseAddress),
        Some(0) => Err(Unusable::ReleaseAddressIsZero),
        Some(address) => Ok(address),
    }
}
