//! Tables. `tests/host` also runs the parts that need no board.

#![cfg_attr(target_os = "none", no_std, no_main)]

mod costs;
#[cfg(target_os = "none")]
mod large;
#[cfg(target_os = "none")]
mod races;
mod writes;

#[cfg(target_os = "none")]
bare_left_right_boot::runner_options!("--cores 2");
