//! `src/protocol/spares.rs` and `slot.rs`, one shared access a step, under the same names.
//!
//! Steps take turns, so memory is sequentially consistent and barriers have no step.

use crate::state::{Copies, Reader, Reading, Slot, State, Writing};

/// A defect to build into the protocol, to see that the search can fail.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fault {
    /// A reader uses the latest copy whatever it announced, as with two copies.
    NoCompare,
    /// The writer passes a slot that requests help.
    NoHelp,
    /// A reader uses what it reloaded, although it was helped.
    HelpIgnored,
    /// The writer passes a slot that it was too late to help.
    FailedHelpPinsNothing,
    /// `refresh` stores the latest version and uses it, as with two copies.
    RefreshWithoutConfirm,
    /// The writer helps with a hidden copy, and avoids that copy.
    StaleHelp,
    /// The writer avoids every copy while a slot requests help.
    RequestPinsAll,
}

/// A cell, and those who use it.
#[derive(Clone, Copy, Debug)]
pub struct Protocol {
    pub readers: usize,
    /// With fewer than `readers`, they compete.
    pub slots: usize,
    pub spares: usize,
    pub fault: Option<Fault>,
}

impl Protocol {
    fn has(&self, fault: Fault) -> bool {
        self.fault == Some(fault)
    }

    fn hidden(&self, state: &State) -> Copies {
        Copies::first(self.spares + 2).without(state.visible)
    }

