//! From a publish to a woken task's read, beside `embassy-sync`'s `Watch`.

use core::pin::pin;
use core::task::{Context, Poll, Waker};

use bare_left_right::LeftRight;
use embassy_sync::blocking_mutex::raw::CriticalSectionRawMutex;
use embassy_sync::watch::Watch;

use crate::Value;
use crate::measure::{Report, per_round};
use crate::peers::keep;

/// Polls `wait` until it sleeps, runs `publish`, and polls it again for its result.
#[inline(always)]
fn round_trip<R>(wait: impl Future<Output = R>, publish: impl FnOnce()) -> R {
    let mut context = Context::from_waker(core::hint::black_box(Waker::noop()));
    let mut wait = pin!(wait);
    assert!(wait.as_mut().poll(&mut context).is_pending());
    publish();
    let Poll::Ready(result) = wait.poll(&mut context) else { panic!("it missed the publish") };
    result
}

#[inline(never)]
fn ours<const SPARES: usize>(cell: &LeftRight<Value, 1, (), SPARES>) -> u64 {
    let (mut writer, mut changes) = (cell.writer().unwrap(), cell.reader().unwrap().follow());
    per_round(|round| keep(round_trip(changes.changed(), || writer.replace([round; 8]))[0]))
}

#[inline(never)]
fn watch() -> u64 {
    static WATCH: Watch<CriticalSectionRawMutex, Value, 1> = Watch::new();
    let (sender, mut receiver) = (WATCH.sender(), WATCH.receiver().unwrap());
    per_round(|round| keep(round_trip(receiver.changed(), || sender.send([round; 8]))[0]))
}

pub fn run(report: &mut Report) {
    static TWO: LeftRight<Value, 1> = LeftRight::new([0; 8]);
    static SPARES: LeftRight<Value, 1, (), 1> = LeftRight::new([0; 8]);
    report.heading("A task waits, 64 bytes are published, it wakes and reads: instructions");
    report.ours("two copies", 99, ours(&TWO));
    report.ours("spares", 111, ours(&SPARES));
    report.peer("embassy-sync Watch", watch());
}
