//! Shows which lines are maintained, once the test has turned each `dc` into a store of zero.

#![no_std]
#![no_main]

use core::fmt::from_fn;
use core::hint::black_box;

use bare_left_right_boot::cache::{self, Aligned};
use bare_left_right_boot::{entry, println};

entry!(main);

fn main() {
    for range in [0..0, 70..70, 63..65, 256..512, 255..512, 256..513] {
        show(format_args!("clean {range:?}"), |buffer| cache::clean(&buffer[range.clone()]));
        show(format_args!("invalidate {range:?}"), |buffer| {
            // SAFETY: any bytes are valid.
            if let Err(error) = unsafe { cache::invalidate(&mut buffer[range.clone()]) } {
                println!("{range:?}: {error}");
            }
        });
    }
}

fn show(what: core::fmt::Arguments<'_>, operation: impl Fn(&mut [u8])) {
    let mut buffer = Aligned([1_u8; 1024]);
    operation(black_box(&mut buffer.0));
    let buffer = black_box(&buffer.0);
    let offsets = (0..buffer.len()).filter(|&offset| buffer[offset] == 0);
    println!("{what} {}", from_fn(|f| f.debug_list().entries(offsets.clone()).finish()));
}
