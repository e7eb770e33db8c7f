//! A history in shared memory, with the Rust and the C reader, each through a read-only mapping.

mod c_reader;
mod format;
mod hostile;
mod refusals;
mod restarts;

use std::fs::{File, OpenOptions};
use std::path::PathBuf;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicU64};

use bare_left_right::SharedHistory;
use bare_left_right::shared::{RegionError, SharedReader, SharedWriter};
use bytemuck::Pod;
use memmap2::{MmapOptions, MmapRaw};

// Offsets from the manual's page, not from the library.
const FORMAT: usize = 8;
const GENERATION: usize = 48;
const COUNT: usize = 120;
const VALUES: usize = 128;

const FILE_BYTES: usize = 4096;

/// A region at the very end of a file, so that a load beyond it faults.
struct Memory {
    path: PathBuf,
    length: usize,
    writable: MmapRaw,
    read_only: MmapRaw,
}

impl Memory {
    fn new(length: usize) -> Self {
        static FILES: AtomicU32 = AtomicU32::new(0);
        let path = tools::scratch(&format!(
            "region-{}-{}",
            std::process::id(),
            FILES.fetch_add(1, Relaxed)
        ));
        let file = OpenOptions::new().read(true).write(true).create_new(true).open(&path).unwrap();
        file.set_len(FILE_BYTES as u64).unwrap();
        let mut options = MmapOptions::new();
        options.len(2 * FILE_BYTES);
        let read_only = options.map_raw_read_only(&File::open(&path).unwrap()).unwrap();
        Self { length, writable: options.map_raw(&file).unwrap(), read_only, path }
    }

    fn offset(&self) -> usize {
        FILE_BYTES - self.length
    }

    fn word(&self, offset: usize) -> &AtomicU64 {
        assert!(offset + 8 <= self.length && (self.offset() + offset).is_multiple_of(8));
        // SAFETY: it is aligned, and in the mapping.
        unsafe {
            AtomicU64::from_ptr(self.writable.as_mut_ptr().add(self.offset() + offset).cast())
        }
    }

    fn bytes(&self) -> Vec<u8> {
        std::fs::read(&self.path).unwrap().split_off(self.offset())
    }

    fn fill(&self, bytes: &[u8]) {
        for (index, word) in bytes.as_chunks().0.iter().enumerate() {
            self.word(8 * index).store(u64::from_le_bytes(*word), Relaxed);
        }
    }

    fn create<T: Pod, const DEPTH: usize>(
        &self,
        tag: u64,
    ) -> Result<SharedWriter<'_, T, DEPTH>, RegionError> {
        let address = self.writable.as_mut_ptr().wrapping_add(self.offset());
        // SAFETY: the region is in the mapping, and no test goes on with an earlier writer.
        unsafe { SharedHistory::create_tagged(address, self.length, tag) }
    }

    fn attach<T: Pod, const DEPTH: usize>(
        &self,
        tag: u64,
    ) -> Result<SharedReader<'_, T, DEPTH>, RegionError> {
        let address = self.read_only.as_ptr().wrapping_add(self.offset());
        // SAFETY: the region is in the mapping, and every racing store is atomic.
        unsafe { SharedHistory::attach_tagged(address, self.length, tag) }
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        std::fs::remove_file(&self.path).unwrap();
    }
}
