//! The two copies, and the one place where the protocol's promises become references.
//!
//! Copies are held as pointers and borrowed on demand. A reference kept in a guard would count
//! as live until the function that drops the guard returns, which is after others may write.

use core::cell::UnsafeCell;
use core::marker::PhantomData;
use core::mem::ManuallyDrop;
use core::ptr::NonNull;

use crate::protocol::{self, Hold, OwnedSlot, Seat, Seated, Slot, Stamp, Straggler, Version};
use crate::queue::Queue;

#[repr(align(128))]
struct Line<T>(UnsafeCell<T>);

/// What readers look at. The version comes first because `ldar` takes no offset.
#[repr(C)]
struct Copies<T> {
    version: Version,
    copies: [Line<T>; 2],
}

// SAFETY: on its own this yields only `&T`. `&mut T` needs the `Desk` too, which asks for `Send`.
unsafe impl<T: Sync> Sync for Copies<T> {}

impl<T> Copies<T> {
    #[inline(always)]
    fn of_version(&self, version: u64) -> NonNull<T> {
        // `UnsafeCell<T>` is transparent, and pointers that come from it may write.
        NonNull::from(&self.copies[(version & 1) as usize].0).cast()
    }
}

/// What only writers touch. `S` outlives each writer and passes to the next.
#[repr(align(128))]
struct Desk<T, S> {
    seat: Seat,
    queue: Queue,
    state: UnsafeCell<S>,
    writes: PhantomData<T>,
}

// SAFETY: the seat hands `&mut T` and `&mut S` to one core at a time, as a mutex would.
unsafe impl<T: Send, S: Send> Sync for Desk<T, S> {}

#[repr(C)]
pub(crate) struct Storage<T, S, const READERS: usize> {
    copies: Copies<T>,
    slots: [Slot; READERS],
    desk: Desk<T, S>,
}

impl<T, S, const READERS: usize> Storage<T, S, READERS> {
    pub(crate) const fn new(copies: [T; 2], state: S) -> Self {
        // A `const fn` cannot take apart an array whose items may have destructors.
        let copies = ManuallyDrop::new(copies);
        let first = (&raw const copies).cast::<T>();
        // SAFETY: each of the two items is moved out once, and the array is never dropped.
        let copies = unsafe {
            [Line(UnsafeCell::new(first.read())), Line(UnsafeCell::new(first.add(1).read()))]
        };
        Self {
            copies: Copies { version: Version::new(), copies },
            slots: [const { Slot::new() }; READERS],
            desk: Desk {
                seat: Seat::new(),
                queue: Queue::new(),
                state: UnsafeCell::new(state),
                writes: PhantomData,
            },
        }
    }

    pub(crate) fn version(&self) -> &Version {
        &self.copies.version
    }

    pub(crate) fn queue(&self) -> &Queue {
        &self.desk.queue
    }

    pub(crate) fn sleep_while_writer_exists(&self) {
        self.desk.seat.sleep_while_taken();
    }

    #[inline]
    pub(crate) fn read_access(&self) -> Option<ReadAccess<'_, T>> {
        let slot = OwnedSlot::claim(&self.slots, &self.copies.version)?;
        Some(ReadAccess { copies: &self.copies, slot })
    }

    #[inline(always)]
    pub(crate) fn borrow_view(&self) -> Option<View<'_, T>> {
        Some(View::new(&self.copies, Hold::borrow(&self.slots, &self.copies.version)?))
    }

    #[inline]
    pub(crate) fn write_access(&self) -> Option<WriteAccess<'_, T, S>> {
        let seated = self.desk.seat.take()?;
        Some(WriteAccess {
            copies: &self.copies,
            slots: &self.slots,
            desk: &self.desk,
            // Only writers advance the version, and the seat orders us after the last one.
            current: self.copies.version.peek(),
            _seated: seated,
        })
    }

    /// Takes back what forgotten handles hold. `&mut self` shows that none is in use.
    pub(crate) fn reclaim(&mut self) {
        self.slots.fill_with(Slot::new);
        self.desk.seat = Seat::new();
    }

    pub(crate) fn visible_mut(&mut self) -> (&mut T, &mut S) {
        let index = (self.copies.version.peek().version() & 1) as usize;
        (self.copies.copies[index].0.get_mut(), self.desk.state.get_mut())
    }

    pub(crate) fn into_visible(self) -> T {
        let is_even = self.copies.version.peek().version() & 1 == 0;
        let [even, odd] = self.copies.copies;
        if is_even { even } else { odd }.0.into_inner()
    }
}

/// A slot, and the copies that it protects.
pub(crate) struct ReadAccess<'a, T> {
    copies: &'a Copies<T>,
    slot: OwnedSlot<'a>,
}

impl<T> ReadAccess<'_, T> {
    #[inline(always)]
    pub(crate) fn view(&mut self) -> View<'_, T> {
        View::new(self.copies, self.slot.enter(&self.copies.version))
    }

    #[inline]
    pub(crate) fn version(&self) -> &Version {
        &self.copies.version
    }

    /// Derived from where `Storage` puts its slots, so that a reader stays two words.
    pub(crate) fn slot_index(&self) -> usize {
        let first_slot = core::ptr::from_ref(self.copies).addr() + size_of::<Copies<T>>();
        (self.slot.address() - first_slot) / size_of::<Slot>()
    }
}

