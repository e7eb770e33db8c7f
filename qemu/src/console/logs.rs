//! An image's defmt table, and the search for a frame at the end of some bytes.

use std::collections::HashSet;
use std::fmt::Write;
use std::sync::OnceLock;

use anyhow::{Context, Result, ensure};
use defmt_decoder::{Frame, Locations, Table};

use crate::image::symbols::shorten;
use crate::image::{Image, STRIP_ADVICE};

/// Made once for an image, and shared by its boots.
pub struct Logs {
    elf: &'static [u8],
    table: Option<Table>,
    /// The indices of log statements, one of which starts each frame. The table also holds the formats of arguments.
    statements: HashSet<usize>,
    // Debug info is slow to read, and many runs need none.
    locations: OnceLock<Locations>,
}

impl Logs {
    pub fn new(image: &Image) -> Result<Self> {
        let elf = image.elf.data();
        let table = match image.is_stripped() {
            true => None,
            false => Table::parse(elf).context("cannot read the image's defmt table")?,
        };
        // The stub marks its frames, so each of those gets a note instead.
        if image.is_stripped() && image.section(".defmt").is_some() && !image.has_stub() {
            eprintln!("warning: `defmt` logs cannot be decoded without symbols: {STRIP_ADVICE}");
        }
        ensure!(
            table.as_ref().is_none_or(|table| table.encoding().can_recover()),
            "the image uses defmt's `encoding-raw` feature, which has no frames: turn it off"
        );
        let statements = table.iter().flat_map(Table::indices).collect();
        Ok(Self { elf, table, statements, locations: OnceLock::new() })
    }

    pub fn has_table(&self) -> bool {
        self.table.is_some()
    }

    pub fn is_empty(&self) -> bool {
        self.statements.is_empty()
    }

    /// Finds the frame that `bytes` end with, and where it starts. If they can be read in several
    /// ways, the start with the lowest `rank` wins.
    pub fn last_frame<Rank: Ord>(
        &self,
        bytes: &[u8],
        rank: impl Fn(usize) -> Rank,
    ) -> Option<(usize, Frame<'_>)> {
        let table = self.table.as_ref()?;
        let (decoded, mut starts) = decode_backwards(bytes);
        starts.sort_by_key(|start| rank(start.encoded));
        starts.into_iter().find_map(|start| {
            let data = &decoded[decoded.len() - start.decoded_length..];
            let index = u16::from_le_bytes(*data.first_chunk()?);
            self.statements.get(&index.into())?;
            let (frame, length) = table.decode(data).ok()?;
            // The encoder fills its last group with zeros, and adds nothing else.
            let padding = &data[length..];
            (padding.len() < GROUP && padding.iter().all(|&byte| byte == 0))
                .then_some((start.encoded, frame))
        })
    }

    /// The line for a frame: time, level, message and source location.
    pub fn describe(&self, frame: &Frame<'_>) -> String {
        let mut line = String::new();
        // Writing to a string cannot fail.
        if let Some(timestamp) = frame.display_timestamp() {
            _ = write!(line, "{timestamp} ");
        }
        if let Some(level) = frame.level() {
            _ = write!(line, "{:<5} ", level.as_str().to_uppercase());
        }
        _ = write!(line, "{}", frame.display_message());
        let locations = self.locations.get_or_init(|| {
            self.table.iter().flat_map(|table| table.get_locations(self.elf)).flatten().collect()
        });
        if let Some(location) = locations.get(&frame.index()) {
            _ = write!(line, "  ({}:{})", shorten(&location.file).display(), location.line);
        }
        line
    }
}

const GROUP: usize = 7;
const MAX_RUN: usize = 134;

/// A place where a frame could start.
struct Start {
    encoded: usize,
    decoded_length: usize,
}

/// Undoes rzCOBS as far back as it goes. Each group of bytes is followed by a byte that describes
/// it, so the groups can be found from the end without knowing where the frame starts.
/// `defmt-decoder` keeps its own decoder private, and takes only whole frames.
fn decode_backwards(mut bytes: &[u8]) -> (Vec<u8>, Vec<Start>) {
    let (mut decoded, mut starts) = (Vec::new(), Vec::new());
    while let Some((&code, before)) = bytes.split_last() {
        let length = match code {
            0..0x80 => GROUP - code.count_ones() as usize,
            0x80..0xff => GROUP + usize::from(code & 0x7f),
            0xff => MAX_RUN,
        };
        let Some(start) = before.len().checked_sub(length) else { break };
        let mut group = before[start..].iter().rev().copied();
        match code {
            // A set bit stands for a zero.
            0..0x80 => decoded.extend((0..GROUP).rev().map(|bit| match code >> bit & 1 {
                0 => group.next().unwrap_or_default(),
                _ => 0,
            })),
            0x80..0xff => decoded.extend([0].into_iter().chain(group)),
            0xff => decoded.extend(group),
        }
        starts.push(Start { encoded: start, decoded_length: decoded.len() });
        bytes = &before[..start];
    }
    decoded.reverse();
    (decoded, starts)
}
