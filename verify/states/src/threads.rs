//! All that a reader and a writer may do with the protocol, in any order, for ever.

use std::{mem, ptr};

use crate::arch::{checkpoint, either, mark};
use crate::protocol::{self, Choice, FreeCopies, OwnedSlot, ReadSection, Slot, Version};

pub const MOST_SLOTS: usize = 3;

/// Word 0 is the version, and the slots follow. Only their addresses are used.
#[repr(C)]
struct Words(Version, [Slot; MOST_SLOTS]);

static WORDS: Words = Words(Version::new(), [const { Slot::new() }; MOST_SLOTS]);

pub fn address_of(word: usize) -> u64 {
    (ptr::from_ref(&WORDS).addr() + word * size_of::<Slot>()) as u64
}

/// What a thread does between calls. The numbers are those of copies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Doing {
    Nothing,
    Holding(usize),
    Waiting,
    Writing(usize),
}

/// It takes the number of slots, and returns only when a checkpoint gives `None`.
pub type Thread = fn(usize) -> Option<()>;

/// The writer and a reader, for each number of spares.
pub const THREADS: [[Thread; 2]; 3] =
    [[writer::<0>, reader::<0>], [writer::<1>, reader::<1>], [writer::<2>, reader::<2>]];

fn reader<const SPARES: usize>(slots: usize) -> Option<()> {
    let (version, slots) = (&WORDS.0, &WORDS.1[..slots]);
    loop {
        if checkpoint(Doing::Nothing, &[])? {
            // To forget this guard is to hold it for ever.
            if let Some(mut section) = ReadSection::<SPARES>::borrow(slots, version) {
                hold(&mut section)?;
            }
        } else if let Some(mut slot) = OwnedSlot::claim(slots, version) {
            // SAFETY: it is one reference.
            while checkpoint(Doing::Nothing, unsafe { words_of(&slot) })? {
                let mut section = ReadSection::<SPARES>::enter(&mut slot, version);
                hold(&mut section)?;
                if either() { mem::forget(section) } else { drop(section) }
            }
        }
    }
}

/// Refreshes a read any number of times.
fn hold<const SPARES: usize>(section: &mut ReadSection<'_, SPARES>) -> Option<()> {
    let mut held = section.held();
    // SAFETY: it is a reference and three `u64`.
    while checkpoint(Doing::Holding(held.copy()), unsafe { words_of(section) })? {
        held = section.refresh(&WORDS.0).unwrap_or(held);
    }
    Some(())
}

/// Only the list of free copies outlives a write, so this stands for any number of writers in turn.
fn writer<const SPARES: usize>(slots: usize) -> Option<()> {
    let (version, slots, mut free) = (&WORDS.0, &WORDS.1[..slots], FreeCopies::<SPARES>::new());
    let write = |copy: protocol::TaggedVersion<SPARES>| mark(Doing::Writing(copy.copy()));
    loop {
        // SAFETY: it is an array of `u64`.
        let catches_up = checkpoint(Doing::Nothing, unsafe { words_of(&free) })?;
        let current = version.peek().with_reading_bit();
        if catches_up {
            protocol::for_each_free_copy(slots, current, &mut free, write);
            continue;
        }
        let choice = if either() { Choice::Any } else { Choice::InRotation };
        // A checkpoint cannot see the locals of a call that waits, so that call goes on only once.
        let mut is_first_wait = true;
        let next = protocol::reserve_copy(slots, current, &mut free, choice, |_| {
            mark(Doing::Waiting);
            if mem::take(&mut is_first_wait) && either() { Ok(()) } else { Err(()) }
        });
        let Ok(next) = next else { continue };
        write(next);
        if either() {
            protocol::publish(version, next);
        }
    }
}

/// `T` must be made of 64-bit words, with no padding.
unsafe fn words_of<T>(handle: &T) -> &[u64] {
    // SAFETY: the caller's promise.
    unsafe { std::slice::from_raw_parts(ptr::from_ref(handle).cast(), size_of::<T>() / 8) }
}
