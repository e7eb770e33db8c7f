//! Timing one call.

use std::hint::black_box;
use std::time::{Duration, Instant};

const RUN: Duration = Duration::from_millis(40);

/// The mean time of `call`.
#[inline(always)]
pub fn nanoseconds<R>(mut call: impl FnMut() -> R) -> f64 {
    const BATCH: u32 = 4096;
    let (start, mut calls) = (Instant::now(), 0.0);
    while start.elapsed() < RUN {
        (0..BATCH).for_each(|_| _ = black_box(call()));
        calls += f64::from(BATCH);
    }
    start.elapsed().as_nanos() as f64 / calls
}

/// Keeps a value off the cache lines of the other thread's.
#[repr(align(128))]
pub struct Apart<T>(pub T);
