//! The lines of a herd7 thread, and dropping those whose result is never used.

use std::collections::{BTreeMap, BTreeSet};

use super::state::{Place, reads_flags, sets_flags};
use crate::disassembly::Instruction;

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Role {
    /// It matters only through what it writes.
    #[default]
    Computes,
    /// Another thread could tell if it were gone.
    Shows,
    /// It matters only if a store, or an `isb`, comes after it.
    OrdersStores,
    Jumps(usize),
    Label(usize),
    Ends,
}

#[derive(Clone, Default)]
pub struct Line<'a> {
    pub text: String,
    pub role: Role,
    pub reads: Vec<Place>,
    pub writes: Vec<Place>,
    /// The address that it accesses.
    pub location: Option<u64>,
    /// The instruction, if this is one that orders memory.
    pub ordering: Option<&'a Instruction>,
}

pub fn registers(operands: &[&str]) -> Vec<Place> {
    operands.iter().copied().filter_map(Place::register).collect()
}

impl Line<'_> {
    pub fn new(text: String, role: Role, reads: Vec<Place>) -> Self {
        Self { text, role, reads, ..Self::default() }
    }

    pub fn computing(text: &str) -> Self {
        let (name, operands) = text.split_once(' ').unwrap_or((text, ""));
        let operands: Vec<_> = operands.split(',').collect();
        let mut reads = registers(&operands[usize::from(name != "MOVK")..]);
        reads.extend(reads_flags(name).then_some(Place::Flags));
        let mut writes = registers(&operands[..1]);
        writes.extend(sets_flags(name).then_some(Place::Flags));
        Self { writes, ..Self::new(text.into(), Role::Computes, reads) }
    }

    /// Leaves it to herd7 to find a free register for each one past the real ones.
    pub fn name_extra_registers(&mut self, thread: usize) {
        for place in self.reads.iter().chain(&self.writes) {
            if let Place::Register(number @ 32..) = place {
                self.text =
                    self.text.replace(&format!("X{number}"), &format!("%t{thread}z{number}"));
            }
        }
    }

    /// herd7 takes only the constants that the real instructions can hold.
    pub fn constant(register: &str, value: u64) -> Vec<Self> {
        let register = register.replacen('W', "X", 1);
        if (-0x1_0000..0x1_0000).contains(&value.cast_signed()) {
            return vec![Self::computing(&format!("MOV {register},#{}", value.cast_signed()))];
        }
        let upper = [16, 32, 48].into_iter().filter(|shift| value >> shift & 0xffff != 0);
        let upper = upper.map(|shift| {
            Self::computing(&format!("MOVK {register},#{},LSL #{shift}", value >> shift & 0xffff))
        });
        Self::constant(&register, value & 0xffff).into_iter().chain(upper).collect()
    }
}

/// Counts as used wherever a store can follow.
const LATER_STORE: Place = Place::Memory(super::UNUSED);

/// One pass is enough, since every branch goes forward.
pub fn drop_unused(lines: &mut Vec<Line<'_>>) {
    let (mut used, mut used_at) = (BTreeSet::new(), BTreeMap::new());
    lines.reverse();
    lines.retain(|line| {
        match line.role {
            Role::Computes if !line.writes.iter().any(|place| used.contains(place)) => {
                return false;
            }
            Role::OrdersStores if !used.contains(&LATER_STORE) => return false,
            Role::Computes | Role::Shows | Role::OrdersStores => {
                used.retain(|place| !line.writes.contains(place));
            }
            Role::Jumps(label) => used.extend(&used_at[&label]),
            Role::Label(label) => drop(used_at.insert(label, used.clone())),
            Role::Ends => used.clear(),
        }
        used.extend(line.reads.iter().copied());
        if ["ST", "CAS", "ISB"].iter().any(|name| line.text.starts_with(name)) {
            used.insert(LATER_STORE);
        }
        true
    });
    lines.reverse();
}
