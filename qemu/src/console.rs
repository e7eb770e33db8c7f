//! Turns the bytes from the guest's UART into text.

use std::cell::OnceCell;
use std::io::{self, Write};
use std::mem;

use anyhow::{Context, Result, ensure};
use defmt_decoder::{Locations, Table};

use crate::image::Image;
use crate::symbols::{Symbols, shorten};

/// With the boot stub, this byte comes before each defmt frame. UTF-8 never contains it.
const FRAME_START: u8 = 0xff;

#[derive(Clone, Copy, PartialEq)]
enum Stream {
    /// A foreign kernel without defmt: every byte passes through.
    Plain,
    /// A foreign kernel with defmt.
    Frames,
    /// The boot stub.
    Mixed,
}

pub struct Console<'a> {
    image: &'a Image,
    output: &'a mut dyn Write,
    stream: Stream,
    table: Option<Table>,
    // Debug info is slow to read, and many boots need none.
    locations: OnceCell<Locations>,
    symbols: OnceCell<Symbols<'a>>,
    line: Vec<u8>,
    frame: Option<Vec<u8>>,
    /// Whether the 0 after `FRAME_START` has come. The next 0 ends the frame, even an empty one.
    frame_opened: bool,
    saw_exit: bool,
}

impl<'a> Console<'a> {
    pub fn new(image: &'a Image, output: &'a mut dyn Write) -> Result<Self> {
        let table =
            Table::parse(image.elf.data()).context("cannot read the image's defmt table")?;
        ensure!(
            table.as_ref().is_none_or(|table| table.encoding().can_recover()),
            "the image uses defmt's `encoding-raw` feature, which has no frames: turn it off"
        );
        let stream = match (image.stub_options(), &table) {
            (Some(_), _) => Stream::Mixed,
            (None, Some(table)) if !table.is_empty() => Stream::Frames,
            (None, _) => Stream::Plain,
        };
        let (locations, symbols) = (OnceCell::new(), OnceCell::new());
        Ok(Self {
            image,
            output,
            stream,
            table,
            locations,
            symbols,
            line: Vec::new(),
            frame: None,
            frame_opened: false,
            saw_exit: false,
        })
    }

    pub fn receive(&mut self, bytes: &[u8]) -> io::Result<()> {
        for &byte in bytes {
            match (self.stream, &mut self.frame, byte) {
                (Stream::Plain, _, _) => self.output.write_all(&[byte])?,
                (_, Some(frame), 0)
                    if frame.is_empty() && !mem::replace(&mut self.frame_opened, true) => {}
                (_, Some(_), 0) => self.end_frame()?,
                (_, Some(frame), _) => frame.push(byte),
                (_, None, 0) => {}
                (Stream::Frames, None, _) => self.frame = Some(vec![byte]),
                (Stream::Mixed, None, FRAME_START) => {
                    (self.frame, self.frame_opened) = (Some(Vec::new()), false)
                }
                (Stream::Mixed, None, b'\r') => {}
                (Stream::Mixed, None, b'\n') => self.end_line()?,
                (Stream::Mixed, None, _) => {
                    self.line.push(byte);
                    self.output.write_all(&[byte])?;
                }
            }
        }
        self.output.flush()
    }

    /// Prints what is left over, and says whether the guest called the stub's `exit`.
    pub fn finish(mut self) -> io::Result<bool> {
        if self.frame.is_some() {
            self.end_frame()?;
        }
        if !self.line.is_empty() {
            self.end_line()?;
        }
        Ok(self.saw_exit)
    }

    fn end_line(&mut self) -> io::Result<()> {
        let line = mem::take(&mut self.line);
        let line = String::from_utf8_lossy(&line);
        match line.split_whitespace().collect::<Vec<_>>()[..] {
            ["core", _, "exits", "with", "status", _] => self.saw_exit = true,
            [register @ ("pc" | "lr"), address] => {
                let address =
                    address.strip_prefix("0x").and_then(|hex| u64::from_str_radix(hex, 16).ok());
                // The link register holds the address after the call.
                let address =
                    address.map(|address| address.saturating_sub(u64::from(register == "lr")));
                let symbols = self.symbols.get_or_init(|| Symbols::new(self.image));
                for place in address.into_iter().flat_map(|address| symbols.places(address)) {
                    write!(self.output, "\n      in {place}")?;
                }
            }
            _ => {}
        }
        writeln!(self.output)
    }

    fn end_frame(&mut self) -> io::Result<()> {
        let bytes = self.frame.take().unwrap_or_default();
        let Some(table) = &self.table else {
            return writeln!(self.output, "(a log that needs the symbols of an unstripped image)");
        };
        let mut decoder = table.new_stream_decoder();
        decoder.received(&bytes);
        decoder.received(&[0]);
        let Ok(frame) = decoder.decode() else {
            return writeln!(self.output, "(a log that was cut short)");
        };
        if let Some(timestamp) = frame.display_timestamp() {
            write!(self.output, "{timestamp} ")?;
        }
        if let Some(level) = frame.level() {
            write!(self.output, "{:<5} ", level.as_str().to_uppercase())?;
        }
        write!(self.output, "{}", frame.display_message())?;
        let locations = self
            .locations
            .get_or_init(|| table.get_locations(self.image.elf.data()).unwrap_or_default());
        if let Some(location) = locations.get(&frame.index()) {
            write!(self.output, "  ({}:{})", shorten(&location.file).display(), location.line)?;
        }
        writeln!(self.output)
    }
}
