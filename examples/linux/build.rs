//! The loader does without the boot stub, so it needs an address of its own.

fn main() {
    println!("cargo::rustc-link-arg-bin=loader=--image-base=0x47000000");
}
