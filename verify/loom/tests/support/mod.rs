//! Each model runs on a sound machine, and then on faulty ones, where it must fail.

use std::env;
use std::process::Command;
use std::sync::Arc;

use loom::cell::UnsafeCell;
use loom::thread::{self, JoinHandle};
use loom_machine::Fault::{self, *};
use loom_machine::Schedules;
use modelled::{LeftRight, ReadGuard};

/// How often loom may switch away from a thread that could have gone on.
const PREEMPTIONS: usize = 3;

/// A copy of the value, which is the number of its version. loom checks every access to it.
#[derive(Default)]
pub struct Watched(UnsafeCell<u64>);

// SAFETY: loom fails the model at any access that races.
unsafe impl Sync for Watched {}

impl Watched {
    fn get(&self) -> u64 {
        // SAFETY: as above.
        self.0.with(|value| unsafe { *value })
    }

    pub fn set(&mut self, new: u64) {
        // SAFETY: as above.
        self.0.with_mut(|value| unsafe { *value = new });
    }

    pub fn increment(&mut self) {
        self.set(self.get() + 1);
    }
}

impl Clone for Watched {
    fn clone(&self) -> Self {
        unreachable!("a fresh cell would hide the copy from loom")
    }

    fn clone_from(&mut self, source: &Self) {
        self.set(source.get());
    }
}

pub type Cell<const READERS: usize, J = (), const SPARES: usize = 0> =
    Arc<LeftRight<Watched, READERS, J, SPARES>>;

pub fn spawn<C: Clone + 'static>(cell: &C, work: impl FnOnce(C) + 'static) -> JoinHandle<()> {
    let cell = cell.clone();
    thread::spawn(move || work(cell))
}

pub fn join<const N: usize>(threads: [JoinHandle<()>; N]) {
    threads.into_iter().for_each(|thread| thread.join().unwrap());
}

pub fn checked<const SPARES: usize>(view: &ReadGuard<'_, Watched, SPARES>) -> u64 {
    assert_eq!(view.get(), ReadGuard::version(view), "not the data of its version");
    view.get()
}

pub fn publish<const READERS: usize, const SPARES: usize>(
    cell: &Cell<READERS, (), SPARES>,
    times: usize,
) {
    let mut writer = cell.writer().unwrap();
    (0..times).for_each(|_| writer.update(Watched::increment));
}

pub fn check(faults: &[Fault], model: fn()) {
    run(Schedules::Thorough, faults, model);
}

/// For a model of three threads on which [`check`] takes too long.
pub fn check_sparsely(faults: &[Fault], model: fn()) {
    run(Schedules::Sparse, faults, model);
}

/// A failing model may abort the process, so each faulty run is this test in a process of its own.
fn run(schedules: Schedules, faults: &[Fault], model: fn()) {
    const VARIABLE: &str = "MODEL_FAULT";
    let chosen = env::var(VARIABLE).ok().map(|index| faults[index.parse::<usize>().unwrap()]);
    chosen.into_iter().for_each(loom_machine::build_in);
    let mut builder = loom::model::Builder::new();
    builder.preemption_bound = Some(PREEMPTIONS);
    // From the environment, these would end a model early and let it pass.
    (builder.max_duration, builder.max_permutations) = (None, None);
    builder.check(move || {
        loom_machine::reset(schedules);
        model();
    });
    if chosen.is_some() {
        return;
    }
    let unnoticed = faults.iter().enumerate().filter_map(|(index, fault)| {
        let mut again = Command::new(env::current_exe().unwrap());
        again.args(["--exact", "--nocapture", std::thread::current().name().unwrap()]);
        let output =
            again.env(VARIABLE, index.to_string()).env("RUST_BACKTRACE", "0").output().unwrap();
        let errors = String::from_utf8_lossy(&output.stderr);
        let symptoms: &[&str] = match fault {
            SleepsWithoutChecking | SpinWatchesOneWord | NoSev | Skipped("ring") => &["deadlock"],
            Skipped("publish barrier" | "wake barrier" | "await barrier" | "ring barrier") => {
                &["deadlock", "a lost wake-up"]
            }
            _ => &[
                "Causality violation",
                "not the data of its version",
                "currently",
                "wake-up",
                "null pointer",
            ],
        };
        let is_noticed = symptoms.iter().any(|symptom| errors.contains(symptom));
        (!is_noticed).then(|| format!("{fault:?} went unnoticed:\n{errors}"))
    });
    let unnoticed: String = unnoticed.collect();
    assert!(unnoticed.is_empty(), "{unnoticed}");
}
