//! Cores and tasks that wait on a bell. A core really sleeps here, so a lost wake-up is a deadlock.

#[allow(dead_code, reason = "the rest is for cells")]
mod support;
#[allow(dead_code, reason = "the rest is for cells")]
#[path = "support/task.rs"]
mod task;

use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use loom::future::block_on;
use loom_machine::AtomicU64;
use loom_machine::Fault::*;
use modelled::Bell;

use self::support::{check, check_sparsely, join, spawn};
use self::task::Task;

/// Each source's news is relaxed, so that all the ordering is the bell's.
struct Sources {
    bell: Bell<2>,
    news: [AtomicU64; 2],
}

impl Sources {
    fn new() -> Arc<Self> {
        Arc::new(Self { bell: Bell::new(), news: [const { AtomicU64::new(0) }; 2] })
    }

    fn announce(&self, source: usize) {
        self.news[source].store(1, Relaxed);
        self.bell.ring();
    }

    fn has_news(&self, source: usize) -> bool {
        self.news[source].load(Relaxed) != 0
    }
}

#[test]
fn a_sleeping_core_is_woken() {
    check(&[Skipped("ring"), SleepsWithoutChecking], || {
        let sources = Sources::new();
        let ringer = spawn(&sources, |sources| sources.announce(0));
        sources.bell.wait(|| sources.has_news(0));
        join([ringer]);
    });
}

#[test]
fn a_condition_may_use_the_exclusive_monitor() {
    check(&[Skipped("ring"), SleepsWithoutChecking], || {
        let sources = Sources::new();
        let ringer = spawn(&sources, |sources| sources.announce(0));
        sources.bell.wait(|| {
            let has_news = sources.has_news(0);
            loom_machine::monitor(&sources.news[1]);
            has_news
        });
        join([ringer]);
    });
}

#[test]
fn a_core_hears_two_ringers() {
    check_sparsely(&[Skipped("ring")], || {
        let sources = Sources::new();
        let ringers = [0, 1].map(|source| spawn(&sources, move |sources| sources.announce(source)));
        sources.bell.wait(|| sources.has_news(0) && sources.has_news(1));
        join(ringers);
    });
}

/// After the ring, the core that waits for later news puts a token back. The other must not take
/// that for its own.
#[test]
fn one_waiter_does_not_hide_a_ring_from_another() {
    check_sparsely(&[Skipped("ring")], || {
        let sources = Sources::new();
        let other = spawn(&sources, |sources| {
            sources.announce(0);
            sources.bell.wait(|| sources.has_news(1));
        });
        sources.bell.wait(|| sources.has_news(0));
        sources.announce(1);
        join([other]);
    });
}

#[test]
fn a_task_is_woken_once_by_two_ringers() {
    check(&[Unchecked("take waker")], || {
        let (sources, task) = (Sources::new(), Task::new());
        let mut wait = pin!(sources.bell.wait_async(|| sources.has_news(0)));
        assert!(task.must_wait(&mut wait));
        let ringer = spawn(&sources, |sources| sources.announce(1));
        sources.announce(0);
        join([ringer]);
        task.assert_woken_once_if(true);
    });
}

#[test]
fn a_task_hears_two_ringers() {
    check_sparsely(&[Skipped("ring barrier"), Skipped("await barrier")], || {
        let sources = Sources::new();
        let ringers = [0, 1].map(|source| spawn(&sources, move |sources| sources.announce(source)));
        block_on(sources.bell.wait_async(|| sources.has_news(0) && sources.has_news(1))).unwrap();
        join(ringers);
    });
}

#[test]
fn two_tasks_both_find_a_slot_and_are_woken() {
    check_sparsely(&[Skipped("ring barrier"), Skipped("await barrier")], || {
        let sources = Sources::new();
        let wait = |sources: Arc<Sources>| {
            block_on(sources.bell.wait_async(|| sources.has_news(0))).unwrap()
        };
        let tasks = [(); 2].map(|()| spawn(&sources, wait));
        sources.announce(0);
        join(tasks);
    });
}
