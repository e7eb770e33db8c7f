//! Brings its own panic handler and its own `defmt` logger.

#![no_std]
#![no_main]

use core::panic::PanicInfo;
use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

use bare_left_right_boot::{entry, failure, println};

static FRAMES: AtomicUsize = AtomicUsize::new(0);

defmt::timestamp!("{=u8}", 0);

#[defmt::global_logger]
struct CountsFrames;

// SAFETY: it keeps nothing but a count.
unsafe impl defmt::Logger for CountsFrames {
    fn acquire() {
        FRAMES.fetch_add(1, Relaxed);
    }
    unsafe fn write(_: &[u8]) {}
    unsafe fn flush() {}
    unsafe fn release() {}
}

#[panic_handler]
fn panic(info: &PanicInfo<'_>) -> ! {
    println!("my handler, after {} frames", FRAMES.load(Relaxed));
    failure::report_panic(info)
}

entry!(main);

fn main() {
    failure::set_hook(|_| println!("the hook"));
    defmt::println!("not for the console");
    defmt::println!("nor this");
    panic!("the end");
}
