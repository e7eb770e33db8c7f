//! Programs that must not compile. Each names its error by code or by our own words, so that a
//! typo cannot pass and a compiler's rewording cannot fail.

use std::fs;
use std::path::PathBuf;
use std::process::Command;
use std::sync::LazyLock;

use tools::{command, firmware_cargo, host_cargo, scratch, stdout_of};

const PRELUDE: &str = "
    #![no_std]
    #![allow(unused)]
    use bare_left_right::{table::*, *};
    use core::{cell::Cell, marker::PhantomData, mem::MaybeUninit};

    #[derive(Clone)] struct OnlySend(Cell<u8>);
    #[derive(Clone)] struct OnlySync(PhantomData<*const ()>);
    unsafe impl Sync for OnlySync {}
    #[derive(Default)] struct NotClone;
    struct Op<M>(M);
    impl<T, M> Operation<T> for Op<M> { fn apply(&self, _: &mut T) {} }
    fn send<T: Send>() {}
    fn sync<T: Sync>() {}
";

/// The compiler's arguments for using the libraries that `cargo` builds.
fn libraries(cargo: &mut Command) -> Vec<String> {
    let messages = stdout_of(cargo.arg("--message-format=json")).unwrap();
    let mut arguments = Vec::new();
    for message in
        messages.lines().map(|line| serde_json::from_str::<serde_json::Value>(line).unwrap())
    {
        for file in message["filenames"].as_array().into_iter().flatten() {
            let file = PathBuf::from(file.as_str().unwrap());
            arguments.push(format!("-Ldependency={}", file.parent().unwrap().display()));
            let name = message["target"]["name"].as_str().unwrap();
            // Debian's toolchain has no `core` for the target but the one that cargo just built.
            let is_wanted =
                ["bare_left_right", "bare_left_right_boot", "core", "compiler_builtins"]
                    .contains(&name);
            if is_wanted && file.extension().is_some_and(|kind| kind == "rlib" || kind == "rmeta") {
                arguments.push(format!("--extern={name}={}", file.display()));
            }
        }
    }
    arguments.sort();
    arguments.dedup();
    arguments
}

static HOST: LazyLock<Vec<String>> = LazyLock::new(|| {
    libraries(&mut host_cargo("build --package bare-left-right --features async,shared"))
});

static FIRMWARE: LazyLock<Vec<String>> = LazyLock::new(|| {
    let mut cargo =
        firmware_cargo("build --package bare-left-right --package bare-left-right-boot");
    [libraries(&mut cargo), vec!["--target=aarch64-unknown-none".into()]].concat()
});

/// The compiler's errors for a function with this body.
fn errors(libraries: &[String], body: &str) -> String {
    let source = scratch(&format!("{}.rs", std::thread::current().name().unwrap()));
    fs::write(&source, format!("{PRELUDE} pub fn case() {{ {body} }}")).unwrap();
    let mut rustc = command("rustc");
    rustc
        .args([
            "--edition=2024",
            "--crate-type=lib",
            "--emit=obj",
            "--error-format=short",
            "--out-dir",
        ])
        .arg(scratch(""));
    String::from_utf8(rustc.args(libraries).arg(source).output().unwrap().stderr).unwrap()
}

#[track_caller]
fn refused(libraries: &[String], cases: &[(&str, &str)]) {
    for (error, body) in cases {
        let errors = errors(libraries, body);
        assert!(errors.contains(error), "{body}\nshould give {error}, but gave:\n{errors}");
    }
}

#[test]
fn send_and_sync_follow_the_value() {
    // For each type: whether it is Send and Sync when `X` is `OnlySend`, and when it is `OnlySync`.
    const NEITHER: [bool; 2] = [false, false];
    const BOTH: [bool; 2] = [true, true];
    let mut allowed = String::new();
    for (shape, only_send, only_sync) in [
        ("LeftRight<X, 1>", [true, false], NEITHER),
        ("LeftRight<u8, 1, Log<Op<X>, 1>>", BOTH, NEITHER),
        ("Table<u8, X, 1, 1>", [true, false], NEITHER),
        ("Reader<'static, X>", NEITHER, BOTH),
        ("ReadGuard<'static, X>", NEITHER, BOTH),
        ("MappedReadGuard<'static, X>", NEITHER, BOTH),
        ("Writer<'static, X>", NEITHER, NEITHER),
        ("Writer<'static, u8, Log<Op<X>, 1>>", BOTH, NEITHER),
        ("Edit<'static, X>", NEITHER, [false, true]),
        ("Batch<'static, X, Log<Op<u8>, 1>>", NEITHER, [false, true]),
        ("Batch<'static, u8, Log<Op<X>, 1>>", [true, false], [false, true]),
        ("Batch<'static, Map<X, u8, 1>, Changes<1>>", NEITHER, [false, true]),
        ("WaitFree<X, 1>", [true, false], NEITHER),
        ("ReadGuard<'static, X, 1>", NEITHER, BOTH),
        ("Turn<'static, X, (), 1>", NEITHER, [false, true]),
        ("NewerThan<'static, 'static, X>", NEITHER, BOTH),
    ] {
        for (value, answers) in [("u8", BOTH), ("OnlySend", only_send), ("OnlySync", only_sync)] {
            for (bound, holds) in ["send", "sync"].into_iter().zip(answers) {
                let body = format!("{bound}::<{}>();", shape.replace('X', value));
                if holds { allowed += &body } else { refused(&HOST, &[("E0277", &body)]) }
            }
        }
    }
    assert_eq!(errors(&HOST, &allowed), "");
}

