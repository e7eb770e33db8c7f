//! What a flattened device tree says of cores and memory, as plain data.
//!
//! This folder needs only `core`, so the host's tests compile it as it is. It does not use
//! `dtoolkit`, which either refuses real trees, for their long names, or checks nothing.

#![forbid(unsafe_code)]

mod blob;
mod cpus;
mod memory;

pub(crate) use self::blob::{Damage, MAGIC, MAX_SIZE, Tree};
pub(crate) use self::cpus::{Conduit, Cpu, Method, Psci, Unusable};
