//! Runs the classic litmus tests on two cores, and shows what this machine does beside what Arm's
//! model allows. Build it with `--release`, and run it on a new board before you trust the board.
//!
//! It fails only if a sequence that the library relies on gives an outcome that is forbidden.

#![no_std]
#![no_main]

use core::arch::asm;
use core::fmt::{self, Display, Formatter};
use core::hint::black_box;
use core::sync::atomic::AtomicU64;
use core::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use core::time::Duration;

use bare_left_right_boot::{entry, println, runner_options, scope, timeout};

use self::Access::{Load, Store};

runner_options!("--cores 2");

const TIME_FOR_EACH: Duration = Duration::from_millis(200);

#[repr(align(128))]
struct Line(AtomicU64);

static X: Line = Line(AtomicU64::new(0));
static Y: Line = Line(AtomicU64::new(0));
/// The round that core 0 has begun, and the one that the other core has finished.
static BEGUN: Line = Line(AtomicU64::new(0));
static FINISHED: Line = Line(AtomicU64::new(0));
const STOP: u64 = u64::MAX;

/// How accesses are written: as `stlr` and `ldar` or plain, with `dmb ish` between them or not.
struct Form<const ORDERED: bool, const BARRIER: bool>;

impl<const ORDERED: bool, const BARRIER: bool> Form<ORDERED, BARRIER> {
    const NAME: &str =
        [["plain", "dmb"], ["stlr/ldar", "stlr/dmb/ldar"]][ORDERED as usize][BARRIER as usize];

    #[inline(always)]
    fn access(access: Access) -> u64 {
        let mut value = 0;
        // SAFETY: each is an atomic access to a static atomic.
        unsafe {
            match (access, ORDERED) {
                (Store(word, new), false) => {
                    asm!("str {}, [{}]", in(reg) new, in(reg) word.0.as_ptr())
                }
                (Store(word, new), true) => {
                    asm!("stlr {}, [{}]", in(reg) new, in(reg) word.0.as_ptr())
                }
                (Load(word), false) => {
                    asm!("ldr {}, [{}]", out(reg) value, in(reg) word.0.as_ptr())
                }
                (Load(word), true) => {
                    asm!("ldar {}, [{}]", out(reg) value, in(reg) word.0.as_ptr())
                }
            }
        }
        value
    }

    /// One core's part of a test. Returns what each access loaded.
    #[inline(always)]
    fn both(first: Access, second: Access) -> [u64; 2] {
        let first = Self::access(first);
        if BARRIER {
            // SAFETY: a barrier changes no state.
            unsafe { asm!("dmb ish") };
        }
        [first, Self::access(second)]
    }

    /// Runs the six tests, and returns how many broke a promise that the library needs.
    fn run_all() -> usize {
        let final_value = |word: &Line| word.0.load(Relaxed);
        // The library orders a store before a load only with a barrier, and all else without.
        #[rustfmt::skip]
        let broken = [
            Self::report("MP", ORDERED, (1, 0), run(
                || Self::both(Store(&X, 1), Store(&Y, 1)),
                || Self::both(Load(&Y), Load(&X)),
                |_, b| (b[0], b[1]))),
            Self::report("S", ORDERED, (1, 2), run(
                || Self::both(Store(&X, 2), Store(&Y, 1)),
                || Self::both(Load(&Y), Store(&X, 1)),
                |_, b| (b[0], final_value(&X)))),
            Self::report("SB", BARRIER, (0, 0), run(
                || Self::both(Store(&X, 1), Load(&Y)),
                || Self::both(Store(&Y, 1), Load(&X)),
                |a, b| (a[1], b[1]))),
            Self::report("LB", ORDERED, (1, 1), run(
                || Self::both(Load(&X), Store(&Y, 1)),
                || Self::both(Load(&Y), Store(&X, 1)),
                |a, b| (a[0], b[0]))),
            Self::report("2+2W", false, (2, 2), run(
                || Self::both(Store(&X, 2), Store(&Y, 1)),
                || Self::both(Store(&Y, 2), Store(&X, 1)),
                |_, _| (final_value(&X), final_value(&Y)))),
            Self::report("CO2", true, (2, 1), run(
                || Self::both(Store(&X, 1), Load(&X)),
                || Self::both(Store(&X, 2), Load(&X)),
                |a, b| (a[1], b[1]))),
        ];
        broken.into_iter().map(usize::from).sum()
    }

    fn report(name: &str, is_relied_on: bool, weak: (usize, usize), counts: Counts) -> bool {
        let is_allowed = !ORDERED && !BARRIER && name != "CO2";
        let seen = counts.0[weak.0][weak.1];
        let deviates = seen > 0 && !is_allowed;
        let model = if is_allowed { "allowed" } else { "forbidden" };
        println!("{name:<6}{:<15}{model:<11}{},{}: {seen:<9}{counts}", Self::NAME, weak.0, weak.1);
        if deviates {
            let effect = if is_relied_on {
                "THE LIBRARY RELIES ON THIS"
            } else {
                "the library does not rely on this"
            };
            println!("      ^ this platform deviates from the architecture; {effect}");
        }
        deviates && is_relied_on
    }
}

#[derive(Clone, Copy)]
enum Access {
    Store(&'static Line, u64),
    Load(&'static Line),
}

/// How often each pair of values was observed.
struct Counts([[u32; 3]; 3]);

impl Display for Counts {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        for (first, row) in self.0.iter().enumerate() {
            for (second, count) in row.iter().enumerate().filter(|&(_, &count)| count > 0) {
                write!(f, "  {first},{second}: {count}")?;
            }
        }
        Ok(())
    }
}

fn run(
    here: impl Fn() -> [u64; 2],
    there: impl Fn() -> [u64; 2] + Send,
    observe: impl Fn([u64; 2], [u64; 2]) -> (u64, u64),
) -> Counts {
    let mut counts = Counts([[0; 3]; 3]);
    BEGUN.0.store(0, Relaxed);
    FINISHED.0.store(0, Relaxed);
    scope(|scope| {
        scope.spawn(move || follow(there)).expect("this example needs 2 cores");
        let expired = timeout(TIME_FOR_EACH);
        for round in (1..).take_while(|round| round % 64 != 0 || !expired()) {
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
            counts.0[first as usize][second as usize] += 1;
        }
        BEGUN.0.store(STOP, Release);
    });
    counts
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

entry!(main);

fn main() -> Result<(), &'static str> {
    println!("test  form           Arm        weak outcome    all outcomes");
    let broken = Form::<false, false>::run_all()
        + Form::<false, true>::run_all()
        + Form::<true, false>::run_all()
        + Form::<true, true>::run_all();
    if broken > 0 { Err("this platform breaks an ordering that the library needs") } else { Ok(()) }
}
