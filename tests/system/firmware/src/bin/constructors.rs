//! Walks `.init_array` and `.fini_array` itself, as a C library's start-up code does.

#![no_std]
#![no_main]

use bare_left_right_boot::{entry, println};

type Function = extern "C" fn();

macro_rules! print_from {
    ($section:literal, $text:literal) => {
        const _: () = {
            extern "C" fn print() {
                println!($text);
            }
            #[used]
            #[unsafe(link_section = $section)]
            static ENTRY: Function = print;
        };
    };
}

print_from!(".preinit_array", "by the stub");
print_from!(".init_array", "second");
print_from!(".init_array.100", "first");
print_from!(".fini_array", "last");

// SAFETY: the linker defines them, and only their addresses are used.
unsafe extern "C" {
    static __init_array_start: Function;
    static __init_array_end: Function;
    static __fini_array_start: Function;
    static __fini_array_end: Function;
}

entry!(main);

fn main() {
    println!("main");
    for (start, end) in [
        (&raw const __init_array_start, &raw const __init_array_end),
        (&raw const __fini_array_start, &raw const __fini_array_end),
    ] {
        for address in (start.addr()..end.addr()).step_by(size_of::<Function>()) {
            // SAFETY: the linker has put functions between the two.
            unsafe { (*(address as *const Function))() };
        }
    }
}
