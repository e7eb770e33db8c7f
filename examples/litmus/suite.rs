//! The classic litmus tests, and the answers of Arm's model. The `litmus` example runs them on bare
//! metal, and `./dev stress` under an operating system.

use core::arch::asm;
use core::fmt::{self, Display, Formatter};
use core::hint::black_box;
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// The headings for a [`Row`].
pub const HEADINGS: &str = "test  form           Arm        weak outcome    all outcomes";
pub const TESTS: usize = 26;

/// What the tests need from the system under them.
pub trait Platform {
    /// Runs `there` on another core while `here` runs on this one, and waits for both.
    fn on_two_cores(&self, here: impl FnOnce(), there: impl FnOnce() + Send);

    /// Starts the clock for one test. The closure says whether its time is up.
    fn start_timer(&self) -> impl FnMut() -> bool;

    /// Is called as each test ends.
    fn show(&self, row: &Row);
}

/// What one test showed.
pub struct Row {
    pub test: &'static str,
    pub form: &'static str,
    /// The outcome that no interleaving of the two cores' instructions gives.
    weak: (usize, usize),
    /// Whether Arm's model allows the weak outcome.
    pub is_allowed: bool,
    /// Whether the library needs the weak outcome never to happen.
    is_relied_on: bool,
    /// How often each pair of values was observed.
    pub counts: [[u64; 3]; 3],
}

impl Row {
    pub fn weak_outcomes(&self) -> u64 {
        self.counts[self.weak.0][self.weak.1]
    }

    pub fn breaks_the_library(&self) -> bool {
        self.is_relied_on && self.weak_outcomes() > 0
    }
}

impl Display for Row {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (Self { test, form, weak, .. }, seen) = (self, self.weak_outcomes());
        let model = if self.is_allowed { "allowed" } else { "forbidden" };
        write!(f, "{test:<6}{form:<15}{model:<11}{},{}: {seen:<9}", weak.0, weak.1)?;
        for (first, row) in self.counts.iter().enumerate() {
            for (second, count) in row.iter().enumerate().filter(|&(_, &count)| count > 0) {
                write!(f, "  {first},{second}: {count}")?;
            }
        }
        if seen > 0 && !self.is_allowed {
            let effect = if self.is_relied_on {
                "THE LIBRARY RELIES ON THIS"
            } else {
                "the library does not rely on this"
            };
            write!(f, "\n      ^ this platform deviates from the architecture; {effect}")?;
        }
        Ok(())
    }
}

#[repr(align(128))]
struct Line(AtomicU64);

static X: Line = Line(AtomicU64::new(0));
static Y: Line = Line(AtomicU64::new(0));
/// The round that the first core has begun, and the one that the other core has finished.
static BEGUN: Line = Line(AtomicU64::new(0));
static FINISHED: Line = Line(AtomicU64::new(0));
const STOP: u64 = u64::MAX;

