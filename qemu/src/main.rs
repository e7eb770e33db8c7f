//! A cargo runner that boots bare-metal AArch64 firmware, or each of its tests, under QEMU.

mod backtrace;
mod boot;
mod console;
mod harness;
mod image;
mod machine;
mod monitor;
mod options;
mod symbols;

use std::io;
use std::process::ExitCode;

use anyhow::Result;

use crate::boot::Ending;
use crate::image::Image;
use crate::machine::Machine;
use crate::options::CommandLine;

/// The runner could not do its job, as opposed to a guest that failed.
const RUNNER_FAILED: u8 = 125;
const DEADLINE_PASSED: u8 = 124;

fn main() -> ExitCode {
    run(CommandLine::from_args()).unwrap_or_else(|error| {
        eprintln!("error: {error:#}");
        ExitCode::from(RUNNER_FAILED)
    })
}

fn run(command_line: CommandLine) -> Result<ExitCode> {
    let image = Image::open(&command_line.image)?;
    let machine = Machine::new(&command_line, &image)?;
    if let Some(tests) = image.tests()? {
        return harness::run(command_line, image, machine, tests);
    }
    if command_line.libtest.list {
        return Ok(ExitCode::SUCCESS);
    }
    if command_line.print_command {
        println!("{}", machine.shell_command(None)?);
        return Ok(ExitCode::SUCCESS);
    }
    let ending = boot::boot(&image, &machine, None, &mut io::stdout())?;
    let status = match ending {
        Ending::Exited { status: 0, .. } => return Ok(ExitCode::SUCCESS),
        Ending::Exited { status, .. } => status,
        Ending::Hung { .. } => DEADLINE_PASSED,
        Ending::QemuStopped(_) => RUNNER_FAILED,
    };
    eprintln!("error: {ending}");
    Ok(ExitCode::from(status))
}
