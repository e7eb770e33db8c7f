//! From reset until every core runs Rust with its MMU on.

pub(crate) mod cores;
pub(crate) mod memory_map;
mod reset;
pub(crate) mod tree;
