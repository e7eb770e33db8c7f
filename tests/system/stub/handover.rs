//! Boots a flat image on `virt` through the test loader, which passes a device tree unchanged.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::LazyLock;

use tools::{command, scratch, stdout_of};

use crate::{firmware, plain_qemu, runner};

pub const LINKED_AT: u64 = 0x4020_0000;
pub const EVERY_CORE: u64 = u64::MAX;
pub const CORE_0_LAST: u64 = u64::MAX - 1;
/// Where the loader reads its parameters. Its spin table is 0x100 further on.
const PARAMETERS: u64 = 0x4710_0000;

pub const FOUR_CPUS: &str = r#"
    cpu@0 { reg = <0>; enable-method = "psci"; };
    cpu@1 { reg = <1>; enable-method = "psci"; };
    cpu@2 { reg = <2>; enable-method = "psci"; };
    cpu@3 { reg = <3>; enable-method = "psci"; };"#;
pub const PSCI: &str = r#"psci { compatible = "arm,psci-1.0"; method = "hvc"; };"#;

static LOADER: LazyLock<PathBuf> = LazyLock::new(|| firmware("loader"));
pub static SURVEY: LazyLock<PathBuf> = LazyLock::new(|| firmware("survey"));
pub static FLAT_SURVEY: LazyLock<PathBuf> = LazyLock::new(|| flatten(&SURVEY));

pub fn flatten(elf: &Path) -> PathBuf {
    let flat = elf.with_extension("img");
    stdout_of(runner(elf, "--no-boot --raw").arg(&flat)).unwrap();
    flat
}

/// Compiles a tree from the contents of `/cpus`, and the rest of the root's.
pub fn tree(name: &str, cpus: &str, rest: &str) -> PathBuf {
    let (source, compiled) = (scratch(&format!("{name}.dts")), scratch(&format!("{name}.dtb")));
    let text = format!(
        "/dts-v1/; / {{ #address-cells = <1>; #size-cells = <1>;
            cpus {{ #address-cells = <1>; #size-cells = <0>; {cpus} }}; {rest} }};"
    );
    fs::write(&source, text).unwrap();
    stdout_of(command("dtc").args(["-q", "-o"]).arg(&compiled).arg(source)).unwrap();
    compiled
}

/// As `survey` prints it.
pub fn digest(bytes: &[u8]) -> String {
    let step = |digest: u32, &byte: &u8| digest.wrapping_mul(31).wrapping_add(byte.into());
    format!("of {} bytes, digest {:x}", bytes.len(), bytes.iter().fold(0, step))
}

pub fn load(qemu: &mut Command, file: &Path, address: u64) {
    let file = file.display().to_string().replace(',', ",,");
    qemu.args(["-device", &format!("loader,addr={address:#x},force-raw=on,file={file}")]);
}

pub struct Handover<'a> {
    pub machine: &'a str,
    pub image: &'a Path,
    pub image_at: u64,
    pub tree: Option<&'a Path>,
    /// What `x0` holds. QEMU puts a tree of its own at the default.
    pub tree_at: u64,
    pub core: u64,
    /// If not 0, the loader starts at EL3, and enters the image at EL2 with this.
    pub scr_el3: u64,
    /// What the loader writes first.
    pub stores: &'a [(u64, u32)],
}

impl<'a> Handover<'a> {
    pub fn of(image: &'a Path) -> Self {
        Self {
            machine: "virt",
            image,
            image_at: LINKED_AT,
            tree: None,
            tree_at: 0x4000_0000,
            core: 0,
            scr_el3: 0,
            stores: &[],
        }
    }

    pub fn survey_with(tree: &'a Path) -> Self {
        Self { tree: Some(tree), tree_at: 0x4010_0000, ..Self::of(&FLAT_SURVEY) }
    }

    pub fn command(self) -> Command {
        let arguments = format!("-semihosting -cpu cortex-a53 -smp 4 -M {}", self.machine);
        let mut qemu = plain_qemu(&LOADER, &arguments);
        load(&mut qemu, self.image, self.image_at);
        if let Some(tree) = self.tree {
            load(&mut qemu, tree, self.tree_at);
        }
        let stores = self.stores.iter().flat_map(|&(address, value)| [address, value.into()]);
        let parameters =
            [self.image_at, self.tree_at, self.core, self.scr_el3].into_iter().chain(stores);
        for (address, word) in (PARAMETERS..).step_by(8).zip(parameters) {
            qemu.args(["-device", &format!("loader,addr={address:#x},data={word:#x},data-len=8")]);
        }
        qemu
    }
}
