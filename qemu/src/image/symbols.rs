//! From an address to a function and a line.

use std::env;
use std::fmt::{self, Display, Formatter};
use std::path::Path;

use addr2line::Context;
use addr2line::gimli::{Dwarf, EndianSlice, LittleEndian};
use object::Object;

use super::Image;

pub struct Symbols<'a> {
    image: &'a Image,
    debug_info: Option<Context<EndianSlice<'static, LittleEndian>>>,
}

pub struct Place {
    pub function: String,
    pub line: Option<String>,
}

impl Display for Place {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str(&self.function)?;
        self.line.iter().try_for_each(|line| write!(f, " at {line}"))
    }
}

impl<'a> Symbols<'a> {
    pub fn new(image: &'a Image) -> Self {
        let dwarf = Dwarf::load(|section| {
            Ok::<_, ()>(EndianSlice::new(
                image.section(section.name()).unwrap_or_default(),
                LittleEndian,
            ))
        });
        Self { image, debug_info: dwarf.ok().and_then(|dwarf| Context::from_dwarf(dwarf).ok()) }
    }

    /// The source file of the function that `address` is in, whatever was inlined there.
    pub fn file_of(&self, address: u64) -> Option<String> {
        let mut frames = self.debug_info.as_ref()?.find_frames(address).skip_all_loads().ok()?;
        let mut file = None;
        while let Some(frame) = frames.next().ok()? {
            file = frame.location.and_then(|location| location.file);
        }
        file.map(String::from)
    }

    /// The function at `address`, then each that it was inlined into.
    pub fn places(&self, address: u64) -> Vec<Place> {
        let mut places = self.exact_places(address);
        // The compiler gives some instructions no line, such as the jump that closes a loop.
        if let Some(Place { function, line: line @ None }) = places.first_mut() {
            let earlier =
                (1..=8).flat_map(|back| self.exact_places(address.saturating_sub(4 * back)));
            *line =
                earlier.filter(|place| place.function == *function).find_map(|place| place.line);
        }
        places
    }

    fn exact_places(&self, address: u64) -> Vec<Place> {
        let mut places = Vec::new();
        // Code that the linker dropped is described as if it were at address 0.
        if !self.image.is_code(address) {
            return places;
        }
        let mut frames = self
            .debug_info
            .as_ref()
            .and_then(|info| info.find_frames(address).skip_all_loads().ok());
        while let Some(Ok(Some(frame))) = frames.as_mut().map(|frames| frames.next()) {
            let Some(Ok(function)) = frame.function.as_ref().map(|name| name.demangle()) else {
                continue;
            };
            let line = frame.location.and_then(|at| {
                Some(format!("{}:{}", shorten(Path::new(at.file?)).display(), at.line?))
            });
            places.push(Place { function: function.into_owned(), line });
        }
        if places.is_empty()
            && let Some(symbol) = self.image.elf.symbol_map().get(address)
        {
            let function = addr2line::demangle_auto(symbol.name().into(), None);
            places.push(Place {
                function: format!("{function} (no debug info for its line)"),
                line: None,
            });
        }
        places
    }
}

/// Relative to the current folder, if it is inside.
pub fn shorten(path: &Path) -> &Path {
    env::current_dir().ok().and_then(|here| path.strip_prefix(here).ok()).unwrap_or(path)
}