#[test]
fn handles_and_guards_keep_to_their_lifetimes() {
    let set_up = "let mut cell = LeftRight::<u8, 2, Log<Op<u8>, 1>>::new(0);";
    let handles = "let (mut writer, [mut reader, _]) = cell.split();";
    assert_eq!(errors(&HOST, &format!("{set_up} {handles} reader.read(); writer.begin();")), "");
    for (error, body) in [
        ("E0505", "let reader = cell.reader(); drop(cell); drop(reader);"),
        ("E0505", "let writer = cell.lock_writer(); drop(cell); drop(writer);"),
        ("E0505", "let view = cell.try_read(); drop(cell); drop(view);"),
        ("E0502", "let view = cell.try_read(); cell.get_mut(); drop(view);"),
        ("E0502", "HANDLES cell.try_read(); drop(writer);"),
        ("E0499", "HANDLES let view = reader.read(); reader.read(); drop(view);"),
        ("E0505", "HANDLES let view = reader.read(); drop(reader); drop(view);"),
        ("E0505", "HANDLES let view = reader.read(); let value = &*view; drop(view); drop(value);"),
        (
            "E0502",
            "HANDLES let mut view = reader.read(); let value = &*view; ReadGuard::refresh(&mut view); drop(value);",
        ),
        ("E0594", "HANDLES let mut view = reader.read(); *view = 1;"),
        (
            "E0499",
            "HANDLES let part = ReadGuard::map(reader.read(), |v| v); reader.read(); drop(part);",
        ),
        (
            "E0505",
            "HANDLES let part = ReadGuard::map(reader.read(), |v| v); let value = &*part; drop(part); drop(value);",
        ),
        ("E0521", "HANDLES let mut leak = &0; ReadGuard::map(reader.read(), |v| { leak = v; v });"),
        ("E0521", "HANDLES let mut leak = &0; writer.update(|v| leak = v);"),
        ("E0502", "HANDLES let value = writer.published(); writer.replace(1); drop(value);"),
        ("E0499", "HANDLES let edit = writer.begin(); writer.begin(); drop(edit);"),
        ("E0505", "HANDLES let edit = writer.begin(); drop(writer); edit.publish();"),
        (
            "E0505",
            "HANDLES let mut edit = writer.begin(); let value = &mut *edit; edit.publish(); drop(value);",
        ),
        ("E0499", "HANDLES let batch = writer.batch(); writer.replace(1); drop(batch);"),
        ("E0505", "HANDLES let batch = writer.batch(); drop(writer); batch.publish();"),
        ("E0499", "HANDLES let turn = writer.turn(); writer.turn(); drop(turn);"),
        ("E0382", "HANDLES let turn = writer.turn(); turn.replace(1); turn.replace(2);"),
        ("E0521", "HANDLES let mut leak = &0; writer.overwrite(|v| leak = v);"),
        ("E0499", "HANDLES let wait = reader.newer_than(0); reader.newer_than(0); drop(wait);"),
    ] {
        refused(&HOST, &[(error, &format!("{set_up} {}", body.replace("HANDLES", handles)))]);
    }
}

#[test]
fn nothing_that_writes_can_shorten_the_values_lifetime() {
    for shape in [
        "&'s LeftRight<X, 1>",
        "Turn<'s, X>",
        "Writer<'s, X>",
        "Edit<'s, X>",
        "Batch<'s, X, Log<Op<u8>, 1>>",
    ] {
        let (long, short) = (shape.replace('X', "&'static u8"), shape.replace('X', "&'s u8"));
        refused(
            &HOST,
            &[(
                "lifetime may not live long enough",
                &format!("fn f<'s>(it: {long}) -> {short} {{ it }}"),
            )],
        );
    }
}

