//! Nothing calls the probes, so the linker must be told to keep them.

fn main() {
    println!("cargo::rustc-link-arg=--no-gc-sections");
    println!("cargo::rustc-link-arg=--entry=0");
}
