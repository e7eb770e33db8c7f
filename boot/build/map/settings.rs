//! Assignments such as `STACK_SIZE = 64K;`, as people type them.

use super::Map;
use super::tokens::{Editor, Token};

/// Each setting, and other names that people try for it.
const SETTINGS: [(&str, &[&str]); 3] = [
    ("STACK_SIZE", &["STACKSIZE", "STACK"]),
    ("MAX_CORES", &["MAXCORES", "MAXCPUS", "NUMCORES", "CORES"]),
    ("BOARD", &["BOARD"]),
];

/// lld takes `=` and `:` for part of a word that they touch. A `:` gets spaces only directly inside
/// `MEMORY` and `SECTIONS`, since elsewhere it may be part of a file's name.
pub fn add_spaces(editor: &mut Editor<'_>, tokens: &[Token<'_>], brackets: &str) {
    let is_sign = |token: &Token<'_>| token.text == "=" || (token.text == ":" && brackets == "{");
    for [left, right] in tokens.array_windows() {
        let is_joined = (left.is_word() && is_sign(right)) || (is_sign(left) && right.is_word());
        if is_joined && left.span.end == right.span.start {
            editor.insert(left.span.end, " ");
        }
    }
    for token in tokens.iter().filter(|token| !token.inside.is_empty()) {
        add_spaces(editor, &token.inside, &format!("{brackets}{}", token.text));
    }
}

pub fn check(editor: &mut Editor<'_>, tokens: &[Token<'_>], map: &mut Map) -> Result<(), String> {
    let mut rest = tokens;
    while let [name, sign, value @ ..] = rest {
        if !name.is_word() || sign.text != "=" {
            rest = &rest[1..];
            continue;
        }
        let length = value_length(editor, value).ok_or_else(|| {
            editor.error(name, &format!("`;` is missing after the value of {}", name.text))
        })?;
        // It may be a symbol of the user's own. Then the program or the map refers to it, and only
        // then does `PROVIDE` define it.
        if let Some(setting) = misspelt_setting(name.text) {
            editor.insert(name.span.start, "PROVIDE(");
            editor.insert(value[length].span.start, ")");
            let problem = format!("nothing uses {}: did you mean {setting}?", name.text);
            let problem = editor.error(name, &problem);
            map.epilogue += &format!("ASSERT(DEFINED({}), \"linker.ld, {problem}\");\n", name.text);
        }
        rest = &value[length..];
    }
    Ok(())
}

/// The number of tokens before the `;`, unless the next statement or the end comes first.
fn value_length(editor: &Editor<'_>, value: &[Token<'_>]) -> Option<usize> {
    let length = value.iter().position(|token| token.text == ";")?;
    let starts_statement = |index: usize| {
        let (last, next) = (&value[index - 1], &value[index]);
        // Within a line, two operands in a row are more likely `64 K`, which lld reports well.
        let is_apart = editor.line(last) != editor.line(next) || value[index + 1].text == "=";
        next.text == "{" || ((last.is_word() || last.text == "(") && next.is_word() && is_apart)
    };
    (!(1..length).any(starts_statement)).then_some(length)
}

fn misspelt_setting(name: &str) -> Option<&'static str> {
    let letters = name.to_ascii_uppercase().replace(['_', '.'], "");
    let is_near = |form: &&str| is_within(letters.as_bytes(), form.as_bytes(), 1);
    let (setting, _) = SETTINGS.into_iter().find(|(_, forms)| forms.iter().any(is_near))?;
    (name != setting).then_some(setting)
}

/// Whether at most `typos` letters are missing, extra, wrong, or swapped with the next.
fn is_within(a: &[u8], b: &[u8], typos: usize) -> bool {
    match (a, b) {
        ([x, a @ ..], [y, b @ ..]) if x == y => is_within(a, b, typos),
        ([w, x, a @ ..], [y, z, b @ ..]) if (w, x) == (z, y) && typos > 0 => {
            is_within(a, b, typos - 1)
        }
        ([_, rest_a @ ..], [_, rest_b @ ..]) if typos > 0 => {
            [(rest_a, b), (a, rest_b), (rest_a, rest_b)]
                .into_iter()
                .any(|(a, b)| is_within(a, b, typos - 1))
        }
        _ => a.len().max(b.len()) <= typos,
    }
}
