//! How a caller bounds a wait.

/// Says when a method named `…_until` gives up. Any `FnMut() -> bool` is one.
///
/// It is asked only while something is in the way, and then again and again. The core spins in
/// between, because nothing would wake it at the deadline; see [`Sleeping`].
pub trait Deadline {
    /// Whether to give up now.
    fn expired(&mut self) -> bool;

    /// Whether something is sure to wake this core when the deadline expires.
    fn wakes_the_core(&self) -> bool {
        false
    }
}

impl<F: FnMut() -> bool> Deadline for F {
    #[inline]
    fn expired(&mut self) -> bool {
        self()
    }
}

/// A [`Deadline`] that lets the core sleep in `wfe` while it waits.
///
/// Use it when an unmasked interrupt or the generic timer's event stream will wake this core.
/// The boot stub and Linux both turn that stream on. The deadline is noticed at the first wake-up
/// after it expires.
#[derive(Clone, Copy, Debug)]
pub struct Sleeping<D>(pub D);

impl<D: Deadline> Deadline for Sleeping<D> {
    fn expired(&mut self) -> bool {
        self.0.expired()
    }

    fn wakes_the_core(&self) -> bool {
        true
    }
}

/// The deadline of every `try_` form.
pub(crate) const AT_ONCE: fn() -> bool = || true;

/// Waits a moment, by `sleep` if that is allowed, or fails with `error`.
#[inline]
pub(crate) fn pause<E>(
    deadline: &mut impl Deadline,
    sleep: impl FnOnce(),
    error: E,
) -> Result<(), E> {
    if deadline.expired() {
        return Err(error);
    }
    if deadline.wakes_the_core() {
        sleep();
    } else {
        core::hint::spin_loop();
    }
    Ok(())
}
