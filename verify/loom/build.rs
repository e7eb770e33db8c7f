//! Makes `src/arch/portable.rs` use `loom-machine`.

fn main() {
    println!("cargo::rustc-cfg=loom_model");
}