#[test]
fn an_unusable_declaration_says_what_to_choose() {
    refused(
        &HOST,
        &[
            ("choose READERS of 1 or more", "static CELL: LeftRight<u8, 0> = LeftRight::new(0);"),
            ("choose a CAPACITY from 1 to", "static TABLE: Table<u8, u8, 0, 1> = Table::new();"),
            (
                "choose a CAPACITY of 1 or more",
                "static CELL: LeftRight<u8, 1, Log<Op<u8>, 0>> = LeftRight::new(0);",
            ),
            (
                "choose SPARES of READERS or less",
                "static CELL: LeftRight<u8, 1, (), 2> = LeftRight::new(0);",
            ),
            (
                "choose SPARES of READERS or less",
                "static TABLE: Table<u8, u8, 1, 1, 2> = Table::new();",
            ),
            (
                "choose SPARES of READERS or less",
                "LeftRight::<u8, 1, (), 2>::init_in_place(&mut MaybeUninit::uninit(), &0);",
            ),
            (
                "choose a CAPACITY from 1 to",
                "Table::<u8, u8, 0, 1>::init_in_place(&mut MaybeUninit::uninit());",
            ),
            (
                "choose a CAPACITY of 1 or more",
                "LeftRight::<u8, 1, Log<Op<u8>, 0>>::init_in_place(&mut MaybeUninit::uninit(), &0);",
            ),
            (
                "255 copies at most",
                "WaitFree::<u8, 254>::init_in_place(&mut MaybeUninit::uninit(), &0);",
            ),
            ("255 copies at most", "static CELL: WaitFree<u8, 254> = WaitFree::new(0);"),
            (
                "a `Log` needs exactly two copies",
                "static CELL: LeftRight<u8, 1, Log<Op<u8>, 1>, 1> = LeftRight::new(0);",
            ),
            (
                "with spares, use `update`",
                "WaitFree::<u8, 1>::new(0).lock_writer().try_update_both(|_| ());",
            ),
            ("E0599", "Table::<u8, u8, 1, 1>::new().lock_writer().update(|_| ());"),
            ("E0599", "Table::<u8, u8, 1, 1>::new().lock_writer().try_begin();"),
            (
                "by `insert`, `remove` or `batch`",
                "Table::<u8, u8, 1, 1>::new().lock_writer().turn().update(|_| ());",
            ),
            ("cannot record a batch", "LeftRight::<u8, 1>::new(0).lock_writer().batch();"),
            (
                "E0277",
                "LeftRight::<NotClone, 1, Log<Op<u8>, 1>>::default().lock_writer().replace(NotClone);",
            ),
        ],
    );
}

#[test]
fn a_wrong_constructor_leads_to_the_right_one() {
    refused(
        &HOST,
        &[
            (
                "`from_copies` or `with_spares`",
                "static C: LeftRight<NotClone, 1> = LeftRight::new(NotClone);",
            ),
            (
                "`from_copies` or `with_spares`",
                "static C: WaitFree<Option<NotClone>, 1> = WaitFree::new(None);",
            ),
            (
                "`init_in_place_with`",
                "LeftRight::<NotClone, 1>::init_in_place(&mut MaybeUninit::uninit(), &NotClone);",
            ),
            (
                "use `with_spares([const { VALUE }; 2], [const { VALUE }; 3])`",
                "static C: WaitFree<NotClone, 3> = WaitFree::from_copies([NotClone, NotClone]);",
            ),
        ],
    );
}

#[test]
fn a_task_cannot_outlive_what_it_borrows() {
    let in_scope =
        |body| format!("let mut outer = 0; bare_left_right_boot::scope(|scope| {{ {body} }});");
    assert_eq!(errors(&FIRMWARE, &in_scope("scope.spawn(|| outer += 1);")), "");
    for (error, body) in [
        ("E0373", "let inner = 0; scope.spawn(|| drop(&inner));"),
        ("E0499", "scope.spawn(|| outer += 1); scope.spawn(|| outer += 1);"),
        ("lifetime may not live long enough", "scope.spawn(|| ()).unwrap()"),
        ("E0277", "scope.spawn(|| OnlySync(PhantomData));"),
        ("E0277", "let task = scope.spawn(|| ()).unwrap(); scope.spawn(|| task.join());"),
        ("E0277", "scope.spawn(|| { scope.spawn(|| ()); });"),
    ] {
        refused(&FIRMWARE, &[(error, &in_scope(body))]);
    }
}

#[test]
fn a_history_takes_only_values_that_may_be_copied_to_another_core() {
    let sound = "static H: History<&u8, 1> = History::new(); send::<Cursor<'static, &u8, 1>>();";
    assert_eq!(errors(&HOST, sound), "");
    refused(
        &HOST,
        &[
            ("choose DEPTH of 1 or more", "static H: History<u8, 0> = History::new();"),
            ("choose DEPTH of 1 or more", "let bytes = SharedHistory::<u8, 0>::BYTES;"),
            ("E0599", "History::<NotClone, 1>::new();"),
            ("E0277", "sync::<History<*const u8, 1>>();"),
            ("E0277", "send::<Cursor<'static, &Cell<u8>, 1>>();"),
            ("E0277", "send::<HistoryWriter<'static, &Cell<u8>, 1>>();"),
            ("E0505", "let h = History::<u8, 1>::new(); let c = h.cursor(); drop(h); drop(c);"),
            (
                "lifetime may not live long enough",
                "fn f<'s>(w: HistoryWriter<'s, &'static u8, 1>) -> HistoryWriter<'s, &'s u8, 1> { w }",
            ),
            // Padding would leak, and not all bits are a `bool`.
            (
                "E0277",
                "unsafe { SharedHistory::<(u8, u64), 1>::create(core::ptr::null_mut(), 0) };",
            ),
            ("E0277", "unsafe { SharedHistory::<bool, 1>::attach(core::ptr::null(), 0) };"),
        ],
    );
}
