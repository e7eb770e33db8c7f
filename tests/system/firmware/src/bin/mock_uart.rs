//! For a board whose console is a mock: the status says whether the start was slow.

#![no_std]
#![no_main]

use bare_left_right_boot::{entry, exit, now};
use test_firmware as _;

entry!(main);

fn main() {
    exit((now().as_millis() > 50).into());
}
