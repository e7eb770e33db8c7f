//! Where each core of a hung guest is.
//!
//! The innermost frame is seldom enough: in a debug build it is some atomic load inside `core`.
//! The target keeps no frame pointers, so the stack is walked with the image's `.eh_frame`.

use std::collections::HashMap;
use std::fmt::Write;

use addr2line::gimli::{
    AArch64, BaseAddresses, CfaRule, EhFrame, LittleEndian, RegisterRule, UnwindContext,
    UnwindSection, Vendor,
};
use anyhow::Result;
use object::{Object, ObjectSection};
use serde_json::json;

use super::monitor::Monitor;
use crate::image::symbols::{Place, Symbols};
use crate::image::{Image, STRIP_ADVICE};

const MAX_FRAMES: usize = 24;
// DWARF's register numbers.
const SP: u16 = 31;
const PC: u16 = 32;
/// It has no number in DWARF.
const PSTATE: u16 = u16::MAX;

/// The bits of `PSTATE` that reset sets: every exception is masked, and the level has its own stack.
const SET_AT_RESET: u64 = 0x3c1;

const NO_TABLE: &str = "no unwind table covers this code, such as an exception's entry";
const UNREADABLE: &str = "the stack cannot be read";

type Registers = HashMap<u16, u64>;

pub fn describe_cores(image: &Image, monitor: &mut Monitor) -> Result<String> {
    monitor.execute("stop", json!({}))?;
    let cores = monitor.execute("query-cpus-fast", json!({}))?;
    let symbols = Symbols::new(image);
    let has_tables = image.section(".eh_frame").is_some();
    let mut report = String::new();
    for (core, description) in cores.as_array().into_iter().flatten().enumerate() {
        let registers = parse_registers(&monitor.human_command(core, "info registers")?);
        let property = json!({ "path": description["qom-path"], "property": "start-powered-off" });
        let starts_off = monitor.execute("qom-get", property).is_ok_and(|answer| answer == true);
        if starts_off && is_as_at_reset(image, &registers) {
            writeln!(report, "core {core} is off: it was never started")?;
            continue;
        }
        let Some(&pc) = registers.get(&PC) else {
            writeln!(report, "core {core} is not running AArch64 code")?;
            continue;
        };
        let (places, cut_short) =
            walk_stack(image, &symbols, registers, |at| read_word(monitor, core, at));

        // By name alone, because the modules are private and differ between the stub's versions.
        let in_scope = |name: &str| {
            // The v0 mangling puts generic arguments after the name.
            let mut functions =
                places.iter().filter_map(|place| place.function.split("::<").next());
            functions
                .find(|it| it.starts_with("bare_left_right_boot::scope::") && it.ends_with(name))
        };
        if places.is_empty() {
            writeln!(report, "core {core} is at {pc:#x}, outside the image's code")?;
        } else if let (Some(serve), None) = (in_scope("::serve"), in_scope("::run")) {
            writeln!(report, "core {core} is idle in {serve}, waiting for a task")?;
        } else {
            writeln!(report, "core {core} is at {pc:#x}")?;
            for (_, place) in
                places.iter().enumerate().filter(|&(depth, place)| depth == 0 || !is_in_core(place))
            {
                writeln!(report, "      in {place}")?;
            }
            if let Some(why) = cut_short.filter(|_| has_tables) {
                writeln!(report, "      (no more callers are shown: {why})")?;
            }
        }
    }
    if !has_tables {
        report += "note: callers are not shown, because the linker script discards `.eh_frame`\n";
    }
    if image.is_stripped() {
        writeln!(
            report,
            "note: functions are not named, because the image is stripped: {STRIP_ADVICE}"
        )?;
    }
    Ok(report)
}

/// The functions on a core's stack, innermost first, and why the list ends early if it does. `read`
/// gives a word as that core sees it.
fn walk_stack(
    image: &Image,
    symbols: &Symbols<'_>,
    mut registers: Registers,
    mut read: impl FnMut(u64) -> Option<u64>,
) -> (Vec<Place>, Option<String>) {
    let mut places = Vec::new();
    for _ in 0..MAX_FRAMES {
        let Some(pc) = link_address(image, registers[&PC], &mut read) else {
            let why = format!("the next is at {:#x}, outside the image's code", registers[&PC]);
            return (places, Some(why));
        };
        match symbols.places(pc) {
            found if found.is_empty() => {
                places.push(Place { function: format!("unnamed code at {pc:#x}"), line: None });
            }
            found => places.extend(found),
        }
        match caller(image, pc, &registers, &mut read) {
            Ok(Some(caller)) => registers = caller,
            end => return (places, end.err().map(String::from)),
        }
    }
    (places, Some(format!("there are more than {MAX_FRAMES} frames")))
}

