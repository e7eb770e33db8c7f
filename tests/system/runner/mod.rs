//! The runner: its command line, other kernels, and the consoles of boards.

mod command_line;
mod console;
mod exit_status;
mod flat_binary;
mod foreign;
mod gdb;
mod keyboard;
mod libtest_flags;
mod machine_options;
mod signals;
mod symbols;
