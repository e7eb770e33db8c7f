//! The least use of `defmt`: one string.

#![no_std]
#![no_main]

bare_left_right_boot::entry!(main);

fn main() {
    defmt::println!("one line");
}