/// A held copy, or a part of one.
pub(crate) struct Part<'a, U: ?Sized> {
    value: NonNull<U>,
    hold: Hold<'a>,
    borrows: PhantomData<&'a U>,
}

// SAFETY: it acts as `&U`, and any core may end a hold.
unsafe impl<U: ?Sized + Sync> Send for Part<'_, U> {}
// SAFETY: it acts as `&U`.
unsafe impl<U: ?Sized + Sync> Sync for Part<'_, U> {}

impl<'a, U: ?Sized> Part<'a, U> {
    #[inline(always)]
    pub(crate) fn get(&self) -> &U {
        // SAFETY: `value` was borrowed from the copy that `hold` keeps the writer away from.
        unsafe { self.value.as_ref() }
    }

    #[inline(always)]
    pub(crate) fn version(&self) -> u64 {
        self.hold.held().version()
    }

    #[inline]
    pub(crate) fn select<V: ?Sized, E>(
        self,
        select: impl FnOnce(&U) -> Result<&V, E>,
    ) -> Result<Part<'a, V>, (Self, E)> {
        match select(self.get()).map(NonNull::from) {
            Ok(value) => Ok(Part { value, hold: self.hold, borrows: PhantomData }),
            Err(error) => Err((self, error)),
        }
    }
}

/// A whole held copy, which can therefore move to the other one.
pub(crate) struct View<'a, T> {
    copies: &'a Copies<T>,
    whole: Part<'a, T>,
}

impl<'a, T> View<'a, T> {
    #[inline(always)]
    fn new(copies: &'a Copies<T>, hold: Hold<'a>) -> Self {
        let value = copies.of_version(hold.held().version());
        Self { copies, whole: Part { value, hold, borrows: PhantomData } }
    }

    #[inline(always)]
    pub(crate) fn whole(&self) -> &Part<'a, T> {
        &self.whole
    }

    #[inline]
    pub(crate) fn select<U: ?Sized, E>(
        self,
        select: impl FnOnce(&T) -> Result<&U, E>,
    ) -> Result<Part<'a, U>, (Self, E)> {
        let copies = self.copies;
        self.whole.select(select).map_err(|(whole, error)| (Self { copies, whole }, error))
    }

    #[inline(always)]
    pub(crate) fn refresh(&mut self) -> bool {
        let before = self.whole.version();
        let Some(stamp) = self.whole.hold.refresh(&self.copies.version) else {
            return false;
        };
        self.whole.value = self.copies.of_version(stamp.version());
        stamp.version() != before
    }
}

/// The seat, and all that its holder may reach.
pub(crate) struct WriteAccess<'a, T, S> {
    copies: &'a Copies<T>,
    slots: &'a [Slot],
    desk: &'a Desk<T, S>,
    current: Stamp,
    _seated: Seated<'a>,
}

impl<T, S> WriteAccess<'_, T, S> {
    pub(crate) fn version(&self) -> u64 {
        self.current.version()
    }

    pub(crate) fn visible(&self) -> &T {
        // SAFETY: only a `Turn` writes or flips, and `&self` rules one out.
        unsafe { self.copies.of_version(self.version()).as_ref() }
    }

    /// Waits, by calling `wait`, until the hidden copy is ours.
    #[inline]
    pub(crate) fn turn<E>(
        &mut self,
        wait: impl FnMut(Straggler<'_>) -> Result<(), E>,
    ) -> Result<(Turn<'_, T>, &mut S), E> {
        protocol::drain(self.slots, self.current, wait)?;
        // SAFETY: we hold the seat, and keep it for as long as `self` is borrowed.
        let state = unsafe { &mut *self.desk.state.get() };
        Ok((Turn { copies: self.copies, current: &mut self.current, writes: PhantomData }, state))
    }
}

/// Proof that no reader uses the hidden copy, nor will before [`Turn::publish`].
pub(crate) struct Turn<'w, T> {
    copies: &'w Copies<T>,
    current: &'w mut Stamp,
    writes: PhantomData<&'w mut T>,
}

impl<T> Turn<'_, T> {
    #[inline]
    pub(crate) fn hidden(&self) -> &T {
        // SAFETY: the drain made the hidden copy ours, and `&self` rules out `hidden_mut`.
        unsafe { self.copies.of_version(self.current.version() + 1).as_ref() }
    }

    #[inline]
    pub(crate) fn hidden_and_visible(&mut self) -> (&mut T, &T) {
        let version = self.current.version();
        let (mut hidden, visible) =
            (self.copies.of_version(version + 1), self.copies.of_version(version));
        // SAFETY: the drain made the hidden copy ours, and nobody writes the other one.
        unsafe { (hidden.as_mut(), visible.as_ref()) }
    }

    #[inline]
    pub(crate) fn hidden_mut(&mut self) -> &mut T {
        self.hidden_and_visible().0
    }

    #[inline]
    pub(crate) fn publish(self) {
        self.copies.version.publish(self.current);
    }
}
