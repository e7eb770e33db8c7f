//! Which core runs `main`.

use std::path::PathBuf;
use std::sync::LazyLock;

use super::handover::{
    CORE_0_LAST, EVERY_CORE, FLAT_SURVEY, FOUR_CPUS, Handover, PSCI, flatten, tree,
};
use super::patch::{BARRIER, YIELD, patched};
use crate::{check, firmware_for_board, runner};

/// No core is the one that its board names.
static UNNAMED: LazyLock<PathBuf> =
    LazyLock::new(|| flatten(&firmware_for_board("survey", "NO_SUCH_PRIMARY")));

#[test]
fn the_core_that_is_handed_the_tree_is_the_primary() {
    let cpus = |cores: &[u64], method: &dyn Fn(u64) -> String| -> String {
        cores
            .iter()
            .map(|&core| format!("cpu@{core} {{ reg = <{core}>; {} }};", method(core)))
            .collect()
    };
    let by_psci = cpus(&[1, 2, 3], &|_| r#"enable-method = "psci";"#.into());
    // Core 0 comes second, although it is the one that the board names.
    let by_table = cpus(&[0, 1, 2, 3], &|core| {
        let address = 0x4710_0100 + 8 * core;
        format!(r#"enable-method = "spin-table"; cpu-release-addr = <0 {address}>;"#)
    });
    for (machine, cpus, cores) in
        [("virt", by_psci, "cores [2, 1, 3]"), ("virt,secure=on", by_table, "cores [2, 0, 1, 3]")]
    {
        let tree = tree("any-primary", &cpus, PSCI);
        let handover = Handover { machine, core: 2, ..Handover::survey_with(&tree) };
        let output = check(&mut handover.command(), 0, &[cores]);
        assert!(!output.contains("warning"), "{output}");
    }
}

#[test]
fn of_cores_that_enter_together_the_named_one_is_the_primary() {
    let image = firmware_for_board("survey", "SECOND_IS_PRIMARY");
    for clock in ["", "--icount"] {
        let arguments = format!("--machine virt,secure=on {clock}");
        let output = check(&mut runner(&image, &arguments), 0, &["cores [1, 0, 2, 3]"]);
        assert!(!output.contains("warning"), "{output}");
    }
}

#[test]
fn of_cores_that_all_have_the_tree_one_is_the_primary() {
    let tree = tree("all-at-once", FOUR_CPUS, PSCI);
    // QEMU then changes cores at each step of the election, so all four are in it at once.
    let in_step = patched(&UNNAMED, "in-step.img", &[(BARRIER, YIELD)]);
    for (image, machine) in [
        (&*FLAT_SURVEY, "virt,secure=on"),
        (&UNNAMED, "virt,secure=on"),
        (&in_step, "virt,secure=on -icount shift=0"),
    ] {
        let handover =
            Handover { machine, core: EVERY_CORE, image, ..Handover::survey_with(&tree) };
        let output = check(&mut handover.command(), 0, &[]);
        let lists: Vec<_> = output.lines().filter(|line| line.starts_with("cores")).collect();
        assert!(lists.len() == 1 && "0123".chars().all(|core| lists[0].contains(core)), "{output}");
    }
}

#[test]
fn junk_in_x0_neither_elects_a_core_nor_counts_as_a_tree() {
    for (board, machine, core) in
        [("ALL_AT_RESET", "virt,secure=on -icount shift=0", CORE_0_LAST), ("IGNORES_X0", "virt", 0)]
    {
        let image = flatten(&firmware_for_board("survey", board));
        let handover = Handover { machine, core, tree_at: 0xdead_bee0, ..Handover::of(&image) };
        let output = check(&mut handover.command(), 0, &["cores [0, 1, 2, 3]"]);
        assert!(!output.contains("warning"), "{output}");
    }
}

#[test]
fn a_core_with_neither_the_tree_nor_the_name_says_why_it_was_slow() {
    check(
        &mut Handover { tree_at: 0, ..Handover::of(&UNNAMED) }.command(),
        0,
        &["primary, MPIDR 0x700, never came, so MPIDR 0x0 runs `main`", "cores [0, 1, 2, 3]"],
    );
}
