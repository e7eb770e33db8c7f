//! Links as any user of `aarch64-rt`, `defmt` and `embedded-test` does.

fn main() {
    println!("cargo::rustc-link-search={}", std::env::var("CARGO_MANIFEST_DIR").unwrap());
    println!("cargo::rerun-if-changed=memory.ld");
    println!("cargo::rerun-if-changed=keep-frames.ld");
    println!("cargo::rustc-link-arg-bin=kernel-tests=-Tkeep-frames.ld");
    for binary in ["echo", "kernel", "kernel-tests"] {
        for script in ["memory.ld", "image.ld", "defmt.x"] {
            println!("cargo::rustc-link-arg-bin={binary}=-T{script}");
        }
    }
    println!("cargo::rustc-link-arg-bin=kernel-tests=-Tembedded-test.x");
    println!("cargo::rerun-if-changed=higher-half.ld");
    println!("cargo::rustc-link-arg-bin=higher-half=-Thigher-half.ld");
}
