//! Firmware that pushes samples into shared memory at 1 kHz, for a process on the host to read.
//!
//! `./dev demo shared` runs it beside `host-reader/`, which maps the guest's RAM read-only.

#![no_std]
#![no_main]

use core::time::Duration;

use bare_left_right::SharedHistory;
use bare_left_right::shared::RegionError;
use bare_left_right_boot::{entry, now, println, runner_options};

runner_options!("--cores 1");

/// Each reader declares this for itself. The tag is how they know that they mean the same.
#[derive(Clone, Copy, bytemuck::NoUninit)]
#[repr(C)]
struct Sample {
    number: u64,
    /// Multiples of the number, so that a reader can check them.
    rates: [u16; 4],
}

const TAG: u64 = u64::from_le_bytes(*b"rates-v1");
const SAMPLES: u64 = 3_000;

/// The last page of the RAM in `linker.ld`. It is mapped, and this program has no other use for it.
const REGION: *mut u8 = 0x47ff_f000 as _;

entry!(main);

fn main() -> Result<(), RegionError> {
    // SAFETY: see `REGION`. This is its only writer.
    let mut writer = unsafe { SharedHistory::<Sample, 128>::create_tagged(REGION, 4096, TAG) }?;
    let start = now();
    for number in 0..SAMPLES {
        while now() < start + Duration::from_millis(number) {}
        let rates = [1, 2, 3, 4].map(|factor| (number * factor) as u16);
        writer.push(Sample { number, rates });
    }
    println!("firmware: pushed {SAMPLES}");
    Ok(())
}
