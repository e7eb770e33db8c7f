//! Mistakes, and kinds of board, that could end in silence. Each must say what is wrong.

use super::handover::{FLAT_SURVEY, FOUR_CPUS, Handover, PSCI, flatten, tree};
use super::hooks::case;
use super::patch::{
    READ_COUNTER, READ_SRE_EL2, SET_TO_0, UNDEFINED, WRITE_HCR, WRITE_ICH_HCR, WRITE_SRE_EL2,
    WRITE_SRE_EL3, patched,
};
use crate::{
    HELLO, RAM, assert_has, check, firmware_for_board, firmware_with_map, hello_with_map, runner,
};

#[test]
fn a_fault_on_the_way_down_from_el2_or_el3_is_reported() {
    for (machine, instruction, level) in
        [("virtualization=on", WRITE_SRE_EL2, "EL2"), ("secure=on", WRITE_SRE_EL3, "EL3")]
    {
        let image = patched(&HELLO, "faults-early", &[(instruction, UNDEFINED)]);
        check(
            &mut runner(&image, &format!("--machine virt,gic-version=3,{machine}")),
            102,
            &[&format!("core 0 faulted: at {level}, undefined instruction"), "enter_el1"],
        );
    }
}

/// Some versions of QEMU give this core the registers of a GICv3 only by name.
#[test]
fn an_a64fx_at_el2_runs_or_says_why_not() {
    let mut runner = runner(&HELLO, "--cpu a64fx --machine virt,virtualization=on");
    let run = runner.output().unwrap();
    let expected = match run.status.code() {
        Some(0) => "from 4 cores",
        Some(102) => "at EL2, undefined instruction: the core claims a GICv3 interface",
        _ => panic!("{run:?}"),
    };
    assert_has(&String::from_utf8_lossy(&run.stdout), &[expected]);
}

#[test]
fn a_trap_to_el2_or_el3_is_reported() {
    for (machine, level) in [("virtualization=on", "EL2"), ("secure=on", "EL3")] {
        check(
            case("trap_to_higher_level").args(["--cpu=max", &format!("--machine=virt,{machine}")]),
            101,
            &[&format!("core 2 faulted: at {level}, pointer authentication"), "status 102"],
        );
    }
}

#[test]
fn a_custom_console_that_is_not_mapped_says_so() {
    check(
        &mut runner(&firmware_for_board("panics", "UNMAPPED_CONSOLE"), ""),
        102,
        &["sensor 3 is on fire", "writing address 0x9000000", "add its registers to the `devices`"],
    );
}

#[test]
fn a_console_that_cannot_be_set_up_says_so() {
    let image = firmware_for_board("panics", "ABSENT_CONSOLE");
    check(&mut runner(&image, ""), 102, &["address 0x700000", "the console does not work"]);
    let image = firmware_for_board("panics", "SLOW_CONSOLE");
    check(&mut runner(&image, ""), 103, &["cannot make 115200 baud from 32768 Hz"]);
}

#[test]
fn a_name_that_is_not_a_board_is_refused() {
    for name in ["main", "0x1000"] {
        let error = hello_with_map("no-board", &format!("{RAM} BOARD = {name};")).unwrap_err();
        assert_has(&error.to_string(), &["BOARD does not name a `Board`"]);
    }
    // The linker cannot tell one constant from another.
    let image = firmware_with_map("panics", "no-board", &format!("{RAM} BOARD = NOT_A_BOARD;"));
    check(&mut runner(&image.unwrap(), ""), 103, &["BOARD in linker.ld does not name a `Board`"]);
}

#[test]
fn psci_with_no_firmware_behind_it_is_named() {
    for (machine, method) in [("virt", "smc"), ("virt,virtualization=on", "hvc")] {
        let tree = tree("no-firmware", FOUR_CPUS, &PSCI.replace("hvc", method));
        check(
            &mut Handover { machine, ..Handover::survey_with(&tree) }.command(),
            103,
            &[&format!("not started: no firmware answers PSCI calls through `{method}`")],
        );
    }
    check(&mut case("psci_without_firmware"), 101, &["as for PSCI, with no firmware behind it"]);
}

#[test]
fn a_gic_that_stays_in_its_version_2_mode_is_left_alone() {
    let machine = "--machine virt,gic-version=3,virtualization=on";
    let traps = patched(&HELLO, "ich-traps", &[(WRITE_ICH_HCR, UNDEFINED)]);
    check(&mut runner(&traps, machine), 102, &["at EL2, undefined instruction"]);
    let stuck = patched(&traps, "sre-stays-0", &[(READ_SRE_EL2, SET_TO_0)]);
    check(&mut runner(&stuck, machine), 0, &["from 4 cores"]);
}

#[test]
fn a_stopped_counter_is_reported_and_the_stubs_own_waits_still_end() {
    // Each poll counts as a microsecond, but takes QEMU longer. So this board has a short timeout.
    let image = flatten(&firmware_for_board("survey", "IMPATIENT"));
    let stopped = patched(&image, "stopped.img", &[(READ_COUNTER, SET_TO_0)]);
    let cpus =
        r#"cpu@9 { reg = <9>; enable-method = "spin-table"; cpu-release-addr = <0 0x47100148>; };"#;
    let tree = tree("never-comes", cpus, "");
    check(
        &mut Handover { image: &stopped, ..Handover::survey_with(&tree) }.command(),
        103,
        &["warning: the system counter is stopped", "(MPIDR 0x9) did not come up"],
    );
}

#[test]
fn only_the_primary_need_know_the_counters_frequency() {
    let mut run = case("log_on_a_core_that_was_not_told_the_frequency");
    check(run.arg("--no-capture"), 0, &["core 2 INFO  still logging"]);
}

/// The loader leaves `E2H` set on its core, and this copy of the stub cannot change that.
#[test]
fn the_stub_runs_with_e2h_fixed_at_1() {
    let fixed = patched(&FLAT_SURVEY, "e2h-fixed.img", &[(WRITE_HCR, SET_TO_0)]);
    let machine = "virt,virtualization=on -cpu neoverse-n1 -smp 1";
    check(&mut Handover { machine, ..Handover::of(&fixed) }.command(), 0, &["cores [0]"]);
}
