//! Compiles the firmware example in the manual.

#![no_std]

#[cfg(doctest)]
#[doc = include_str!("../../../docs/boot.md")]
struct Boot;
