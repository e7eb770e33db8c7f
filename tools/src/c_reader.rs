//! Building programs on the C reader's header.

use std::path::PathBuf;

use anyhow::Result;

use crate::{command, scratch, stdout_of};

/// The compilers that must accept the header, each with its language.
pub const C_COMPILERS: [&str; 2] = ["cc -std=c11", "c++ -std=c++11 -x c++"];

/// Compiles `source`, a path in the checkout, with warnings as errors, as the scratch file `name`.
pub fn build_c(compiler: &str, source: &str, name: &str) -> Result<PathBuf> {
    let (program, language) = compiler.split_once(' ').unwrap_or((compiler, ""));
    let flags = "-O2 -Wall -Wextra -Wconversion -Wshadow -pedantic -Werror -Iinclude";
    let mut compile = command(program);
    compile.args(language.split(' ').chain(flags.split(' ')));
    stdout_of(compile.args([source, "-o"]).arg(scratch(name)))?;
    Ok(scratch(name))
}
