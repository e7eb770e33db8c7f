//! A cargo runner that boots bare-metal AArch64 firmware, or each of its tests, under QEMU, or
//! reads the console of a board that runs it.

mod board;
mod console;
mod ending;
mod feed;
mod harness;
mod image;
mod interrupt;
mod options;
mod qemu;

use std::process::ExitCode;

use anyhow::Result;

use crate::ending::{Ending, RUNNER_FAILED};
use crate::image::Image;
use crate::options::{CommandLine, Deadline};
use crate::qemu::{Guest, Machine};

fn main() -> ExitCode {
    let status = run(CommandLine::from_args()).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(RUNNER_FAILED)
    });
    interrupt::pass_on();
    status
}

fn run(command_line: CommandLine) -> Result<ExitCode> {
    let image = Image::open(&command_line.image)?;
    // A board's image need not fit any of QEMU's machines.
    let uses_qemu = !command_line.no_boot && command_line.console.is_none();
    let machine = uses_qemu.then(|| Machine::new(&command_line, &image)).transpose()?;
    if let Some(path) = &command_line.raw {
        image.write_flat(path)?;
    }
    if let Some(path) = &command_line.console {
        let deadline = command_line.settings.deadline.and_then(Deadline::limit);
        return Ok(conclude(&board::listen(&image, path, command_line.baud, deadline)?));
    }
    let Some(machine) = machine else { return Ok(ExitCode::SUCCESS) };

    let tests = image.tests()?;
    let guest = Guest::new(image, machine);
    interrupt::catch();
    if let Some(tests) = tests {
        return harness::run(command_line, guest, tests);
    }
    if command_line.libtest.list {
        return Ok(ExitCode::SUCCESS);
    }
    if command_line.print_command {
        println!("{}", guest.machine.shell_command(None)?);
        return Ok(ExitCode::SUCCESS);
    }
    Ok(conclude(&guest.boot(None, None)?.0))
}

fn conclude(ending: &Ending) -> ExitCode {
    if ending.status() != 0 {
        eprintln!("error: {ending}");
    }
    ExitCode::from(ending.status())
}
