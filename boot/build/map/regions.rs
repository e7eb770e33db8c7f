//! The `MEMORY` command.

use super::EXAMPLE;
use super::tokens::{Editor, Token, mentions};

pub struct Regions<'a> {
    /// Each `REGION_ALIAS`, with the name that it stands for.
    aliases: Vec<(&'a str, &'a str)>,
}

impl<'a> Regions<'a> {
    /// Fails if no region is named `RAM`.
    pub fn of(editor: &Editor<'_>, tokens: &'a [Token<'_>]) -> Result<Self, String> {
        let (mut names, mut aliases) = (Vec::new(), Vec::new());
        for [command, brackets] in tokens.array_windows() {
            match (command.text, &brackets.inside[..]) {
                ("REGION_ALIAS", [alias, _, name]) => aliases.push((alias.name(), name.name())),
                ("MEMORY", regions) => {
                    if let Some(semicolon) = regions.iter().find(|token| token.text == ";") {
                        let problem = "MEMORY takes no `;`: end a region without one, and put \
                                       settings after the `}`";
                        return Err(editor.error(semicolon, problem));
                    }
                    let words: Vec<_> = regions.iter().filter(|token| token.text != "(").collect();
                    let named = words.array_windows().filter(|[_, colon]| colon.text == ":");
                    names.extend(named.map(|[name, _]| name.name()));
                }
                _ => {}
            }
        }
        // An included file may have it. And if it is there but malformed, lld points at the mistake.
        let may_have_ram =
            mentions(tokens, "INCLUDE") || (names.is_empty() && mentions(tokens, "RAM"));
        let mut all_names = names.iter().chain(aliases.iter().map(|(alias, _)| alias));
        if all_names.any(|name| *name == "RAM") || may_have_ram {
            Ok(Self { aliases })
        } else if names.is_empty() {
            Err(format!("there is no region named RAM. For QEMU, write: {EXAMPLE}"))
        } else {
            let names = names.join(", ");
            Err(format!("there is no region named RAM, only {names}: rename the image's region"))
        }
    }

    /// False also for an alias that an included file defines.
    pub fn is_ram(&self, name: &str) -> bool {
        let resolve = |name| self.aliases.iter().find(|it| it.0 == name).map_or(name, |it| it.1);
        resolve(name) == resolve("RAM")
    }
}
