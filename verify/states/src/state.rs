//! A state of the cell, its readers and its writer.
//!
//! A tagged version is cut down to its copy's number, which makes the states finite. The code can
//! still tell two versions of one copy apart. So wherever it compares two such versions, the model
//! goes both ways.

use std::fmt;

pub const MOST_READERS: usize = 3;
const MOST_COPIES: usize = MOST_READERS + 2;

/// A set of copies. One copy is a set of one.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Copies(u8);

impl Copies {
    pub const NONE: Self = Self(0);

    pub fn first(count: usize) -> Self {
        Self((1 << count) - 1)
    }

    pub fn each(self) -> impl Iterator<Item = Self> {
        (0..MOST_COPIES).map(|copy| Self(1 << copy)).filter(move |&copy| self.contains(copy))
    }

    pub fn contains(self, copy: Self) -> bool {
        self.0 & copy.0 != 0
    }

    pub fn with(self, copy: Self) -> Self {
        Self(self.0 | copy.0)
    }

    pub fn without(self, copy: Self) -> Self {
        Self(self.0 & !copy.0)
    }
}

impl fmt::Debug for Copies {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.each().map(|copy| copy.0.trailing_zeros())).finish()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Slot {
    Free,
    Idle,
    NeedsHelp,
    Names(Copies),
}

/// What a reader does next, with the copy that it has in a register.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Reading {
    /// It has no slot.
    Outside,
    /// It wants a slot: for `try_read` with a copy, and for a `Reader` without.
    TestSlot(Option<Copies>),
    Claim(Option<Copies>),
    /// It has a slot and no guard.
    BetweenReads,
    Announce(Copies),
    Confirm(Copies),
    RequestHelp,
    Reload,
    CancelRequest(Copies),
    /// Only a broken form comes here.
    RefreshStore(Copies),
    /// It has a guard, for as long as it likes: a dead core or a forgotten `try_read` stays here.
    Holding(Copies),
}

impl Reading {
    pub fn copy(&mut self) -> Option<&mut Copies> {
        use Reading::*;
        match self {
            TestSlot(copy) | Claim(copy) => copy.as_mut(),
            Announce(copy) | Confirm(copy) | CancelRequest(copy) | RefreshStore(copy)
            | Holding(copy) => Some(copy),
            Outside | BetweenReads | RequestHelp | Reload => None,
        }
    }

    pub fn has_slot(self) -> bool {
        !matches!(self, Self::Outside | Self::TestSlot(_) | Self::Claim(_))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Reader {
    pub next: Reading,
    /// The slot that it has or is trying.
    pub slot: u8,
    /// For the checks only: the copies whose value has been the latest since this read began.
    /// It is kept for one read at a time, which may be any, until that read has got such a copy.
    pub fresh: Option<Copies>,
}

impl Reader {
    pub const OUTSIDE: Self = Self { next: Reading::Outside, slot: u8::MAX, fresh: None };
}

/// What the writer does next. A writer keeps nothing between writes, so this is any number of them.
///
/// `excused` is for the checks only: when the scan began, more readers were behind than there
/// are spares.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Writing {
    BetweenWrites,
    Scan { slot: u8, excused: bool },
    Help { slot: u8, excused: bool },
    Blocked { excused: bool },
    Editing(Copies),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct State {
    pub visible: Copies,
    pub slots: [Slot; MOST_READERS],
    pub free: Copies,
    pub writer: Writing,
    pub readers: [Reader; MOST_READERS],
}

impl State {
    pub fn new() -> Self {
        Self {
            visible: Copies::first(1),
            slots: [Slot::Free; MOST_READERS],
            free: Copies::NONE,
            writer: Writing::BetweenWrites,
            readers: [Reader::OUTSIDE; MOST_READERS],
        }
    }

    /// How many readers have an old copy in their slot or in a register.
    pub fn readers_behind(&self) -> usize {
        let is_old = |copy| copy != self.visible;
        let is_behind = |&Reader { mut next, slot, .. }| {
            let slot = next.has_slot().then(|| self.slots[usize::from(slot)]);
            matches!(slot, Some(Slot::Names(copy)) if is_old(copy))
                || next.copy().is_some_and(|copy| is_old(*copy))
        };
        self.readers.iter().map(is_behind).map(usize::from).sum()
    }

    /// The same state, with its readers and copies numbered by what they are doing.
    ///
    /// No step and no property depends on those numbers, so the search need not try each way to
    /// deal them out. Slots keep theirs: they are claimed and scanned in order.
    pub fn renumbered(mut self) -> Self {
        self.readers.sort_by_key(|reader| (reader.slot, reader.next.has_slot()));
        let mut roles: [(u32, usize); MOST_COPIES] = std::array::from_fn(|copy| (0, copy));
        self.for_each_set(|set| {
            for (role, copy) in &mut roles {
                *role = *role << 1 | u32::from(set.0 >> *copy & 1);
            }
        });
        // Copies without a role keep their order, so those that the cell lacks stay last.
        roles.sort_by_key(|&(role, _)| !role);
        self.for_each_set(|set| {
            let bits = roles.iter().enumerate().map(|(new, (_, old))| (set.0 >> old & 1) << new);
            *set = Copies(bits.sum());
        });
        self
    }

    fn for_each_set(&mut self, mut visit: impl FnMut(&mut Copies)) {
        let Self { visible, slots, free, writer, readers } = self;
        visit(visible);
        for slot in slots {
            if let Slot::Names(copy) = slot {
                visit(copy);
            }
        }
        visit(free);
        if let Writing::Editing(copy) = writer {
            visit(copy);
        }
        for Reader { next, fresh, slot: _ } in readers {
            next.copy().into_iter().chain(fresh).for_each(&mut visit);
        }
    }
}