/// The address that the code at `pc` was linked for. The two differ in a higher-half kernel until
/// its MMU is on.
fn link_address(image: &Image, pc: u64, mut read: impl FnMut(u64) -> Option<u64>) -> Option<u64> {
    if image.is_code(pc) {
        return Some(pc);
    }
    image.loaded_sections().into_iter().find_map(|section| {
        let offset = pc.checked_sub(section.physical_address)?;
        let expected = section.bytes.get(usize::try_from(offset).ok()?..)?;
        let linked = section.virtual_address.checked_add(offset).filter(|&it| image.is_code(it))?;
        // With the MMU on, the same number can be a virtual address in some other program.
        let found = read(pc)?.to_le_bytes();
        expected.iter().zip(&found).all(|(a, b)| a == b).then_some(linked)
    })
}

/// QEMU does not tell whether a core has power now, but one that has run has changed a register.
fn is_as_at_reset(image: &Image, registers: &Registers) -> bool {
    registers.iter().all(|(&register, &value)| match register {
        PC => [Some(0), Some(image.elf.entry()), image.physical_entry()].contains(&Some(value)),
        PSTATE => value & SET_AT_RESET == SET_AT_RESET,
        _ => value == 0,
    })
}

fn is_in_core(place: &Place) -> bool {
    place.line.as_ref().is_some_and(|line| line.contains("library/core/"))
}

/// Reads the `PC=… X00=… SP=…` of `info registers`.
fn parse_registers(text: &str) -> Registers {
    let parse = |field: &str| {
        let (name, value) = field.split_once('=')?;
        let number = match name {
            "PC" => PC,
            "SP" => SP,
            "PSTATE" => PSTATE,
            _ => name.strip_prefix('X')?.parse().ok()?,
        };
        Some((number, u64::from_str_radix(value, 16).ok()?))
    };
    text.split_whitespace().filter_map(parse).collect()
}

fn read_word(monitor: &mut Monitor, core: usize, address: u64) -> Option<u64> {
    let answer = monitor.human_command(core, &format!("x /1gx {address:#x}")).ok()?;
    u64::from_str_radix(answer.trim().rsplit_once(" 0x")?.1, 16).ok()
}

/// The registers one frame up, with the program counter at the call, or `None` at the outermost
/// frame. `pc` is a link address.
fn caller(
    image: &Image,
    pc: u64,
    registers: &Registers,
    mut read: impl FnMut(u64) -> Option<u64>,
) -> Result<Option<Registers>, &'static str> {
    let section = image.elf.section_by_name(".eh_frame").ok_or(NO_TABLE)?;
    let mut frames = EhFrame::new(section.data().map_err(|_| NO_TABLE)?, LittleEndian);
    frames.set_vendor(Vendor::AArch64);
    let bases = BaseAddresses::default().set_eh_frame(section.address());
    let mut context = UnwindContext::new();
    let entry = frames.fde_for_address(&bases, pc, EhFrame::cie_from_offset).or(Err(NO_TABLE))?;
    let row = entry.unwind_info_for_address(&frames, &bases, &mut context, pc).or(Err(NO_TABLE))?;
    let &CfaRule::RegisterAndOffset { register, offset } = row.cfa() else { return Err(NO_TABLE) };
    let frame = registers.get(&register.0).ok_or(UNREADABLE)?.wrapping_add_signed(offset);

    let (mut caller, mut is_signed) = (registers.clone(), false);
    for (register, rule) in row.registers() {
        match *rule {
            RegisterRule::Offset(offset) => {
                let saved = read(frame.wrapping_add_signed(offset)).ok_or(UNREADABLE)?;
                caller.insert(register.0, saved);
            }
            RegisterRule::Constant(1) => is_signed |= *register == AArch64::RA_SIGN_STATE,
            RegisterRule::Undefined => _ = caller.insert(register.0, 0),
            _ => {}
        }
    }
    caller.insert(SP, frame);
    let mut address = *caller.get(&entry.cie().return_address_register().0).ok_or(UNREADABLE)?;
    if is_signed {
        address = without_signature(address, |it| link_address(image, it, &mut read).is_some());
    }
    // An interrupted instruction has yet to run, but a call comes before its return address.
    caller.insert(PC, address.saturating_sub(if entry.is_signal_trampoline() { 0 } else { 4 }));
    Ok((address != 0 && caller != *registers).then_some(caller))
}

/// Pointer authentication signs in the bits that addresses do not use, which equal bit 55. The
/// monitor does not tell how many those are, so this clears them until it finds code, or 0.
fn without_signature(signed: u64, mut is_code: impl FnMut(u64) -> bool) -> u64 {
    let unused = if signed & 1 << 55 == 0 { 0 } else { u64::MAX };
    let mut addresses = (25..=52).rev().map(|bits| signed & !(u64::MAX << bits) | unused << bits);
    addresses.find(|&address| address == 0 || is_code(address)).unwrap_or(signed)
}
