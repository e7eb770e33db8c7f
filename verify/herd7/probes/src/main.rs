//! Small users of the public API, in a crate of their own and without LTO, as a user's are.
//! They are never run: `./dev verify` disassembles them.

#![no_std]
#![no_main]

mod hot_paths;
mod threads;

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    loop {}
}
