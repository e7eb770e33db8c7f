//! The user's own output sections.
//!
//! | A block's sections in `RAM` | Go | So that they are |
//! |---|---|---|
//! | come with no `INSERT`, or before `.text` | between the reset code and `.text` | not before `_start` |
//! | follow `.text` or `.rodata` | there | mapped as that is |
//! | follow `.data` or later, and have contents | after `.data` | loaded, and not zeroed |
//! | follow `.bss`, and are all `(NOLOAD)` | there | zeroed |
//! | collect `.noinit` | after the stacks | left as they are |

use super::Map;
use super::regions::Regions;
use super::tokens::{Editor, Token};

/// Keeps `_start` at the start of the image. The stub maps what lies between this and `.text` as
/// writable and executable, since it could be anything.
const RESET_CODE_FIRST: &str = "SECTIONS { .reset : \
    { KEEP(*(.text.reset)) . = ALIGN(4K); __front_sections = .; } > RAM :text }\n";

/// An output section: `name address (type) : { inputs } > region AT > region :segment`.
struct Section<'a> {
    name: &'a Token<'a>,
    is_loaded: bool,
    inputs: &'a Token<'a>,
    region: Option<&'a Token<'a>>,
    /// Where `:segment` goes, unless it has one.
    segment_at: Option<usize>,
}

