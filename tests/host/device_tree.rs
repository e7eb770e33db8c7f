//! The boot stub's reader of device trees, compiled for the host.

#[expect(unused_imports, dead_code, reason = "the stub uses the rest")]
#[path = "../../boot/src/board/device_tree/mod.rs"]
mod device_tree;

use std::io::Write;
use std::process::Stdio;

use proptest::prelude::{Rng, RngExt};
use proptest::test_runner::{RngAlgorithm, TestRng};

use self::device_tree::{Conduit, Cpu, Damage, Method, Psci, Tree, Unusable};

const BOARD: &str = r#"
    /memreserve/ 0x1000 0x2000;
    / {
        #address-cells = <2>; #size-cells = <2>;
        a-property-whose-name-is-longer-than-31-characters;
        a-node-whose-name-is-longer-than-31-characters { cpus { cpu@9 { reg = <9>; }; }; };
        cpus {
            #address-cells = <2>; #size-cells = <0>;
            cpu-map { cluster0 { core0 { }; }; };
            cpu@100 { reg = <0 0x100>; enable-method = "psci"; l2-cache { reg = <0 7>; }; };
            big@1 { device_type = "cpu"; reg = <1 0>; enable-method = "psci"; status = "disabled"; };
            cpu@2 { reg = <0 2>; enable-method = "spin-table"; cpu-release-addr = <1 0xfff8>; };
            cpu@3 { reg = <0 3>; enable-method = "psci"; status = "fail-fuse"; };
            cache@4 { device_type = "cache"; reg = <0 4>; };
        };
        chosen {
            linux,initrd-start = <0x5000>; linux,initrd-end = <0 0x6000>;
            linux,elfcorehdr = <0 0x7000 0 0x10>;
        };
        psci { compatible = "arm,psci-1.0"; method = "hvc"; status = "disabled"; };
        firmware { power { compatible = "vendor,psci", "arm,psci-0.2"; method = "smc"; }; };
        memory@80000000 { device_type = "memory"; reg = <0 0x80000000 0 0x1000>, <1 0 1 0>; };
        memory@80001000 { device_type = "memory"; reg = <0 0x80001000 0 0x1000>; };
        memory@80002000 { device_type = "memory"; reg = <0 0x80002000 0 1>; status = "disabled"; };
        reserved-memory {
            #address-cells = <2>; #size-cells = <1>;
            tee { reg = <1 0 0x100>, <1 0x1000 0x100>; no-map; };
            log { reg = <1 0x2000 0x100>; };
            off { reg = <1 0x3000 0x100>; no-map; status = "disabled"; };
            placed-by-the-kernel { size = <0x100>; no-map; };
        };
    };"#;

fn compile(source: &str) -> Vec<u8> {
    let mut dtc = tools::command("dtc");
    dtc.args(["-q", "-O", "dtb"]).stdin(Stdio::piped()).stdout(Stdio::piped());
    let mut dtc = dtc.spawn().expect("`./dev test` installs dtc");
    write!(dtc.stdin.take().unwrap(), "/dts-v1/; {source}").unwrap();
    let output = dtc.wait_with_output().unwrap();
    assert!(output.status.success(), "{source}");
    output.stdout
}

fn tree(source: &str) -> Tree<'static> {
    Tree::new(compile(source).leak()).unwrap()
}

#[test]
fn cpus_are_found_by_type_or_name_unless_they_have_failed() {
    let cpu = |mpidr, is_disabled, method| Ok(Cpu { mpidr, is_disabled, method: Ok(method) });
    assert_eq!(
        tree(BOARD).cpus().collect::<Vec<_>>(),
        [
            cpu(0x100, false, Method::Psci),
            cpu(1 << 32, true, Method::Psci),
            cpu(2, false, Method::SpinTable(0x1_0000_fff8)),
        ]
    );
}

