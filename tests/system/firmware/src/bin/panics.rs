//! A panic outside a test image, which needs semihosting only to exit.

#![no_std]
#![no_main]

use test_firmware as _;

bare_left_right_boot::entry!(main);

fn main() {
    panic!("sensor {} is on fire", 3);
}
