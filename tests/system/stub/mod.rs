//! The boot stub: boards, device trees, loaders and failures.

mod aliasing;
mod boards;
mod device_trees;
mod diagnostics;
mod failures;
mod handover;
mod hooks;
mod loaders;
mod memory_maps;
mod patch;
mod primary;
mod uarts;
