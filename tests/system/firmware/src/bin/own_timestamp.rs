//! Keeps the stub's logger, with a timestamp of its own.

#![no_std]
#![no_main]

defmt::timestamp!("tick {=u16}", 1234);

bare_left_right_boot::entry!(main);

fn main() {
    defmt::info!("one line");
}
