//! `reader DEVICE COUNT` receives COUNT of the firmware's samples, and checks each.

mod sample;

use std::fs::File;
use std::thread::sleep;
use std::time::Duration;

use anyhow::{Context, Result, ensure};
use bare_left_right::TryNextError;
use memmap2::MmapOptions;

use self::sample::{Sample, Samples};

/// No wake-up comes from the firmware, so the reader polls.
const POLL: Duration = Duration::from_millis(5);

fn main() -> Result<()> {
    let arguments = <[String; 2]>::try_from(Vec::from_iter(std::env::args().skip(1)));
    let [path, count] = arguments.ok().context("usage: reader DEVICE COUNT")?;
    let (device, count) = (File::open(&path).context(path)?, count.parse::<u64>()?);
    let map = MmapOptions::new().len(Samples::BYTES).map_raw_read_only(&device)?;
    // SAFETY: `map` outlives the reader, and is cacheable memory, as the firmware's mapping is.
    let history = unsafe { Samples::attach(map.as_ptr(), map.len()) }?;

    let (mut cursor, mut received, mut earlier) = (history.cursor_from_start(), 0, None);
    while received < count {
        match cursor.try_next() {
            Ok(sample) => {
                ensure!(sample == Sample::nth(received + cursor.missed()), "wrong: {sample:?}");
                earlier.get_or_insert(cursor.missed());
                if received % 1000 == 0 {
                    println!("reader: {sample:?}");
                }
                received += 1;
            }
            Err(TryNextError::Missed(_)) => {}
            Err(TryNextError::Empty) => sleep(POLL),
            // For `Restarted`, a real reader would go on.
            Err(error) => return Err(error.into()),
        }
    }
    let earlier = earlier.unwrap_or(0);
    println!("firmware: pushed {}, and goes on", history.pushed());
    println!(
        "reader: {earlier} earlier, {received} received, {} missed",
        cursor.missed() - earlier
    );
    Ok(())
}
