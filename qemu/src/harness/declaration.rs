//! What a test's source says and `embedded-test` leaves out of the image.

use std::fs;

use anyhow::{Context, Result, bail, ensure};
use syn::{Attribute, Expr, ExprLit, Item, Lit, Meta, MetaNameValue, ReturnType};

use crate::image::symbols::Symbols;
use crate::image::{Image, Test};

#[derive(PartialEq)]
pub struct Declaration {
    /// From `#[should_panic(expected = "…")]`.
    pub expected: Option<String>,
    pub can_return_error: bool,
}

impl Declaration {
    /// Debug info names the file, and the test's path names the function in it.
    pub fn of(test: &Test, image: &Image) -> Result<Self> {
        let path = Symbols::new(image).file_of(test.address);
        let path =
            path.context("the image has no debug info: set `debug = true` in its profile")?;
        let source = fs::read_to_string(&path).with_context(|| format!("cannot read {path}"))?;
        let file = syn::parse_file(&source).with_context(|| format!("cannot parse {path}"))?;

        // The first modules of the path may be the file itself, and its parents.
        let names: Vec<_> = test.name.split("::").collect();
        let mut readings = (0..names.len()).map(|outside| find(&file.items, &names[outside..]));
        let found = readings.find(|found| !found.is_empty()).unwrap_or_default();
        let mut found = found.into_iter().collect::<Result<Vec<_>>>()?;
        found.dedup();
        ensure!(found.len() < 2, "{path} declares it in several ways");
        found.pop().with_context(|| format!("{path} does not declare it outside a macro"))
    }
}

/// There can be several, under `#[cfg]`.
fn find(items: &[Item], path: &[&str]) -> Vec<Result<Declaration>> {
    let in_item = |item: &Item| match (item, path) {
        (Item::Mod(module), [name, rest @ ..]) if module.ident == name => {
            module.content.iter().flat_map(|(_, items)| find(items, rest)).collect()
        }
        (Item::Fn(function), [name]) if function.sig.ident == name => {
            let can_return_error = !matches!(function.sig.output, ReturnType::Default);
            vec![
                expected(&function.attrs)
                    .map(|expected| Declaration { expected, can_return_error }),
            ]
        }
        _ => Vec::new(),
    };
    items.iter().flat_map(in_item).collect()
}

fn expected(attributes: &[Attribute]) -> Result<Option<String>> {
    let attribute = attributes.iter().find(|attribute| attribute.path().is_ident("should_panic"));
    let pair = match attribute.map(|attribute| &attribute.meta) {
        None | Some(Meta::Path(_)) => return Ok(None),
        Some(Meta::NameValue(pair)) => Some(pair.value.clone()),
        Some(Meta::List(list)) => list
            .parse_args_with(|input: syn::parse::ParseStream<'_>| {
                let pair: MetaNameValue = input.parse()?;
                input.parse::<Option<syn::Token![,]>>()?;
                Ok(pair)
            })
            .ok()
            .filter(|pair| pair.path.is_ident("expected"))
            .map(|pair| pair.value),
    };
    match pair {
        Some(Expr::Lit(ExprLit { lit: Lit::Str(text), .. })) => Ok(Some(text.value())),
        _ => bail!("its attribute is not `#[should_panic(expected = \"…\")]`"),
    }
}
