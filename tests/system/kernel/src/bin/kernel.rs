//! Mixes text and frames, panics, and halts.

#![no_std]
#![no_main]

use core::fmt::Write;

use aarch64_rt::entry;
use foreign_kernel::{Uart, halt};

entry!(main);

fn main(_: u64, _: u64, _: u64, _: u64) -> ! {
    Uart::init();
    log::info!("before any frame");
    defmt::info!("frame {=u8}", 1);
    log::warn!("between frames, at 20 °C");
    defmt::info!("frame {=str}", "of\ntwo lines");
    defmt::info!("frame {=u32:#x}", 0xff00_0a0d);
    Uart::send(b"unfinished");
    defmt::info!("frame {=[u8]}", [0xff; 300]);
    Uart::send(b"\x01\xfe noise");
    defmt::info!("frame after noise");
    Uart::send(b"\x02\x80\0");
    panic!("sensor {} is on fire", 3);
}

#[panic_handler]
fn panic(info: &core::panic::PanicInfo<'_>) -> ! {
    _ = writeln!(Uart, "{info}");
    halt()
}
