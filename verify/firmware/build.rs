//! The foreign kernel does without the boot stub, so it needs an address of its own.

fn main() {
    println!("cargo::rustc-link-arg-bin=foreign=--image-base=0x40200000");
}
