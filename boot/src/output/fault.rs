//! Puts an exception into words.

use core::fmt::{self, Display, Formatter};

use aarch64_cpu::registers::{ELR_EL1, ESR_EL1, FAR_EL1, Readable};

use super::stop::{FAULTED, stop};
use crate::cpu::core_id;
use crate::cpu::layout::LAYOUT;

/// The runner adds the source location to a line that ends in `pc` or `lr` and an address.
pub(crate) extern "C" fn report(vector: u64, link_register: u64) -> ! {
    let cause = Cause { vector, syndrome: ESR_EL1.get(), address: FAR_EL1.get() };
    let (core, pc) = (core_id(), ELR_EL1.get());
    stop(
        FAULTED,
        format_args!("core {core} faulted: {cause}\n  pc {pc:#x}\n  lr {link_register:#x}"),
    )
}

struct Cause {
    vector: u64,
    syndrome: u64,
    address: u64,
}

impl Display for Cause {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { vector, syndrome, address } = *self;
        if let 1 | 2 = vector % 4 {
            return f.write_str("an interrupt that was not taken from EL1 on its own stack");
        }
        match syndrome >> 26 & 0x3f {
            0x00 => f.write_str("undefined instruction"),
            0x01 => f.write_str("trapped `wfi` or `wfe`"),
            0x07 => f.write_str("FP or SIMD instruction while they are disabled"),
            0x0e => f.write_str("illegal execution state"),
            0x15 => write!(f, "`svc #{}`", syndrome & 0xffff),
            0x18 => f.write_str("trapped system register access"),
            0x19 | 0x1d => f.write_str("SVE or SME instruction, which the stub does not enable"),
            0x20 | 0x21 => {
                write!(f, "instruction abort at address {address:#x}: {}", abort_kind(syndrome))
            }
            0x22 => write!(f, "jump to the misaligned address {address:#x}"),
            0x24 | 0x25 => self.data_abort(f),
            0x26 => f.write_str("misaligned stack pointer"),
            0x2c => f.write_str("floating-point exception"),
            0x2f => f.write_str("SError: an earlier access failed on the bus"),
            0x3c => write!(f, "breakpoint `brk #{}`", syndrome & 0xffff),
            class => write!(f, "exception of class {class:#x}"),
        }?;
        write!(f, " (ESR {syndrome:#x})")
    }
}

impl Cause {
    fn data_abort(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let Self { syndrome, address, .. } = *self;
        let access = if syndrome & 1 << 6 == 0 { "reading" } else { "writing" };
        if syndrome & 1 << 10 != 0 {
            write!(f, "data abort {access} an unknown address: {}", abort_kind(syndrome))
        } else if LAYOUT.guard_page(core_id()).contains(&(address as usize)) {
            write!(
                f,
                "stack overflow, {access} address {address:#x} in the guard page; \
                 the stack has {} KiB, set by STACK_SIZE in linker.ld",
                LAYOUT.stack_size / 1024
            )
        } else {
            write!(f, "data abort {access} address {address:#x}: {}", abort_kind(syndrome))
        }
    }
}

fn abort_kind(syndrome: u64) -> &'static str {
    match syndrome & 0x3f {
        0x00..=0x03 => "address size fault",
        0x04..=0x07 => "translation fault, nothing is mapped there",
        0x08..=0x0b => "access flag fault",
        0x0c..=0x0f => "permission fault",
        0x10..=0x17 => "external abort, no device or memory answered",
        0x18..=0x1f => "parity or ECC error",
        0x21 => "alignment fault",
        0x30 => "TLB conflict",
        0x35 => "exclusive or atomic access to memory that does not support it",
        _ => "unknown kind",
    }
}
