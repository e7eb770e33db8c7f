//! Regular keys must spread over a table as random ones do, which take 1.5 comparisons a hit.

use std::cell::Cell;
use std::fmt::Debug;
use std::hash::{Hash, Hasher};
use std::net::{Ipv4Addr, Ipv6Addr, SocketAddrV4};

use bare_left_right::Table;

/// In a table of 32 or fewer, chance alone takes a few sets of keys above this, under any hash.
const MOST_COMPARISONS: f64 = 2.5;

thread_local!(static COMPARISONS: Cell<usize> = const { Cell::new(0) });

#[derive(Clone)]
struct Counted<K>(K);

impl<K: Hash> Hash for Counted<K> {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.hash(state);
    }
}

impl<K: Eq> PartialEq for Counted<K> {
    fn eq(&self, other: &Self) -> bool {
        COMPARISONS.set(COMPARISONS.get() + 1);
        self.0 == other.0
    }
}

impl<K: Eq> Eq for Counted<K> {}

/// Fills `table` with `key(0)`, `key(1)` and so on, and looks each one up.
#[track_caller]
fn check_in<K: Clone + Debug + Eq + Hash, const CAPACITY: usize>(
    table: &Table<Counted<K>, (), CAPACITY, 1>,
    key: impl Fn(u64) -> K,
) {
    let keys = || (0..CAPACITY as u64).map(|n| Counted(key(n)));
    let mut writer = table.writer().unwrap();
    // Never published, so the table is empty again for the next keys.
    let mut batch = writer.batch();
    for key in keys() {
        assert!(matches!(batch.insert(key, ()), Ok(None)), "the keys must differ");
    }
    COMPARISONS.set(0);
    assert!(keys().all(|key| batch.contains_key(&key)));
    let mean = COMPARISONS.get() as f64 / CAPACITY as f64;
    assert!(
        (1.0..=MOST_COMPARISONS).contains(&mean),
        "{mean} comparisons a hit among {CAPACITY} keys: {:?}, {:?}, ... {:?}",
        key(1),
        key(2),
        key(CAPACITY as u64 - 1)
    );
}

/// For keys that differ up to `key(255)`.
#[track_caller]
fn check_small<K: Clone + Debug + Eq + Hash>(key: impl Fn(u64) -> K) {
    check_in::<K, 100>(&Table::new(), &key);
    check_in::<K, 256>(&Table::new(), &key);
}

/// For keys that differ up to `key(1023)`.
#[track_caller]
fn check<K: Clone + Debug + Eq + Hash>(key: impl Fn(u64) -> K) {
    check_in::<K, 61>(&Table::new(), &key);
    check_small(&key);
    check_in::<K, 1000>(&Table::new(), &key);
}

#[test]
fn consecutive_ids_seldom_share_a_bucket() {
    fn most_comparisons<const CAPACITY: usize>(first: u64) -> usize {
        let mut place = Box::<Table<Counted<u64>, (), CAPACITY, 1>>::new_uninit();
        let mut writer = Table::init_in_place(&mut place).writer().unwrap();
        let (mut batch, ids) = (writer.batch(), (first..).take(CAPACITY).map(Counted));
        assert!(batch.extend(ids.clone().map(|id| (id, ()))).is_ok());
        let comparisons = |id| {
            COMPARISONS.set(0);
            assert!(batch.contains_key(&id));
            COMPARISONS.get()
        };
        ids.map(comparisons).max().unwrap()
    }
    for most in [
        most_comparisons::<16>,
        most_comparisons::<100>,
        most_comparisons::<256>,
        most_comparisons::<1000>,
        most_comparisons::<4096>,
    ] {
        assert!(most(0) <= 2 && most(1) <= 3, "{} and {} comparisons", most(0), most(1));
        // A run that starts anywhere lies in two blocks of keys, each with its own offset.
        assert!((1..40).all(|run| most(run * 7919) <= 4));
    }
}

#[test]
fn small_strides() {
    for stride in 1..6000 {
        check_in::<_, 256>(&Table::new(), |n| (n * stride) as u32);
    }
}

