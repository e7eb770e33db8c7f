//! Assignments such as `STACK_SIZE = 64K;`, as people type them.

use super::Map;
use super::tokens::{Editor, Token, mentions};

const SETTINGS: [&str; 3] = ["STACK_SIZE", "MAX_CORES", "BOARD"];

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
    let is_absent = |name: &&str| !mentions(tokens, name) && !mentions(tokens, "INCLUDE");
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
        if let Some(setting) = SETTINGS.into_iter().filter(is_absent).find(|it| is_near(name, it)) {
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

/// Whether, case and `_` aside, at most one letter is missing, extra, wrong, or swapped with the next.
fn is_near(name: &Token<'_>, setting: &str) -> bool {
    let [a, b] = [name.text, setting].map(|it| it.to_ascii_uppercase().replace('_', ""));
    let same = a.bytes().zip(b.bytes()).take_while(|(a, b)| a == b).count();
    match (&a.as_bytes()[same..], &b.as_bytes()[same..]) {
        ([w, x, a @ ..], [y, z, b @ ..]) if (w, x, a) == (z, y, b) => true,
        (a, b) => a.get(1..) == b.get(1..) || a.get(1..) == Some(b) || b.get(1..) == Some(a),
    }
}