#[test]
fn a_cpu_that_cannot_be_started_gives_the_cause() {
    let table = r#"reg = <1>; enable-method = "spin-table";"#;
    for (properties, cause) in [
        ("", Unusable::NoMpidr(b"cpu@1")),
        ("reg = <0x80000001>;", Unusable::NoMpidr(b"cpu@1")),
        ("reg = <1>;", Unusable::NoMethod),
        (r#"reg = <1>; enable-method = "acme,smp";"#, Unusable::UnknownMethod(b"acme,smp")),
        (table, Unusable::NoReleaseAddress),
        (&format!("{table} cpu-release-addr = <8>;"), Unusable::NoReleaseAddress),
        (&format!("{table} cpu-release-addr = <0 0>;"), Unusable::ReleaseAddressIsZero),
    ] {
        let tree = tree(&format!("/ {{ cpus {{ cpu@1 {{ {properties} }}; }}; }};"));
        assert_eq!(tree.cpus().next().unwrap().and_then(|cpu| cpu.method), Err(cause));
    }
}

#[test]
fn psci_is_found_by_compatible_and_status() {
    assert_eq!(tree(BOARD).psci(), Ok(Psci { conduit: Conduit::Smc, cpu_on: 0xc400_0003 }));
    let old = r#"compatible = "arm,psci"; method = "hvc";"#;
    for (properties, psci) in [
        (r#"method = "hvc";"#, Err(Unusable::NoPsci)),
        (&format!(r#"{old} status = "disabled";"#), Err(Unusable::PsciDisabled)),
        (r#"compatible = "arm,psci-1.0"; method = "svc";"#, Err(Unusable::NoConduit)),
        (old, Err(Unusable::NoCpuOn)),
        (&format!("{old} cpu_on = <7>;"), Ok(Psci { conduit: Conduit::Hvc, cpu_on: 7 })),
    ] {
        assert_eq!(tree(&format!("/ {{ psci {{ {properties} }}; }};")).psci(), psci);
    }
}

#[test]
fn reserved_ranges_are_listed() {
    let found = tree(BOARD).reserved().map(|found| (found.name, found.range, found.no_map));
    assert_eq!(
        found.collect::<Vec<_>>(),
        [
            (&b"/memreserve/"[..], 0x1000..0x3000, false),
            (b"tee", 0x1_0000_0000..0x1_0000_0100, true),
            (b"tee", 0x1_0000_1000..0x1_0000_1100, true),
            (b"log", 0x1_0000_2000..0x1_0000_2100, false),
            (b"elfcorehdr", 0x7000..0x7010, false),
            (b"initrd", 0x5000..0x6000, false),
        ]
    );
}

#[test]
fn memory_is_absent_only_outside_every_bank() {
    let board = tree(BOARD);
    assert_eq!(board.first_absent(0x8000_0000..0x8000_2000), None);
    assert_eq!(board.first_absent(0x8000_0000..0x8000_2001), Some(0x8000_2000));
    assert_eq!(board.first_absent(0x1_8000_0000..0x2_0000_0000), None);
    let unfilled = tree(r#"/ { memory { device_type = "memory"; reg = <0x1000 0>; }; };"#);
    assert_eq!(unfilled.first_absent(0..0x2000), None);
}

#[test]
fn usable_memory_replaces_or_limits_the_banks() {
    const END: u64 = u64::MAX;
    let (bank, range) =
        (r#"device_type = "memory"; reg = <10 10 20 10>;"#, "linux,usable-memory-range");
    for (memory, chosen, gaps) in [
        (bank, String::new(), &[0..10, 30..END][..]),
        (&format!("{bank} linux,usable-memory = <12 3>;"), String::new(), &[0..12, 15..END]),
        (bank, format!("{range} = <15 100>;"), &[0..15, 30..END]),
        (bank, format!("{range} = <15 3 2 2>;"), &[0..2, 4..15, 18..END]),
        (bank, format!("{range} = <50 5 2 2>;"), &[0..2, 4..END]),
        ("", format!("{range} = <15 3>;"), &[0..15, 18..END]),
    ] {
        let tree = tree(&format!("/ {{ memory {{ {memory} }}; chosen {{ {chosen} }}; }};"));
        assert_eq!(tree.gaps().collect::<Vec<_>>(), gaps, "{memory} {chosen}");
    }
}

/// Asks all that the stub asks. The reader has no `unsafe`, so a read outside `bytes` would panic.
fn read_all(bytes: &[u8]) -> Result<(), Damage> {
    let tree = Tree::new(bytes)?;
    let causes = tree.cpus().filter_map(|cpu| cpu.and_then(|cpu| cpu.method).err());
    causes.chain(tree.psci().err()).for_each(|cause| assert!(cause.to_string().is_ascii()));
    assert!(tree.reserved().take(bytes.len()).count() < bytes.len());
    tree.first_absent(0x8000_0000..u64::MAX);
    Ok(())
}

fn with_word(bytes: &[u8], index: usize, word: u32) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    bytes.as_chunks_mut().0[index] = word.to_be_bytes();
    bytes
}

#[test]
fn a_tree_that_is_cut_anywhere_is_damaged() {
    let whole = compile(BOARD);
    let structure_size = u32::from_be_bytes(whole.as_chunks().0[9]);
    for size in 0..whole.len() {
        assert_eq!(read_all(&whole[..size]), Err(Damage::CutShort));
        assert!(read_all(&with_word(&whole, 1, size as u32)).is_err(), "{size}");
    }
    for size in 0..structure_size {
        assert!(matches!(read_all(&with_word(&whole, 9, size)), Err(Damage::Structure(_))));
    }
}

#[test]
fn a_damaged_header_gives_the_cause() {
    let whole = compile(BOARD);
    for (index, word, damage) in [
        (0, 0, Damage::Magic),
        (1, 3 << 20, Damage::TooLarge),
        (2, u32::MAX, Damage::Block("structure")),
        (3, u32::MAX, Damage::Block("strings")),
        (4, whole.len() as u32 - 8, Damage::Block("reservation")),
        (6, 18, Damage::Version(18)),
        (8, 0, Damage::Structure(8)),
    ] {
        assert_eq!(read_all(&with_word(&whole, index, word)), Err(damage));
    }
}

#[test]
fn no_corruption_makes_the_reader_panic_or_hang() {
    const ROUNDS: usize = 20_000;
    let whole = compile(BOARD);
    let mut random = TestRng::from_seed(RngAlgorithm::XorShift, b"a seed, 16 bytes");
    let mut refused = 0;
    for _ in 0..ROUNDS {
        let mut bytes = whole.clone();
        for _ in 0..random.random_range(1..4) {
            let words = bytes.as_chunks_mut().0;
            let word = &mut words[random.random_range(0..whole.len() / 4)];
            // Tokens, small sizes and huge ones get further than noise does.
            let choices = [
                random.random_range(0..10),
                random.random_range(0..2 * whole.len() as u32),
                u32::MAX - random.random_range(0..16),
                u32::from_be_bytes(*word) ^ 1 << random.random_range(0..32),
                random.next_u32(),
            ];
            *word = choices[random.random_range(0..choices.len())].to_be_bytes();
        }
        refused += usize::from(read_all(&bytes).is_err());
    }
    // Both the check and the code behind it must have had their share.
    assert!((ROUNDS / 4..ROUNDS * 3 / 4).contains(&refused), "{refused} were refused");
}

#[test]
fn deep_nesting_needs_no_stack() {
    const DEPTH: usize = 100_000;
    let structure = [[1, 0].repeat(DEPTH), [2].repeat(DEPTH), vec![9]].concat();
    let size = 4 * structure.len() as u32;
    let header = [0xd00d_feed, 56 + size, 56, 56 + size, 40, 17, 16, 0, 0, size, 0, 0, 0, 0];
    let bytes: Vec<_> =
        header.iter().chain(&structure).flat_map(|word| word.to_be_bytes()).collect();
    assert_eq!(read_all(&bytes), Ok(()));
}
