//! Threads that wake each other, each just as the other is going to sleep.
//!
//! A task is polled only when it is woken, so a lost wake-up is a hang. A `wfe` is different: an
//! operating system's timer ends it soon in any case. There, lost wake-ups show only in the time
//! for a round, which then nears the period of the timer's event stream: 100 µs on Linux.

use std::hint::spin_loop;
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::task::{Context, Poll, Wake, Waker};
use std::time::{Duration, Instant};

use bare_left_right::{Bell, Cursor, History, LeftRight};

use crate::race::{Check, Flag, MIN_MEETINGS, Outcome, on_threads, threads};

pub const CHECKS: &[Check] = &[
    ("two copies: wake from wfe", sleeping_readers::<0>),
    ("two copies: wake a task", awaiting_readers::<0>),
    ("spares: wake from wfe", sleeping_readers::<1>),
    ("spares: wake a task", awaiting_readers::<1>),
    ("bell: wake from wfe", sleeping_on_a_bell),
    ("bell: wake a task", awaiting_a_bell),
    ("queued writers", queued_writers),
];

#[derive(Default)]
struct Woken(AtomicBool);

impl Wake for Woken {
    fn wake(self: Arc<Self>) {
        self.0.store(true, Release);
    }
}

/// An executor for one task. It spins, because parking the thread would be too slow for a race.
#[derive(Default)]
struct Executor(Arc<Woken>);

impl Executor {
    fn block_on<R>(&self, future: impl Future<Output = R>) -> R {
        let (waker, mut future) = (Waker::from(self.0.clone()), pin!(future));
        loop {
            if let Poll::Ready(result) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
                return result;
            }
            while !self.0.0.swap(false, Acquire) {
                spin_loop();
            }
        }
    }
}

/// Two threads send each other the number of the round. `ends` gives each, by its number, a way to
/// send to the other and a way to wait for the other's message in a round.
fn ping_pong<S: FnMut(u64), W: FnMut(u64) -> u64>(
    time: Duration,
    ends: impl Fn(usize) -> (S, W) + Sync,
) -> Outcome {
    const STOP: u64 = u64::MAX;
    let play = |side, time_is_up: &Flag| {
        let (mut send, mut wait) = ends(side);
        let (mut rounds, mut wrong) = (0, 0);
        loop {
            let round = rounds + 1;
            if side == 0 {
                send(if rounds >= MIN_MEETINGS && time_is_up.is_set() { STOP } else { round });
            }
            let message = wait(round);
            if side == 1 {
                send(message);
            }
            if message == STOP {
                return (rounds, wrong);
            }
            wrong += u64::from(message != round);
            rounds = round;
        }
    };
    let start = Instant::now();
    let results = on_threads(2, time, play);
    let (rounds, wrong) = (results[0].0, results[0].1 + results[1].1);
    let mean = start.elapsed().div_f64(rounds as f64);
    Outcome { passed: wrong == 0, counts: format!("{rounds} rounds of {mean:.1?}: {wrong} wrong") }
}

fn sleeping_readers<const SPARES: usize>(time: Duration) -> Outcome {
    let cells = [(); 2].map(|()| LeftRight::<u64, 1, (), SPARES>::new(0));
    ping_pong(time, |side| {
        let mut writer = cells[1 - side].lock_writer();
        let mut reader = cells[side].reader().expect("it is the only reader");
        let wait = move |round| {
            reader.wait_for_newer(round - 1);
            *reader.read()
        };
        (move |message| writer.replace(message), wait)
    })
}

fn awaiting_readers<const SPARES: usize>(time: Duration) -> Outcome {
    let cells = [(); 2].map(|()| LeftRight::<u64, 1, (), SPARES>::new(0));
    ping_pong(time, |side| {
        let mut writer = cells[1 - side].lock_writer();
        let mut changes = cells[side].reader().expect("it is the only reader").follow();
        let executor = Executor::default();
        let wait = move |_| *executor.block_on(changes.changed());
        (move |message| writer.replace(message), wait)
    })
}

/// `waiter` makes a thread's way to wait on a bell until a cursor has a value.
fn through_bells<W: FnMut(&Bell, &Cursor<'_, u64, 1>)>(
    time: Duration,
    waiter: impl Fn() -> W + Sync,
) -> Outcome {
    let inboxes = [(); 2].map(|()| (History::<u64, 1>::new(), Bell::new()));
    ping_pong(time, |side| {
        let ((ours, our_bell), (theirs, their_bell)) = (&inboxes[side], &inboxes[1 - side]);
        let mut writer = theirs.writer().expect("it is the only writer");
        let (mut cursor, mut wait_on) = (ours.cursor(), waiter());
        let send = move |message| {
            writer.push(message);
            their_bell.ring();
        };
        let wait = move |_| {
            wait_on(our_bell, &cursor);
            // No round has the number 0, so an error counts as a wrong message.
            cursor.try_next().unwrap_or(0)
        };
        (send, wait)
    })
}

fn sleeping_on_a_bell(time: Duration) -> Outcome {
    through_bells(time, || {
        |bell: &Bell, cursor: &Cursor<'_, u64, 1>| bell.wait(|| cursor.has_next())
    })
}

fn awaiting_a_bell(time: Duration) -> Outcome {
    through_bells(time, || {
        let executor = Executor::default();
        move |bell: &Bell, cursor: &Cursor<'_, u64, 1>| {
            executor.block_on(bell.wait_async(|| cursor.has_next())).expect("it is the only task")
        }
    })
}

fn queued_writers(time: Duration) -> Outcome {
    let cell = LeftRight::<u64, 1>::new(0);
    let counts = on_threads(threads(), time, |_, time_is_up| {
        let mut increments = 0;
        while increments < MIN_MEETINGS || !time_is_up.is_set() {
            cell.lock_writer().update(|count| *count += 1);
            increments += 1;
        }
        increments
    });
    let increments: u64 = counts.iter().sum();
    let lost = increments.abs_diff(cell.into_inner());
    Outcome { passed: lost == 0, counts: format!("{increments} increments: {lost} lost") }
}
