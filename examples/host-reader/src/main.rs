//! `host-reader FILE OFFSET COUNT` follows the history at OFFSET in FILE, and checks each sample,
//! until COUNT have been pushed. `reader.c` is the same in C.

use std::fs::File;
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use bare_left_right::shared::RegionError;
use bare_left_right::{SharedHistory, TryNextError};
use memmap2::MmapOptions;

#[derive(Clone, Copy, Debug, bytemuck::AnyBitPattern)]
#[repr(C)]
struct Sample {
    number: u64,
    rates: [u16; 4],
}

type Samples = SharedHistory<Sample, 128>;

const TAG: u64 = u64::from_le_bytes(*b"rates-v1");
/// A reader gets no wake-up from the writer, so it polls.
const POLL: Duration = Duration::from_micros(200);

fn main() -> Result<()> {
    let arguments = <[String; 3]>::try_from(Vec::from_iter(std::env::args().skip(1)));
    let [path, offset, count] = arguments.ok().context("usage: host-reader FILE OFFSET COUNT")?;
    let (file, count) = (File::open(&path).context(path)?, count.parse::<u64>()?);
    let map = MmapOptions::new().offset(offset.parse()?).len(4096).map_raw_read_only(&file)?;

    let reader = loop {
        // SAFETY: `map` outlives the reader, and nobody shortens the file.
        match unsafe { Samples::attach_tagged(map.as_ptr(), map.len(), TAG) } {
            Err(RegionError::NotCreated) => sleep(POLL),
            outcome => break outcome?,
        }
    };
    let mut cursor = reader.cursor_from_start();
    // `earlier` is the part of `missed()` that was gone before the first sample that we got.
    let (mut earlier, mut received) = (0, 0);
    while received + cursor.missed() < count {
        match cursor.try_next() {
            Ok(sample @ Sample { number, rates }) => {
                ensure!(number == received + cursor.missed(), "out of order: {sample:?}");
                ensure!(rates == [1, 2, 3, 4].map(|it| (number * it) as u16), "torn: {sample:?}");
                if received % 500 == 0 {
                    println!("reader: sample {number} has the rates {rates:?}");
                }
                received += 1;
            }
            Err(TryNextError::Missed(gap)) if received == 0 => earlier += gap,
            Err(TryNextError::Missed(_)) => {}
            Err(TryNextError::Empty) => sleep(POLL),
            Err(error) => return Err(error.into()),
        }
    }
    let missed = cursor.missed() - earlier;
    println!("reader: {earlier} earlier, {received} received, {missed} missed");
    Ok(())
}
