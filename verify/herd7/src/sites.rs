//! The orderings that the comments in `src/protocol/` name.

use std::fs;

use anyhow::{Result, ensure};
use tools::root;

/// An ordering, as its `// [name] pairs with [other]` describes it.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Site {
    pub file: String,
    pub line: usize,
    pub name: String,
    pub pairs_with: Vec<String>,
}

/// Each site, with the last line of the statement under its comment.
#[derive(Default)]
pub struct Sites(Vec<(Site, usize)>);

impl Sites {
    pub fn read() -> Result<Self> {
        let mut sites = Self::default();
        for entry in fs::read_dir(root().join("src/protocol"))? {
            let entry = entry?;
            sites.add(&entry.file_name().to_string_lossy(), &fs::read_to_string(entry.path())?);
        }
        for site in sites.iter() {
            let count = |name: &str| sites.iter().filter(|other| other.name == name).count();
            for name in site.pairs_with.iter().chain([&site.name]) {
                ensure!(
                    count(name) == 1,
                    "src/protocol/{}:{} names [{name}], which should be exactly one ordering",
                    site.file,
                    site.line
                );
            }
        }
        Ok(sites)
    }

    fn add(&mut self, file: &str, source: &str) {
        for (text, line) in source.lines().zip(1..) {
            let comment = text.trim().strip_prefix("// [");
            let Some((name, rest)) = comment.and_then(|it| it.split_once("] pairs with ")) else {
                continue;
            };
            let clause = rest.split([':', '.']).next().unwrap_or(rest);
            let pairs_with =
                clause.split('[').filter_map(|part| Some(part.split_once(']')?.0.into())).collect();
            let below = source.lines().skip(line).take_while(|it| !it.ends_with([';', '{', '}']));
            let site = Site { file: file.into(), line, name: name.into(), pairs_with };
            self.0.push((site, line + below.count() + 1));
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Site> {
        self.0.iter().map(|(site, _)| site)
    }

    /// The site whose statement has this line.
    pub fn at(&self, file: &str, line: usize) -> Option<&Site> {
        let covers = |(site, last): &&(Site, usize)| {
            site.file == file && (site.line..=*last).contains(&line)
        };
        self.0.iter().find(covers).map(|(site, _)| site)
    }
}
