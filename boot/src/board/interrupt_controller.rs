//! Which interrupt controller a board has.

use core::ops::Range;

/// What the feature `interrupts` drives. Each address is that of a block of registers: in a device
/// tree, an entry of the controller's `reg`. Behind a GIC, the virtual timer must be interrupt 27,
/// as Arm recommends.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum InterruptController {
    /// A GICv2, such as the GIC-400.
    GicV2 {
        /// `GICD`.
        distributor: usize,
        /// `GICC`.
        cpu_interface: usize,
    },
    /// A GICv3 or a GICv4, such as the GIC-500 or the GIC-600.
    GicV3 {
        /// `GICD`.
        distributor: usize,
        /// The first `GICR`. Each core's must follow it, in one region.
        redistributors: usize,
    },
    /// For a virtual machine that may have either. The distributor tells which.
    GicV2OrV3 {
        /// `GICD`.
        distributor: usize,
        /// `GICC`, if it is a GICv2.
        cpu_interface: usize,
        /// The first `GICR`, if it is a GICv3.
        redistributors: usize,
    },
    /// The per-core controller of the Raspberry Pi 3. The stub drives only its timer.
    Bcm2836 {
        /// The start of the local peripherals.
        base: usize,
    },
}

impl InterruptController {
    /// Whether each block starts inside one of `devices`.
    pub(super) const fn is_among(&self, devices: &[Range<usize>]) -> bool {
        const fn has(devices: &[Range<usize>], address: usize) -> bool {
            match devices {
                [] => false,
                [first, rest @ ..] => {
                    first.start <= address && address < first.end || has(rest, address)
                }
            }
        }
        let [a, b, c] = match *self {
            Self::GicV2 { distributor, cpu_interface: other }
            | Self::GicV3 { distributor, redistributors: other } => [distributor, other, other],
            Self::GicV2OrV3 { distributor, cpu_interface, redistributors } => {
                [distributor, cpu_interface, redistributors]
            }
            Self::Bcm2836 { base } => [base; 3],
        };
        has(devices, a) && has(devices, b) && has(devices, c)
    }
}
