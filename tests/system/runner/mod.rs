//! The runner: its command line, other kernels, and the consoles of boards.

mod command_line;
mod console;
mod foreign;
mod habits;
