//! Booting `examples/shared.rs` with the guest's RAM in a file of the host.

use std::fs::{self, File};
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::{build, build_runner, command, firmware_cargo, root, scratch};

/// The example's region, from the start of `virt`'s RAM.
pub const REGION_OFFSET: u64 = 0x47ff_f000 - 0x4000_0000;
/// How many the example pushes.
pub const SAMPLES: u64 = 3_000;

/// The command that boots the example, and the scratch file `name`, which readers may map already.
pub fn firmware_with_ram_in_a_file(name: &str) -> Result<(Command, PathBuf)> {
    let mut cargo = firmware_cargo("build --release --example shared --features shared");
    let (image, ram) = (build(&mut cargo, "shared")?, scratch(name));
    // A new file, in case an earlier reader still has the old one mapped.
    let _ = fs::remove_file(&ram);
    File::create(&ram)?.set_len(128 << 20)?;
    // The runner starts in the checkout, whose own path might have spaces or commas.
    let path = ram.strip_prefix(root())?.display();
    let backend = format!("-object memory-backend-file,id=ram,size=128M,share=on,mem-path={path}");
    let mut runner = command(build_runner()?);
    runner.arg(image).args(["--machine", "virt,memory-backend=ram", "--qemu-args", &backend]);
    Ok((runner, ram))
}
