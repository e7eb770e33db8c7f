//! Gets QEMU to load a flat binary at the address that it is linked for.

use std::ops::Range;
use std::path::PathBuf;

use anyhow::{Result, ensure};

use crate::image::Image;
use crate::image::flat::{FlatBinary, HEADER_SIZE};

/// How far into RAM QEMU loads a binary that has no header.
const DEFAULT_OFFSET: u64 = 0x8_0000;
/// QEMU keeps this much at the start of RAM for its own boot code.
const BOOT_CODE: u64 = 4096;
/// What a header's offset counts from, and what QEMU aligns the device tree to.
const ALIGNMENT: u64 = 2 << 20;

/// The stub's header gives its offset within 2 MiB, and QEMU picks the first such place.
pub fn check_stub(flat: &FlatBinary, ram: &Range<u64>) -> Result<()> {
    let offset = flat.address % ALIGNMENT;
    let loaded_at = ram.start + if offset < BOOT_CODE { offset + ALIGNMENT } else { offset };
    ensure!(
        loaded_at == flat.address,
        "QEMU would load the flat binary at {loaded_at:#x}: make that the ORIGIN in linker.ld"
    );
    Ok(())
}

/// The file to give `virt` as its kernel. A header in front moves the binary, and unlike
/// `-device loader` it still gets the device tree in `x0`.
pub fn file_for_virt(flat: &FlatBinary, image: &Image, ram: &Range<u64>) -> Result<PathBuf> {
    let default_address = ram.start + DEFAULT_OFFSET;
    if flat.has_header() || flat.address == default_address {
        return Ok(flat.path.clone());
    }
    // The device tree goes after the image, and after its `.bss` if that is in range.
    let usable = ram.start + BOOT_CODE + HEADER_SIZE..ram.end.saturating_sub(ALIGNMENT);
    let ends = [image.extent()?.end, flat.address.saturating_add(flat.bytes.len() as u64)];
    match ends.into_iter().find(|end| usable.contains(&flat.address) && usable.contains(end)) {
        Some(end) => {
            let header_address = flat.address - HEADER_SIZE;
            flat.write_with_header(header_address - ram.start, end - header_address)
        }
        // It may be position-independent.
        None => {
            eprintln!(
                "warning: the flat binary is linked for {:#x}, but is loaded at \
                 {default_address:#x}: QEMU can only place it within {usable:#x?}",
                flat.address
            );
            Ok(flat.path.clone())
        }
    }
}