#[derive(Clone, Copy)]
enum Access {
    Store(&'static Line, u64),
    Load(&'static Line),
}

use Access::{Load, Store};

impl Access {
    /// Returns what it loaded, or 0.
    #[inline(always)]
    fn make(self, ordered: bool) -> u64 {
        let (Store(word, _) | Load(word)) = self;
        let (word, mut value) = (word.0.as_ptr(), 0);
        // SAFETY: each is an atomic access to a static atomic.
        unsafe {
            match (self, ordered) {
                (Store(_, new), false) => asm!("str {}, [{}]", in(reg) new, in(reg) word),
                (Store(_, new), true) => asm!("stlr {}, [{}]", in(reg) new, in(reg) word),
                (Load(_), false) => asm!("ldr {}, [{}]", out(reg) value, in(reg) word),
                (Load(_), true) => asm!("ldar {}, [{}]", out(reg) value, in(reg) word),
            }
        }
        value
    }
}

/// The ways to write a core's two accesses, by their place in [`FORMS`].
const PLAIN: usize = 0;
const DMB: usize = 1;
const ORDERED: usize = 2;
const ORDERED_DMB: usize = 3;
/// The second access is made twice, as a cell's reader loads the version.
const LOADS_TWICE: usize = 4;
/// `dmb ishst` after a store and `dmb ishld` after a load, as in a history.
const ONE_WAY_DMB: usize = 5;
const FORMS: [&str; 6] =
    ["plain", "dmb", "stlr/ldar", "stlr/dmb/ldar", "stlr/ldar/ldar", "ishst/ishld"];

/// One core's part of a test. Returns what each access loaded.
#[inline(always)]
fn both<const FORM: usize>(first: Access, second: Access) -> [u64; 2] {
    let ordered = matches!(FORM, ORDERED | ORDERED_DMB | LOADS_TWICE);
    let loaded = first.make(ordered);
    // SAFETY: a barrier changes no state.
    unsafe {
        match (FORM, first) {
            (DMB | ORDERED_DMB, _) => asm!("dmb ish"),
            (ONE_WAY_DMB, Store(..)) => asm!("dmb ishst"),
            (ONE_WAY_DMB, Load(_)) => asm!("dmb ishld"),
            (LOADS_TWICE, _) => _ = second.make(ordered),
            _ => {}
        }
    }
    [loaded, second.make(ordered)]
}

/// Runs every test. Only one call may be under way at a time.
pub fn run_all(platform: &impl Platform) -> [Row; TESTS] {
    let mut rows = (six_tests::<PLAIN>(platform).into_iter())
        .chain(six_tests::<DMB>(platform))
        .chain(six_tests::<ORDERED>(platform))
        .chain(six_tests::<ORDERED_DMB>(platform))
        .chain([
            store_buffering::<LOADS_TWICE>(platform),
            message_passing::<ONE_WAY_DMB>(platform),
        ]);
    core::array::from_fn(|_| rows.next().expect("`TESTS` counts the rows"))
}

#[rustfmt::skip]
fn message_passing<const FORM: usize>(platform: &impl Platform) -> Row {
    run::<FORM>(platform, "MP", matches!(FORM, ORDERED | ORDERED_DMB | ONE_WAY_DMB), (1, 0),
        || both::<FORM>(Store(&X, 1), Store(&Y, 1)),
        || both::<FORM>(Load(&Y), Load(&X)),
        |_, b| (b[0], b[1]))
}

/// Arm orders `stlr` before `ldar`, but QEMU on an x86 host does not. So the library always puts a
/// barrier or a second `ldar` between them.
#[rustfmt::skip]
fn store_buffering<const FORM: usize>(platform: &impl Platform) -> Row {
    run::<FORM>(platform, "SB", matches!(FORM, DMB | ORDERED_DMB | LOADS_TWICE), (0, 0),
        || both::<FORM>(Store(&X, 1), Load(&Y)),
        || both::<FORM>(Store(&Y, 1), Load(&X)),
        |a, b| (a[1], b[1]))
}

#[rustfmt::skip]
fn six_tests<const FORM: usize>(platform: &impl Platform) -> [Row; 6] {
    let final_value = |word: &Line| word.0.load(Relaxed);
    let ordered = matches!(FORM, ORDERED | ORDERED_DMB);
    [
        message_passing::<FORM>(platform),
        run::<FORM>(platform, "S", ordered, (1, 2),
            || both::<FORM>(Store(&X, 2), Store(&Y, 1)),
            || both::<FORM>(Load(&Y), Store(&X, 1)),
            |_, b| (b[0], final_value(&X))),
        store_buffering::<FORM>(platform),
        run::<FORM>(platform, "LB", ordered, (1, 1),
            || both::<FORM>(Load(&X), Store(&Y, 1)),
            || both::<FORM>(Load(&Y), Store(&X, 1)),
            |a, b| (a[0], b[0])),
        run::<FORM>(platform, "2+2W", false, (2, 2),
            || both::<FORM>(Store(&X, 2), Store(&Y, 1)),
            || both::<FORM>(Store(&Y, 2), Store(&X, 1)),
            |_, _| (final_value(&X), final_value(&Y))),
        run::<FORM>(platform, "CO2", true, (2, 1),
            || both::<FORM>(Store(&X, 1), Load(&X)),
            || both::<FORM>(Store(&X, 2), Load(&X)),
            |a, b| (a[1], b[1])),
    ]
}

fn run<const FORM: usize>(
    platform: &impl Platform,
    test: &'static str,
    is_relied_on: bool,
    weak: (usize, usize),
    here: impl Fn() -> [u64; 2],
    there: impl Fn() -> [u64; 2] + Send,
    observe: impl Fn([u64; 2], [u64; 2]) -> (u64, u64),
) -> Row {
    let mut counts = [[0; 3]; 3];
    BEGUN.0.store(0, Relaxed);
    FINISHED.0.store(0, Relaxed);
    let lead = || {
        let mut expired = platform.start_timer();
        for round in (1..).take_while(|round| round % 8 != 0 || !expired()) {
            X.0.store(0, Relaxed);
            Y.0.store(0, Relaxed);
            BEGUN.0.store(round, Release);
            // A changing delay, so that in some rounds the two cores start together.
            (0..round % 251).for_each(|step| _ = black_box(step));
            let ours = here();
            let theirs = loop {
                let report = FINISHED.0.load(Acquire);
                if report >> 4 == round {
                    break [report >> 2 & 3, report & 3];
                }
            };
            let (first, second) = observe(ours, theirs);
            counts[first as usize][second as usize] += 1;
        }
        BEGUN.0.store(STOP, Release);
    };
    platform.on_two_cores(lead, move || follow(there));
    // Accesses to one word are in order whatever their form.
    let is_allowed = FORM == PLAIN && test != "CO2";
    let row = Row { test, form: FORMS[FORM], weak, is_allowed, is_relied_on, counts };
    platform.show(&row);
    row
}

fn follow(part: impl Fn() -> [u64; 2]) {
    for round in 1.. {
        #[allow(clippy::missing_spin_loop, reason = "the hint would make this core start late")]
        while BEGUN.0.load(Acquire) < round {}
        let [first, second] = part();
        if BEGUN.0.load(Relaxed) == STOP {
            return;
        }
        FINISHED.0.store(round << 4 | first << 2 | second, Release);
    }
}