/// The output sections in a `SECTIONS` block, except those that take no memory.
fn parse<'a>(block: &'a [Token<'a>]) -> Vec<Section<'a>> {
    let mut sections = Vec::new();
    let mut rest = block;
    while let Some(body) = rest.iter().position(|token| token.text == "{") {
        let (mut head, inputs) = (&rest[..body], &rest[body]);
        head = head.rsplit(|token| token.text == ";").next().unwrap_or(head);
        while let [Token { text: "ASSERT" | "ENTRY" | "INCLUDE", .. }, _, after @ ..] = head {
            head = after;
        }
        let (mut region, mut end, mut has_segment) = (None, inputs.span.end, false);
        rest = &rest[body + 1..];
        loop {
            match rest {
                [Token { text: ">", .. }, name, after @ ..] => {
                    (region, end, rest) = (Some(name), name.span.end, after);
                }
                [Token { text: "AT", .. }, _, name, after @ ..] => {
                    (end, rest) = (name.span.end, after)
                }
                [Token { text: ":", .. }, _, after @ ..] => (has_segment, rest) = (true, after),
                [Token { text: "=", .. }, _, after @ ..]
                | [Token { text: ",", .. }, after @ ..] => {
                    rest = after;
                }
                _ => break,
            }
        }
        let has_type = |name| head.iter().any(|token| token.encloses(name));
        let takes_memory = !has_type("INFO") && !has_type("COPY");
        match head {
            [Token { text: "/", .. }, ..] | [_, Token { text: "0", .. }, ..] => {}
            [name, ..] if takes_memory => sections.push(Section {
                name,
                is_loaded: !has_type("NOLOAD"),
                inputs,
                region,
                segment_at: (!has_segment && region.is_some()).then_some(end),
            }),
            _ => {}
        }
    }
    sections
}

pub fn place(
    editor: &mut Editor<'_>,
    tokens: &[Token<'_>],
    regions: &Regions<'_>,
    map: &mut Map,
) -> Result<(), String> {
    let (mut has_front_sections, mut has_header) = (false, false);
    for index in (0..tokens.len()).filter(|&index| tokens[index].text == "SECTIONS") {
        let [block, after @ ..] = &tokens[index + 1..] else { continue };
        let (in_ram, elsewhere): (Vec<_>, Vec<_>) = parse(&block.inside)
            .into_iter()
            .partition(|section| section.region.is_none_or(|name| regions.is_ram(name.name())));
        for section in &elsewhere {
            place_outside_ram(editor, section, map)?;
        }
        let segment = match after {
            _ if in_ram.is_empty() => None,
            [Token { text: "INSERT", .. }, side, anchor, ..]
                if (side.text, anchor.text) != ("BEFORE", ".text") =>
            {
                place_inserted(editor, block, &in_ram, side, anchor)?
            }
            _ => {
                has_front_sections = true;
                has_header |= in_ram.iter().any(is_header);
                Some("text")
            }
        };
        // A section would otherwise inherit `:NONE` from one before it that is outside `RAM`.
        for (offset, segment) in in_ram.iter().filter_map(|each| each.segment_at.zip(segment)) {
            editor.insert(offset, &format!(" :{segment}"));
        }
    }
    if has_front_sections && !has_header {
        map.prologue += RESET_CODE_FIRST;
    }
    Ok(())
}

/// Whether it is meant to come before `_start`, as for a boot ROM.
fn is_header(section: &Section<'_>) -> bool {
    let is_only_literal = !section.inputs.encloses("*") && section.is_loaded;
    section.name.text.contains("head") || is_only_literal
}

fn place_outside_ram(
    editor: &mut Editor<'_>,
    section: &Section<'_>,
    map: &mut Map,
) -> Result<(), String> {
    let (name, region) = (section.name.text, section.region.map_or("", Token::name));
    if let Some(offset) = section.segment_at {
        if section.is_loaded {
            let problem = format!(
                "only RAM is loaded, so {name} can have no initial values in {region}: write \
                 `{name} (NOLOAD) :`, and fill it at run time"
            );
            return Err(editor.error(section.name, &problem));
        }
        editor.insert(offset, " :NONE");
    }
    if !map.extra_regions.iter().any(|known| known == region) {
        map.extra_regions.push(region.into());
        map.epilogue += &format!(
            "ASSERT(ORIGIN({region}) >= __image_end || ORIGIN({region}) + LENGTH({region}) <= \
             ORIGIN(RAM), \"linker.ld: {region} overlaps the image or its stacks\");\n"
        );
    }
    Ok(())
}

/// Moves the block if its sections would not work where it is. Returns the segment that they are in.
fn place_inserted(
    editor: &mut Editor<'_>,
    block: &Token<'_>,
    sections: &[Section<'_>],
    side: &Token<'_>,
    anchor: &Token<'_>,
) -> Result<Option<&'static str>, String> {
    let collects_noinit = |section: &Section<'_>| section.inputs.encloses(".noinit");
    let is_loaded = sections.iter().any(|section| section.is_loaded);
    let (follows, segment) = match (side.text, anchor.text) {
        ("AFTER", ".stacks" | ".noinit") if !is_loaded => return Ok(Some("NONE")),
        _ if !is_loaded && sections.iter().all(collects_noinit) => (".stacks", "NONE"),
        _ if let Some(section) = sections.iter().find(|section| collects_noinit(section)) => {
            let problem = "`.noinit` would be loaded or zeroed here: leave it out, since the stub \
                           places it";
            return Err(editor.error(section.name, problem));
        }
        (_, ".text") | ("BEFORE", ".rodata") => return Ok(Some("text")),
        (_, ".rodata" | ".eh_frame") | ("BEFORE", ".data") => return Ok(Some("rodata")),
        (_, ".data" | ".bss" | ".tables" | ".stacks" | ".noinit") if is_loaded => {
            // lld leaves trailing zeros out of the file, and the stub zeroes only from `.bss` on.
            let end = format!(" {}.end : {{ BYTE(0) }} > RAM :data ", sections[0].name.text);
            editor.insert(block.span.end - 1, &end);
            (".data", "data")
        }
        (_, ".data") | ("BEFORE", ".bss") => return Ok(Some("data")),
        (_, ".bss" | ".tables" | ".stacks") => (".bss", "data"),
        _ => return Ok(None),
    };
    editor.replace(side, "AFTER");
    editor.replace(anchor, follows);
    Ok(Some(segment))
}
