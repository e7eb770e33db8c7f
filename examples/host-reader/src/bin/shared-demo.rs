//! `./dev demo shared`: boots `examples/shared.rs` with its RAM in a file, and reads that live.

use std::process::Child;

use anyhow::{Result, ensure};
use tools::shared_ram::{REGION_OFFSET, SAMPLES, firmware_with_ram_in_a_file};
use tools::{build, command, host_cargo};

/// Stops the reader however the demo ends. The runner stops QEMU.
struct Reader(Child);

impl Drop for Reader {
    fn drop(&mut self) {
        let _ = self.0.kill().and_then(|()| self.0.wait());
    }
}

fn main() -> Result<()> {
    let reader = build(&mut host_cargo("build --package host-reader --bin host-reader"), "reader")?;
    let (mut firmware, ram) = firmware_with_ram_in_a_file("demo.ram")?;
    let arguments = [REGION_OFFSET, SAMPLES].map(|number| number.to_string());
    let mut reader = Reader(command(reader).arg(&ram).args(arguments).spawn()?);
    ensure!(firmware.status()?.success(), "the firmware failed");
    ensure!(reader.0.wait()?.success(), "the reader failed");
    Ok(std::fs::remove_file(ram)?)
}
