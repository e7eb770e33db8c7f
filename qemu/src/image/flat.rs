//! The flat binary that a board's firmware loads: the same bytes as `objcopy -O binary` gives.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};

use super::Image;

// The header of a Linux arm64 `Image`, by which a loader knows where to put it.
pub const HEADER_SIZE: u64 = 64;
const MAGIC_OFFSET: usize = 56;
const MAGIC: &[u8; 4] = b"ARM\x64";
/// `b .+64`
const BRANCH_PAST_HEADER: u64 = 0x1400_0000 | (HEADER_SIZE / 4);

pub struct FlatBinary {
    pub path: PathBuf,
    /// The physical address that its first byte is linked for.
    pub address: u64,
    pub bytes: Vec<u8>,
}

impl FlatBinary {
    pub fn write(image: &Image, path: &Path) -> Result<Self> {
        let is_the_elf = fs::canonicalize(path).ok() == fs::canonicalize(&image.path).ok();
        ensure!(!is_the_elf, "--raw would overwrite the ELF file: choose another name");
        // Not its segments, which also hold `NOLOAD` sections and may hold the ELF header.
        let sections = image.loaded_sections();
        let start = sections.iter().map(|section| section.physical_address).min();
        let address = start.context("the image has nothing to load: check its linker script")?;
        let mut bytes = Vec::new();
        for section in sections {
            let offset = (section.physical_address - address) as usize;
            ensure!(offset < 1 << 30, "the image's parts lie too far apart for a flat binary");
            bytes.resize(bytes.len().max(offset + section.bytes.len()), 0);
            bytes[offset..][..section.bytes.len()].copy_from_slice(section.bytes);
        }
        fs::write(path, &bytes).with_context(|| format!("cannot write {}", path.display()))?;
        Ok(Self { path: path.into(), address, bytes })
    }

    pub fn has_header(&self) -> bool {
        self.bytes.get(MAGIC_OFFSET..).is_some_and(|bytes| bytes.starts_with(MAGIC))
    }

    /// Writes a copy behind a header that asks to be loaded `offset` bytes into RAM, with `size`
    /// bytes of room. Returns the copy's path.
    pub fn write_with_header(&self, offset: u64, size: u64) -> Result<PathBuf> {
        let magic = u32::from_le_bytes(*MAGIC).into();
        let header = [BRANCH_PAST_HEADER, offset, size, 0, 0, 0, 0, magic].map(u64::to_le_bytes);
        let path = self.path.with_added_extension("qemu");
        fs::write(&path, [header.as_flattened(), &self.bytes].concat())
            .with_context(|| format!("cannot write {}", path.display()))?;
        Ok(path)
    }
}
