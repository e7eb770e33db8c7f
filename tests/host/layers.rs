//! The boot stub's imports run one way: down its layers, and in no circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

/// From the bottom. All else is what `main` may call.
const LAYERS: [&str; 4] = ["cpu", "board", "output", "bring_up"];
/// The jumps into Rust of the reset code and of the vectors.
const EXCEPTIONS: [(&str, &str); 2] =
    [("crate::bring_up::reset", "crate::start"), ("crate::output::vectors", "crate::interrupt")];

type Imports = BTreeMap<String, BTreeSet<String>>;

/// Each module under `folder`, with its code less the comments.
fn modules(folder: &Path, parent: &str) -> Vec<(String, String)> {
    let entries = fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path());
    let read = |path: &Path| {
        let module = match path.file_stem().unwrap().to_str().unwrap() {
            "lib" | "mod" => parent.to_owned(),
            name => format!("{parent}::{name}"),
        };
        if path.is_dir() {
            return modules(path, &module);
        }
        let text = fs::read_to_string(path).unwrap();
        vec![(
            module,
            text.lines().flat_map(|line| [line.split("//").next().unwrap(), " "]).collect(),
        )]
    };
    entries.flat_map(|path| read(&path)).collect()
}

/// Takes one path off the front of `code`, and gives each path that its braces stand for.
fn take_paths(code: &mut &str) -> Vec<String> {
    let end = code.find(|c: char| !c.is_alphanumeric() && !"_:".contains(c)).unwrap();
    let stem = &code[..end];
    *code = &code[end..];
    if !code.starts_with('{') {
        // A macro is named from the root, wherever it is defined.
        return if code.starts_with('!') { vec![] } else { vec![stem.to_owned()] };
    }
    let mut paths = Vec::new();
    while !code.starts_with('}') {
        *code = code[1..].trim_start();
        paths.extend(take_paths(code).iter().map(|rest| format!("{stem}{rest}")));
        *code = &code[code.find([',', '}']).unwrap()..];
    }
    *code = &code[1..];
    paths
}

fn imports() -> Imports {
    let modules = modules(&tools::root().join("boot/src"), "crate");
    let owner = |mut path: &str| {
        while !modules.iter().any(|(module, _)| module == path) {
            path = path.rsplit_once("::").unwrap().0;
        }
        path.to_owned()
    };
    let of = |module: &str, code: &str| {
        let parent = module.rsplit_once("::").map_or(module, |(parent, _)| parent);
        let mut found = BTreeSet::new();
        for (word, meaning) in [("crate::", "crate"), ("super::", parent), ("self::", module)] {
            // `$crate` is in the code of a macro's caller.
            for (at, _) in code.match_indices(word).filter(|(at, _)| !code[..*at].ends_with('$')) {
                let paths = take_paths(&mut &code[at + word.len()..]);
                found.extend(paths.iter().map(|path| owner(&format!("{meaning}::{path}"))));
            }
        }
        found.retain(|import| import != module && !EXCEPTIONS.contains(&(module, import)));
        found
    };
    modules.iter().map(|(module, code)| (module.clone(), of(module, code))).collect()
}

#[test]
fn no_layer_imports_from_a_higher_one() {
    let layer = |module: &str| {
        let folder = module.split("::").nth(1);
        LAYERS.iter().position(|&layer| Some(layer) == folder).unwrap_or(LAYERS.len())
    };
    let imports = imports();
    assert!(imports["crate::start"].contains("crate::cpu::mmu"), "braces were not followed");
    for (module, imports) in imports {
        for import in imports {
            assert!(layer(&import) <= layer(&module), "{module} imports {import}");
        }
    }
}

#[test]
fn no_files_import_each_other_in_a_circle() {
    let mut left = imports();
    loop {
        let before = left.clone();
        left.retain(|module, imports| {
            imports.iter().any(|import| before.contains_key(import))
                && before.values().any(|imports| imports.contains(module))
        });
        if left.len() == before.len() {
            break;
        }
    }
    assert!(left.is_empty(), "there is a circle among {:?}", left.keys());
}
