//! From reset until every core runs Rust with its MMU on.

pub(crate) mod cores;
mod early_failure;
mod election;
pub(crate) mod find_tree;
pub(crate) mod memory_map;
mod page_tables;
mod relocation;
pub(crate) mod reset;
pub(crate) mod secondaries;
