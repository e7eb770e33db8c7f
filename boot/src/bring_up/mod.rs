//! From reset until every core runs Rust with its MMU on.

pub(crate) mod cores;
mod election;
pub(crate) mod memory_map;
mod placement;
pub(crate) mod reset;
pub(crate) mod secondaries;
mod stranded;
mod tables;
pub(crate) mod tree;