#[test]
fn strides_that_defeat_a_multiplication() {
    let fibonacci = std::iter::successors(Some((1, 2)), |&(a, b)| Some((b, a + b)));
    let sparse = (0..54).step_by(3).flat_map(|a| (0..a).step_by(2).map(move |b| (1 << a, 1 << b)));
    let strides = (fibonacci.take(75).map(|(stride, _)| stride))
        .chain((0..17).map(|power| 10_u64.pow(power)))
        .chain(sparse.flat_map(|(a, b)| [a + b, a - b]));
    for stride in strides {
        check(|n| n * stride);
    }
    // These include the repeating patterns, such as 0x0101_0101_0101_0101.
    for divisor in (255..300).chain([641, 65_535, 65_537, u32::MAX.into()]) {
        check_small(|n| n * (u64::MAX / divisor));
    }
}

#[test]
fn shifts() {
    for shift in 0..=54 {
        check(|n| n << shift);
        check(|n| !(n << shift));
        check(|n| (n.cast_signed() - 512) << shift);
        check(|n| 0xffff_8000_0000_0000 ^ (n << shift));
    }
    (0..=118).for_each(|shift| check(|n| u128::from(n) << shift));
    (0..=6).for_each(|shift| check(|n| (n as u16) << shift));
    check_small(|n| n as u8);
    check_small(|n| n << 56);
}

#[test]
fn tuples() {
    for (a, b) in (0..=60).step_by(2).flat_map(|a| (0..=60).step_by(2).map(move |b| (a, b))) {
        check_in::<_, 256>(&Table::new(), |n| ((n / 16) << a, (n % 16) << b));
    }
    for side in [2, 4, 10, 32, 100] {
        check(|n| ((n / side) as u16, (n % side) as u8));
        check(|n| ((n % side) as u32, (n / side) as u32));
        check(|n| (7_u8, n / side, (n % side) as u16));
        check(|n| ((n % side) as u8, 0_u32, 0_u16, 0_u8, (n / side) as u16));
        check(|n| (n % side != 0).then_some(n as u32).ok_or(n as u16));
    }
    check_small(|n| <(u64, u64, u64, u64)>::from([n * 0x0101_0101_0101_0101; 4]));
    check(|n| (n, n));
    check(|n| (n, !n));
    check(|n| (n, n.wrapping_neg(), n, n));
    check(|n| std::array::from_fn::<_, 10, _>(|bit| n >> bit & 1 == 1));
}

#[test]
fn byte_arrays() {
    fn sweep<const LENGTH: usize>() {
        for (high, low) in (0..LENGTH).flat_map(|high| (0..high).map(move |low| (high, low))) {
            for shift in [0, 4] {
                check_in::<_, 256>(&Table::new(), |n| {
                    let mut key = [0_u8; LENGTH];
                    (key[high], key[low]) = (((n / 16) << shift) as u8, ((n % 16) << shift) as u8);
                    key
                });
            }
        }
    }
    sweep::<2>();
    sweep::<6>();
    sweep::<8>();
    sweep::<19>();
    for length in 1..=64 {
        check_small(|n| vec![n as u8; length]);
        check_small(|n| (0..length).map(|index| (n as usize + index) as u8).collect::<Vec<_>>());
        check_small(|n| vec![n as u16; length]);
    }
}

#[test]
fn strings() {
    for padding in (0..18).map(|length| "x".repeat(length)) {
        check(|n| format!("{padding}{n}"));
        check(|n| format!("{n:04x}{padding}"));
        check(|n| format!("bus{}/{padding}/sensor{}", n / 32, n % 32));
    }
    check(|n| format!("{n:b}"));
    check(|n| ((n / 32).to_string(), (n % 32).to_string()));
    check_small(|n| "a".repeat(n as usize));
}

#[test]
fn addresses() {
    for shift in 0..=22 {
        check(|n| Ipv4Addr::from(0xc0a8_0001 ^ ((n as u32) << shift)));
    }
    for shift in (0..=112).step_by(8) {
        check(|n| Ipv6Addr::from((0xfe80 << 112) ^ (u128::from(n) << shift)));
    }
    check(|n| SocketAddrV4::new(Ipv4Addr::new(10, 0, 0, (n / 8) as u8), 5000 + (n % 8) as u16));
}

#[test]
fn a_table_of_a_hundred_thousand() {
    static NUMBERS: Table<Counted<u64>, (), 100_000, 1> = Table::new();
    static HOSTS: Table<Counted<Ipv4Addr>, (), 100_000, 1> = Table::new();
    for stride in [1, 1000, 5473, 1 << 12, 1 << 16, 1 << 32, 1 << 47] {
        check_in(&NUMBERS, |n| n * stride);
    }
    check_in(&HOSTS, |n| Ipv4Addr::from(0x0a00_0000 + n as u32));
}
