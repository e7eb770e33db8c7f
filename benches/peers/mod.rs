//! The locks that the firmware benchmarks compare with, behind one interface.

use core::cell::UnsafeCell;
use core::hint::spin_loop;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::sync::atomic::{AtomicU64, fence};

pub trait Lock<T>: Sync {
    /// Also calls `waited` for each spin or retry.
    fn read(&self, look: impl Fn(&T) -> u64, waited: impl FnMut()) -> u64;

    fn write(&self, change: impl FnOnce(&mut T));
}

// These two loops are those of `read` and `lock`, opened up so that the spins can be counted.

impl<T: Send + Sync> Lock<T> for spin::RwLock<T> {
    #[inline(always)]
    fn read(&self, look: impl Fn(&T) -> u64, mut waited: impl FnMut()) -> u64 {
        loop {
            if let Some(guard) = self.try_read() {
                return look(&guard);
            }
            waited();
            spin_loop();
        }
    }

    #[inline(always)]
    fn write(&self, change: impl FnOnce(&mut T)) {
        change(&mut self.write());
    }
}

impl<T: Send> Lock<T> for spin::mutex::SpinMutex<T> {
    #[inline(always)]
    fn read(&self, look: impl Fn(&T) -> u64, mut waited: impl FnMut()) -> u64 {
        loop {
            if let Some(guard) = self.try_lock_weak() {
                return look(&guard);
            }
            while self.is_locked() {
                waited();
                spin_loop();
            }
        }
    }

    #[inline(always)]
    fn write(&self, change: impl FnOnce(&mut T)) {
        change(&mut self.lock());
    }
}

/// A seqlock at its best: one writer, and readers that look in place instead of copying out.
/// The `seqlock` crate needs `std`. Like any seqlock this has a data race by Rust's rules, so it
/// is fit only to be measured.
pub struct SeqLock<T> {
    sequence: AtomicU64,
    value: UnsafeCell<T>,
}

// SAFETY: the benchmarks have one writer, and drop whatever they read during a write.
unsafe impl<T: Send> Sync for SeqLock<T> {}

impl<T> SeqLock<T> {
    pub const fn new(value: T) -> Self {
        Self { sequence: AtomicU64::new(0), value: UnsafeCell::new(value) }
    }
}

impl<T: Send> Lock<T> for SeqLock<T> {
    #[inline(always)]
    fn read(&self, look: impl Fn(&T) -> u64, mut waited: impl FnMut()) -> u64 {
        loop {
            let before = self.sequence.load(Acquire);
            if before.is_multiple_of(2) {
                // SAFETY: see the type.
                let result = look(unsafe { &*self.value.get() });
                fence(Acquire);
                if self.sequence.load(Relaxed) == before {
                    return result;
                }
            }
            waited();
        }
    }

    #[inline(always)]
    fn write(&self, change: impl FnOnce(&mut T)) {
        let before = self.sequence.load(Relaxed);
        self.sequence.store(before + 1, Relaxed);
        fence(Release);
        // SAFETY: see the type.
        change(unsafe { &mut *self.value.get() });
        self.sequence.store(before + 2, Release);
    }
}

/// Makes the compiler produce `value`, and forget what it knew of memory, at no cost.
#[inline(always)]
pub fn keep(value: u64) {
    // SAFETY: it has no instruction.
    unsafe { core::arch::asm!("/* {} */", in(reg) value, options(nostack, preserves_flags)) }
}