    /// Gives `emit` each step that reader `index` can take, and the state after it.
    ///
    /// Once they are in a slot, a `Reader` and `try_read` differ only in how they leave. Here each
    /// may leave in either way.
    pub fn read(&self, state: &State, index: usize, mut emit: impl FnMut(&'static str, State)) {
        use Reading::*;
        let (me, visible) = (state.readers[index], state.visible);
        let slot = state.slots.get(usize::from(me.slot)).copied();
        let mut step = |name, mut reader: Reader, store: Option<Slot>| {
            if let Holding(copy) = reader.next {
                reader.fresh.take_if(|fresh| fresh.contains(copy));
            }
            let mut after = *state;
            after.readers[index] = reader;
            if let Some(value) = store {
                after.slots[usize::from(me.slot)] = value;
            }
            emit(name, after);
        };
        let then = |next| Reader { next, ..me };
        let may_watch = state.readers.iter().all(|reader| reader.fresh.is_none());
        let begin = |next, slot| {
            let watched = may_watch.then_some(Some(visible));
            watched.into_iter().chain([None]).map(move |fresh| Reader { next, slot, fresh })
        };
        let try_next_slot = |copy| match me.slot + 1 {
            slot if usize::from(slot) < self.slots => Reader { slot, ..then(TestSlot(copy)) },
            _ => Reader::OUTSIDE,
        };
        match me.next {
            Outside => {
                step("wants a Reader", Reader { slot: 0, ..then(TestSlot(None)) }, None);
                begin(TestSlot(Some(visible)), 0).for_each(|me| step("try_read peeks", me, None));
            }
            TestSlot(copy) | Claim(copy) if slot != Some(Slot::Free) => {
                step("finds the slot taken", try_next_slot(copy), None);
            }
            TestSlot(copy) => step("[test slot]", then(Claim(copy)), None),
            Claim(None) => step("[claim]", then(BetweenReads), Some(Slot::Idle)),
            Claim(Some(copy)) => step("[claim]", then(Confirm(copy)), Some(Slot::Names(copy))),
            BetweenReads => {
                begin(Announce(visible), me.slot).for_each(|me| step("read peeks", me, None));
                step("[free]", Reader::OUTSIDE, Some(Slot::Free));
            }
            Announce(copy) => step("[announce]", then(Confirm(copy)), Some(Slot::Names(copy))),
            Confirm(announced) => {
                if announced == visible || self.has(Fault::NoCompare) {
                    step("[confirm]", then(Holding(visible)), None);
                }
                if !self.has(Fault::NoCompare) {
                    step("[confirm] differs", then(RequestHelp), None);
                }
            }
            RequestHelp => step("[request help]", then(Reload), Some(Slot::NeedsHelp)),
            Reload => step("[reload]", then(CancelRequest(visible)), None),
            CancelRequest(latest) => match slot {
                Some(Slot::NeedsHelp) => {
                    step("[cancel request]", then(Holding(latest)), Some(Slot::Names(latest)));
                }
                Some(Slot::Names(given)) => {
                    let copy = if self.has(Fault::HelpIgnored) { latest } else { given };
                    step("[cancel request] finds help", then(Holding(copy)), None);
                }
                _ => unreachable!("only its reader makes a slot idle or free"),
            },
            RefreshStore(copy) => {
                step("[refresh store]", then(Holding(copy)), Some(Slot::Names(copy)))
            }
            Holding(_) => {
                // A refresh that finds the same version changes nothing, and has the visible copy.
                let skips = self.has(Fault::RefreshWithoutConfirm);
                let moving = if skips { RefreshStore(visible) } else { Announce(visible) };
                begin(moving, me.slot).for_each(|me| step("refresh peeks", me, None));
                step("[leave]", then(BetweenReads), Some(Slot::Idle));
                step("[leave] a borrowed slot", Reader::OUTSIDE, Some(Slot::Free));
                step("forgets its guard", then(BetweenReads), None);
            }
        }
    }

    /// Gives `emit` each step that the writer can take, and the state after it.
    ///
    /// It may scan at any time and take any listed copy. That covers both a plain cell, which scans
    /// only when the list is empty and takes the lowest, and a table, which always scans and chooses.
    pub fn write(&self, state: &State, mut emit: impl FnMut(&'static str, State)) {
        use Writing::*;
        let past = |slot: u8, excused, pinned| {
            let free = state.free.without(pinned);
            let writer = match slot + 1 {
                slot if usize::from(slot) < self.slots => Scan { slot, excused },
                _ if free == Copies::NONE => Blocked { excused },
                _ => BetweenWrites,
            };
            State { free, writer, ..*state }
        };
        match state.writer {
            BetweenWrites | Blocked { .. } => {
                let writer = Scan { slot: 0, excused: state.readers_behind() > self.spares };
                emit("starts a scan", State { free: self.hidden(state), writer, ..*state });
                for copy in state.free.each() {
                    let free = state.free.without(copy);
                    let after = State { free, writer: Editing(copy), ..*state };
                    emit("takes a copy", with_fresh(after, |fresh| fresh.without(copy)));
                }
            }
            Scan { slot, excused } => {
                let after = match state.slots[usize::from(slot)] {
                    Slot::Free | Slot::Idle => past(slot, excused, Copies::NONE),
                    Slot::Names(copy) => past(slot, excused, copy),
                    Slot::NeedsHelp => match self.fault {
                        Some(Fault::NoHelp) => past(slot, excused, Copies::NONE),
                        Some(Fault::RequestPinsAll) => past(slot, excused, state.free),
                        _ => State { writer: Help { slot, excused }, ..*state },
                    },
                };
                emit("[spare scan]", after);
            }
            Help { slot, excused } => match state.slots[usize::from(slot)] {
                Slot::NeedsHelp => {
                    let is_old = self.has(Fault::StaleHelp);
                    for given in if is_old { self.hidden(state) } else { state.visible }.each() {
                        let mut after = past(slot, excused, given);
                        after.slots[usize::from(slot)] = Slot::Names(given);
                        emit("[help]", after);
                    }
                }
                Slot::Names(copy) if !self.has(Fault::FailedHelpPinsNothing) => {
                    emit("[help] finds a version", past(slot, excused, copy));
                }
                _ => emit("[help] pins nothing", past(slot, excused, Copies::NONE)),
            },
            Editing(copy) => {
                let after = State { writer: BetweenWrites, ..*state };
                emit("abandons the edit", after);
                let after = State { visible: copy, ..after };
                emit("[spare publish]", with_fresh(after, |fresh| fresh.with(copy)));
            }
        }
    }
}

fn with_fresh(mut state: State, change: impl Fn(Copies) -> Copies) -> State {
    state.readers.iter_mut().for_each(|reader| reader.fresh = reader.fresh.map(&change));
    state
}
