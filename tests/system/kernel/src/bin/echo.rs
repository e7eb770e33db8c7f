//! Echoes each key, in an image whose console also has `defmt` frames.

#![no_std]
#![no_main]

use aarch64_rt::entry;
use foreign_kernel::{Uart, halt};

entry!(main);

fn main(_: u64, _: u64, _: u64, _: u64) -> ! {
    defmt::info!("ready");
    loop {
        Uart::send(&[Uart::receive()]);
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    halt()
}
