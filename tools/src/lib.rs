//! What the tests, benchmarks and checks share: building firmware, and running commands.

pub mod c_reader;
pub mod shared_ram;

use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};

/// The checkout.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("this package is inside the checkout")
}

/// A path for a throwaway file.
pub fn scratch(name: &str) -> PathBuf {
    let folder = root().join("target/scratch");
    fs::create_dir_all(&folder).expect("target/ is writable");
    folder.join(name)
}

/// A command that runs in the checkout, free of the settings that the outer cargo and the user
/// have put in the environment.
pub fn command(program: impl AsRef<Path>) -> Command {
    let mut command = Command::new(program.as_ref());
    for (name, _) in std::env::vars_os() {
        let is_setting = |name: &str| {
            ["BARE_LEFT_RIGHT_", "DEFMT_LOG", "CARGO_PKG_", "CARGO_MANIFEST_"]
                .iter()
                .any(|prefix| name.starts_with(prefix))
        };
        if name.to_str().is_some_and(is_setting) {
            command.env_remove(name);
        }
    }
    // `./dev` may have unpacked QEMU there, and plain `cargo test` does not come through `./dev`.
    let path = std::env::var("PATH").unwrap_or_default();
    command.env("PATH", format!("{path}:{}", root().join("target/qemu/bin").display()));
    command.current_dir(root()).stdin(Stdio::null());
    command
}

/// Cargo for the firmware target, with whichever toolchain `./dev` has set up.
pub fn firmware_cargo(arguments: &str) -> Command {
    let mut cargo = command(root().join("dev"));
    cargo.arg("cargo").args(arguments.split(' '));
    cargo
}

/// Cargo for the host.
pub fn host_cargo(arguments: &str) -> Command {
    let mut cargo = command("cargo");
    cargo.args(arguments.split(' ')).args([
        "--target",
        "host-tuple",
        "--target-dir",
        "target/host",
    ]);
    cargo
}

/// The standard output of a command that must succeed.
pub fn stdout_of(command: &mut Command) -> Result<String> {
    let output =
        command.output().with_context(|| format!("cannot run {:?}", command.get_program()))?;
    let stdout = String::from_utf8_lossy(&output.stdout);
    let stderr = String::from_utf8_lossy(&output.stderr);
    let arguments: Vec<_> = command.get_args().collect();
    ensure!(
        output.status.success(),
        "{:?} {arguments:?} failed:\n{stdout}{stderr}",
        command.get_program()
    );
    Ok(stdout.into_owned())
}

/// Runs a cargo command that builds one executable, and copies that to the scratch file `name`.
pub fn build(cargo: &mut Command, name: &str) -> Result<PathBuf> {
    // Builds with other settings write the same file, so one at a time, until it is copied.
    let lock = File::create(scratch("build.lock"))?;
    lock.lock()?;
    let messages = stdout_of(cargo.arg("--message-format=json-render-diagnostics"))?;
    let executable = messages.lines().rev().find_map(|line| {
        Some(
            serde_json::from_str::<serde_json::Value>(line).ok()?["executable"]
                .as_str()?
                .to_owned(),
        )
    });
    // Renamed into place, in case an earlier copy is in use.
    fs::copy(executable.context("cargo built no executable")?, scratch("incoming"))?;
    fs::rename(scratch("incoming"), scratch(name))?;
    Ok(scratch(name))
}

/// Builds the QEMU runner.
pub fn build_runner() -> Result<PathBuf> {
    build(&mut host_cargo("build --package bare-left-right-qemu"), "runner")
}
