//! Waiting for a free copy.

use core::convert::Infallible;

use super::{Turn, Writer};
use crate::Blocked;
use crate::cell::journal::{Backlog, Journal};
use crate::deadline::{Deadline, pause};

impl<T, J: Journal<T>, const SPARES: usize> Writer<'_, T, J, SPARES> {
    /// Waits until a copy is free.
    ///
    /// With two copies the core sleeps in `wfe` on AArch64. With too few spares it spins, because
    /// any of several readers could end the wait and a core can watch only one.
    #[inline(always)]
    pub fn turn(&mut self) -> Turn<'_, T, J, SPARES> {
        let Ok((reserved, backlog)) = self.access.reserve(Backlog::<T, J>::CHOICE, |reader| {
            reader.pause();
            Ok::<(), Infallible>(())
        });
        Turn { reserved, backlog }
    }

    /// [`turn`](Self::turn), giving up at `deadline`.
    #[inline]
    pub fn turn_until(
        &mut self,
        mut deadline: impl Deadline,
    ) -> Result<Turn<'_, T, J, SPARES>, Blocked> {
        self.turn_within(&mut deadline)
    }

    #[inline]
    pub(super) fn turn_within(
        &mut self,
        deadline: &mut impl Deadline,
    ) -> Result<Turn<'_, T, J, SPARES>, Blocked> {
        let (reserved, backlog) = self.access.reserve(Backlog::<T, J>::CHOICE, |reader| {
            let blocked = Blocked { slot: reader.index, version: reader.version, value: () };
            pause(deadline, || reader.pause(), blocked)
        })?;
        Ok(Turn { reserved, backlog })
    }
}
