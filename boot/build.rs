//! Joins the user's memory map to the section layout, and gets the result to the linker.

use std::path::PathBuf;
use std::{env, fs};

const MAP_VARIABLE: &str = "BARE_LEFT_RIGHT_LINKER_LD";
const SCRIPT: &str = "bare-left-right-boot.x";

fn main() {
    println!("cargo::rerun-if-changed=layout.x");
    println!("cargo::rerun-if-env-changed={MAP_VARIABLE}");

    let is = |name, value| env::var(name).is_ok_and(|found| found == value);
    if !(is("CARGO_CFG_TARGET_ARCH", "aarch64") && is("CARGO_CFG_TARGET_OS", "none")) {
        println!(
            "cargo::error=this crate is for bare-metal AArch64: under [build] in \
             .cargo/config.toml, add target = \"aarch64-unknown-none\""
        );
    }

    // A missing map fails the link, not this script: `cargo check` and `cargo doc` need none.
    let (map, problem) = match memory_map() {
        Ok(map) => (map, String::new()),
        Err(problem) => (
            "MEMORY { RAM : ORIGIN = 0x40200000, LENGTH = 1024M }".into(),
            format!("ASSERT(0, \"{}\");", problem.replace('"', "'")),
        ),
    };
    let out = PathBuf::from(env::var_os("OUT_DIR").expect("cargo sets OUT_DIR"));
    let script = format!("{map}\n{problem}\n{}", include_str!("layout.x"));
    fs::write(out.join(SCRIPT), script).expect("OUT_DIR is writable");

    // Link arguments do not reach a crate's dependants, but libraries do, and lld reads a
    // library that turns out to be text as a script. So users need no `rustflags`.
    println!("cargo::rustc-link-search={}", out.display());
    println!("cargo::rustc-link-lib=dylib:+verbatim={SCRIPT}");
}

fn memory_map() -> Result<String, String> {
    let path = env::var_os(MAP_VARIABLE).map(PathBuf::from).ok_or(format!(
        "no memory map: under [env] in .cargo/config.toml, add \
         {MAP_VARIABLE} = {{ value = 'linker.ld', relative = true }}"
    ))?;
    println!("cargo::rerun-if-changed={}", path.display());
    let example = "MEMORY { RAM : ORIGIN = 0x40200000, LENGTH = 126M }";
    match fs::read_to_string(&path) {
        // Included, not copied, so that the linker's messages name the user's file.
        Ok(map) if map.contains("RAM") => Ok(format!("INCLUDE \"{}\"", path.display())),
        Ok(_) => {
            Err(format!("{} has no region named RAM. For QEMU, write: {example}", path.display()))
        }
        Err(error) => Err(format!(
            "cannot read the memory map {}: {error}. For QEMU, create it with: {example}",
            path.display()
        )),
    }
}
