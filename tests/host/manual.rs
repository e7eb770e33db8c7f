//! Compiles the manual's examples. `./dev package` follows the guides instead.

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
#[doc = include_str!("../../docs/usage.md")]
#[doc = include_str!("../../docs/sensor-tables.md")]
struct Manual;
