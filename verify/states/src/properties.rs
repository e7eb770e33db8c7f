//! What must hold in every state, and what some state must show for the search to mean anything.

use stateright::{Model, Property};

use crate::state::{Reading, Slot, State, Writing};
use crate::steps::Protocol;

pub const NO_RACE: &str = "no held or visible copy is written";
pub const FRESH: &str = "a read gets a published value, no older than the latest when it began";
pub const NO_WAIT: &str =
    "a scan finds a copy unless more readers are behind than there are spares";

pub fn of<M: Model<State = State>>(protocol: &Protocol) -> Vec<Property<M>> {
    let mut properties = vec![
        Property::always(NO_RACE, |_, state: &State| match state.writer {
            Writing::Editing(copy) => {
                copy != state.visible
                    && state.readers.iter().all(|reader| reader.next != Reading::Holding(copy))
            }
            _ => true,
        }),
        Property::always(FRESH, |_, state: &State| {
            let mut watched = state.readers.iter().filter(|reader| reader.fresh.is_some());
            watched.all(|reader| !matches!(reader.next, Reading::Holding(_)))
        }),
        Property::always(NO_WAIT, |_, state: &State| {
            state.writer != Writing::Blocked { excused: false }
        }),
        Property::sometimes(
            "help gives a reader another copy than it reloaded",
            |_, state: &State| {
                state.readers.iter().any(|reader| {
                    matches!(reader.next, Reading::CancelRequest(latest)
                    if matches!(state.slots[usize::from(reader.slot)], Slot::Names(given)
                        if given != latest))
                })
            },
        ),
        Property::sometimes("help comes too late, for an old copy", |_, state: &State| {
            matches!(state.writer, Writing::Help { slot, .. }
                if matches!(state.slots[usize::from(slot)], Slot::Names(copy)
                    if copy != state.visible))
        }),
    ];
    properties.push(if protocol.spares < protocol.slots {
        Property::sometimes("a scan finds no copy", |_, state: &State| {
            matches!(state.writer, Writing::Blocked { .. })
        })
    } else {
        Property::always("every scan finds a copy", |_, state: &State| {
            !matches!(state.writer, Writing::Blocked { .. })
        })
    });
    properties
}
