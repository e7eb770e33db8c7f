//! The board's interrupt controller, as one core sees it.

mod gic;
mod registers;

use self::gic::Gic;
use self::registers::Registers;
use super::error::AttachCause;
use super::line::Line;
use crate::board::{BOARD, InterruptController};
use crate::cpu::core_list::mpidr;

// The BCM2836 has a word of each for each core, with a bit for each source.
const TIMER_CONTROL: usize = 0x40;
const IRQ_SOURCES: usize = 0x60;
const VIRTUAL_TIMER: u32 = 1 << 3;

#[derive(Clone, Copy)]
pub(super) enum Interface {
    Gic(Gic),
    /// Offset by this core's word.
    Bcm2836(Registers),
}

impl Interface {
    /// Makes this core's side of the controller ready, with none of its own lines enabled.
    /// Interrupts must be masked, here and for `enable` and `disable`.
    pub(super) fn set_up() -> Result<Self, AttachCause> {
        // SAFETY: the board vouches for each address that this is given.
        let at = |address| unsafe { Registers::new(address) };
        let gic = match BOARD.interrupt_controller.ok_or(AttachCause::NoController)? {
            InterruptController::Bcm2836 { base } => {
                let registers = at(base).offset(4 * (mpidr() as usize % 4));
                registers.write(TIMER_CONTROL, 0);
                return Ok(Self::Bcm2836(registers));
            }
            InterruptController::GicV2OrV3 { distributor, redistributors, .. }
                if Gic::is_v3(at(distributor)) =>
            {
                Gic::set_up_v3(at(distributor), at(redistributors))?
            }
            InterruptController::GicV3 { distributor, redistributors } => {
                Gic::set_up_v3(at(distributor), at(redistributors))?
            }
            InterruptController::GicV2 { distributor, cpu_interface }
            | InterruptController::GicV2OrV3 { distributor, cpu_interface, .. } => {
                Gic::set_up_v2(at(distributor), at(cpu_interface))
            }
        };
        Ok(Self::Gic(gic))
    }

    pub(super) fn enable(&self, line: Line) -> Result<(), AttachCause> {
        match self {
            Self::Gic(gic) => return gic.enable(line),
            Self::Bcm2836(_) if line != Line::TIMER => return Err(AttachCause::OnlyTimer),
            Self::Bcm2836(registers) => registers.write(TIMER_CONTROL, VIRTUAL_TIMER),
        }
        Ok(())
    }

    pub(super) fn disable(&self, number: u32) {
        match self {
            Self::Gic(gic) => gic.disable(number),
            Self::Bcm2836(registers) => registers.write(TIMER_CONTROL, 0),
        }
    }

    #[cold]
    pub(super) fn is_enabled(&self, number: u32) -> bool {
        match self {
            Self::Gic(gic) => gic.is_enabled(number),
            Self::Bcm2836(_) => true,
        }
    }

    /// Runs `handler` with the number of the pending interrupt, if there is one, and ends that.
    ///
    /// # Safety
    ///
    /// The core must have just taken an interrupt, since this may unmask them for a while.
    #[inline(always)]
    pub(super) unsafe fn handle(&self, handler: impl FnOnce(u32)) {
        match self {
            // SAFETY: as the caller promises.
            Self::Gic(gic) => unsafe { gic.handle(handler) },
            // It has no priorities, so interrupts stay masked.
            Self::Bcm2836(registers) => match registers.read(IRQ_SOURCES) {
                0 => {}
                VIRTUAL_TIMER => handler(Line::TIMER.number),
                sources => handler((sources & !VIRTUAL_TIMER).trailing_zeros()),
            },
        }
    }
}
