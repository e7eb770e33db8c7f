//! What a bug report needs to say about the machine.

use std::collections::BTreeSet;
use std::env::consts::OS;
use std::process::Command;
use std::{env, fs, thread};

/// Those that this process may use.
pub fn cores() -> usize {
    thread::available_parallelism().map_or(1, usize::from)
}

/// `./dev` sets this if it runs the program under one.
pub fn emulator() -> Option<String> {
    env::var("STRESS_EMULATOR").ok()
}

pub fn describe() -> String {
    let unknown = || "unknown".to_owned();
    let mut cpu = cpu().unwrap_or_else(unknown);
    if let Some(emulator) = emulator() {
        cpu = format!("EMULATED, NOT SILICON: {emulator}, on {cpu}");
    }
    format!(
        "CPU:     {cpu}\nCores:   {}\nSystem:  {}\nBuild:   {}\n",
        cores(),
        output_of("uname", &["-sr"]).unwrap_or_else(unknown),
        env::var("STRESS_BUILD").unwrap_or_else(|_| unknown()),
    )
}

fn cpu() -> Option<String> {
    if OS == "macos" {
        return output_of("sysctl", &["-n", "machdep.cpu.brand_string"]);
    }
    // Linux gives only numbers for an Arm core, and `lscpu` knows their names.
    let names = output_of("lscpu", &[]).and_then(|text| fields(&text, "Model name"));
    let numbers = fs::read_to_string("/proc/cpuinfo").ok().and_then(|text| {
        let keys = ["CPU implementer", "CPU part", "CPU variant", "CPU revision"];
        let parts = keys.map(|key| Some(format!("{} {}", &key[4..], fields(&text, key)?)));
        Some(parts.into_iter().collect::<Option<Vec<_>>>()?.join(", "))
    });
    names.into_iter().chain(numbers).reduce(|names, numbers| format!("{names} ({numbers})"))
}

/// The distinct values in lines of the form `key: value`. A machine may have several kinds of core.
fn fields(text: &str, key: &str) -> Option<String> {
    let pairs = text.lines().filter_map(|line| line.split_once(':'));
    let values: BTreeSet<_> =
        pairs.filter(|(name, _)| name.trim() == key).map(|(_, value)| value.trim()).collect();
    (!values.is_empty()).then(|| Vec::from_iter(values).join(" + "))
}

fn output_of(program: &str, arguments: &[&str]) -> Option<String> {
    let output = Command::new(program).args(arguments).env("LC_ALL", "C").output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}
