//! A cargo runner that boots bare-metal AArch64 firmware, or each of its tests, under QEMU, or
//! reads the console of a board that runs it.

mod board;
mod console;
mod harness;
mod image;
mod keyboard;
mod options;
mod outcome;
mod qemu;
mod reader_thread;
mod signals;

use std::process::ExitCode;

use anyhow::Result;

use crate::image::Image;
use crate::image::flat::FlatBinary;
use crate::options::{CommandLine, Deadline};
use crate::outcome::{Outcome, RUNNER_FAILED};
use crate::qemu::{Destination, Guest, Machine};

fn main() -> ExitCode {
    let status = run(CommandLine::from_args()).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(RUNNER_FAILED)
    });
    signals::reraise();
    status
}

fn run(command_line: CommandLine) -> Result<ExitCode> {
    let image = Image::open(&command_line.image)?;
    let flat = command_line.raw.as_ref().map(|path| FlatBinary::write(&image, path)).transpose()?;
    if let Some(path) = &command_line.console {
        let deadline = command_line.settings.deadline.and_then(Deadline::limit);
        return Ok(exit_code(&board::listen(&image, path, command_line.baud, deadline)?));
    }
    if command_line.no_boot {
        return Ok(ExitCode::SUCCESS);
    }

    let machine = Machine::new(&command_line, &image, flat.as_ref())?;
    let tests = image.tests()?;
    let guest = Guest::new(image, machine);
    signals::install_handlers();
    if tests.is_some() || harness::is_requested(&command_line) {
        return harness::run(command_line, guest, tests);
    }
    harness::warn_of_ignored_filters(&command_line);
    if command_line.print_command {
        println!("{}", guest.machine.shell_command(None)?);
        return Ok(ExitCode::SUCCESS);
    }
    Ok(exit_code(&guest.boot(None, Destination::Interactive)?.0))
}

fn exit_code(outcome: &Outcome) -> ExitCode {
    if outcome.status() != 0 {
        eprintln!("error: {outcome}");
    }
    ExitCode::from(outcome.status())
}
