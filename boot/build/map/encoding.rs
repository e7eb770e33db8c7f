//! Turns a memory map, as an editor saved it, into text that the linker reads.
//!
//! All that has a meaning in a map is ASCII. So its code page need not be known, and a byte that is
//! not UTF-8 matters only outside a comment.

/// What DOS editors put at the end of a file.
const END_OF_FILE: char = '\x1a';

/// The map, with the same line numbers, or what is wrong with it and on which line.
pub fn for_linker(saved: &[u8]) -> Result<String, String> {
    let text = decode(saved);
    // The linker takes CR LF, but a lone CR does not end a `#` comment.
    let text = text.split("\r\n").map(|part| part.replace('\r', "\n")).collect::<Vec<_>>();
    let text = text.join("\r\n");

    let mut map = String::new();
    let mut rest = text.as_str();
    while let Some(next) = rest.chars().next() {
        if let Some(length) = comment_or_string(rest) {
            map.push_str(&rest[..length]);
            rest = &rest[length..];
            continue;
        }
        let cure = match next {
            '/' if rest.starts_with("//") && !map.ends_with(|last: char| last.is_alphabetic()) => {
                Some("`//` does not start a comment in a linker script: write /* ... */".into())
            }
            char::REPLACEMENT_CHARACTER => {
                Some("a character outside a comment is not ASCII: type the line again".into())
            }
            _ if next.is_ascii_graphic() || next.is_whitespace() || is_invisible(next) => None,
            _ => Some(format!(
                "{next:?} (U+{:04X}) is outside a comment: delete it, or type it in plain ASCII",
                u32::from(next)
            )),
        };
        if let Some(cure) = cure {
            return Err(format!("line {}: {cure}", map.matches('\n').count() + 1));
        }
        if !is_invisible(next) {
            map.push(if next.is_ascii() { next } else { ' ' });
        }
        rest = &rest[next.len_utf8()..];
    }
    Ok(map)
}

/// UTF-16 and UTF-32 show by their byte order mark or, without one, by a first character in ASCII.
fn decode(saved: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        String::from_utf16_lossy(&saved.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
    };
    let utf32 = |unit: fn([u8; 4]) -> u32| {
        let characters = saved.as_chunks().0.iter().map(|&bytes| char::from_u32(unit(bytes)));
        characters.map(|found| found.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
    };
    match saved {
        [_, _, 0, 0, ..] => utf32(u32::from_le_bytes),
        [0, 0, ..] => utf32(u32::from_be_bytes),
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, ..] => utf16(u16::from_be_bytes),
        _ => String::from_utf8_lossy(saved).into_owned(),
    }
}

/// The length of the one that `text` starts with. One that is left open runs to the end.
pub fn comment_or_string(text: &str) -> Option<usize> {
    [("/*", "*/"), ("#", "\n"), ("\"", "\"")].into_iter().find_map(|(open, close)| {
        let end = text.strip_prefix(open)?.find(close);
        Some(end.map_or(text.len(), |end| open.len() + end + close.len()))
    })
}

/// A byte order mark, padding, or the hints on layout that come with text pasted from a page.
fn is_invisible(character: char) -> bool {
    matches!(
        character,
        '\u{feff}' | '\0' | END_OF_FILE | '\u{ad}' | '\u{200b}'..='\u{200f}' | '\u{2060}'
    )
}
