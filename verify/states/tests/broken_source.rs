//! Breaks a copy of the source in one place, builds the search on it, and expects the right failure.

use std::fs;
use std::path::Path;
use std::process::Command;

const RACE: &str = "a held or visible copy is written";
const STALE: &str = "a read gets a stale or unpublished value";
const WAIT: &str = "the writer waits without need";

fn check(name: &str, file: &str, old: &str, new: &str, failure: &str) {
    let checkout = Path::new(env!("CARGO_MANIFEST_DIR")).join("../..");
    let copy = Path::new(env!("CARGO_TARGET_TMPDIR")).join(name);
    for folder in ["src/protocol", "verify/states/src"] {
        fs::create_dir_all(copy.join(folder)).unwrap();
        for entry in fs::read_dir(checkout.join(folder)).unwrap().map(Result::unwrap) {
            let mut text = fs::read_to_string(entry.path()).unwrap();
            if entry.file_name() == file {
                assert_eq!(text.matches(old).count(), 1, "{file} must have `{old}` once");
                text = text.replace(old, new);
            }
            fs::write(copy.join(folder).join(entry.file_name()), text).unwrap();
        }
    }
    let build = ["--edition=2024", "-Awarnings", "verify/states/src/main.rs", "-ostates"];
    assert!(Command::new("rustc").args(build).current_dir(&copy).status().unwrap().success());
    let output = Command::new(copy.join("states")).output().unwrap();
    let printed = String::from_utf8_lossy(&output.stdout);
    println!("{printed}{}", String::from_utf8_lossy(&output.stderr));
    assert!(!output.status.success() && printed.contains(&format!("FAILED: {failure}")));
    fs::remove_dir_all(copy).unwrap();
}

macro_rules! caught {
    ($($name:ident: $file:literal, $old:literal => $new:literal, $failure:expr;)*) => {$(
        #[test]
        fn $name() {
            check(stringify!($name), $file, $old, $new, $failure);
        }
    )*};
}

caught! {
    a_reader_that_uses_what_it_announced: "mod.rs",
        "held: two_copies::select(version)" => "held: announced", RACE;
    a_scan_that_compares_only_copies: "two_copies.rs",
        "!differ(seen, current.0)" => "(seen ^ current.0) & 2 == 0", RACE;
    a_scan_that_waits_for_an_idle_slot: "two_copies.rs",
        "seen & READING == 0 ||" => "seen == 0 ||", WAIT;
    a_refresh_that_never_moves: "mod.rs",
        "!differ(latest.0, self.announced.0)" => "true", STALE;
    a_claim_that_ignores_a_lost_race: "slot.rs",
        "SeqCst, Acquire).is_ok()" => "SeqCst, Acquire).is_ok() || true", RACE;
    a_new_cell_without_its_reading_bit: "slot.rs",
        "tagged.with_reading_bit().0" => "tagged.0", RACE;
    a_reader_that_does_not_compare: "spares.rs",
        "differ(latest, announced.0)" => "false", RACE;
    a_refresh_that_does_not_confirm: "spares.rs",
        "confirm(slot, latest, version)" => "latest", RACE;
    a_scan_that_gives_no_help: "spares.rs",
        "if seen == NEEDS_HELP {" => "if seen == NEEDS_HELP { continue;", RACE;
    a_reader_that_ignores_help: "spares.rs",
        "replace_if_equal(&slot.word, NEEDS_HELP, latest)"
        => "{ replace_if_equal(&slot.word, NEEDS_HELP, latest); latest }", RACE;
    late_help_that_pins_nothing: "spares.rs",
        "=> seen = now" => "=> continue", RACE;
    help_with_the_last_copy: "spares.rs",
        "(NEEDS_HELP, current.0," => "(NEEDS_HELP, 2 << 3 | READING,", STALE;
    a_request_that_pins_every_copy: "spares.rs",
        "if seen == NEEDS_HELP {" => "if seen == NEEDS_HELP { *free = FreeCopies::new();", WAIT;
    a_rotation_that_leaves_its_copy_listed: "free_copies.rs",
        "self.remove(copy);\n            copy" => "copy", RACE;
    a_search_without_a_writer: "rules.rs",
        "readers].iter().enumerate()" => "readers].iter().enumerate().skip(1)", "no run reaches";
    a_search_that_is_cut_short: "main.rs",
        "(USUAL, " => "(USUAL, 0 * ", "the search was cut short";
}
