//! Writes to a cell without spares.

use core::hint::black_box;

use bare_left_right::{LeftRight, Log, Operation};
use spin::RwLock;
use spin::mutex::SpinMutex;

use crate::Value;
use crate::measure::{Report, per_round};
use crate::peers::{Lock, SeqLock, keep};

struct Increment(usize);

impl Operation<Value> for Increment {
    fn apply(&self, value: &mut Value) {
        value[self.0 % 8] += 1;
    }
}

#[inline(never)]
fn lock_write(lock: &impl Lock<Value>) -> u64 {
    per_round(|_| {
        lock.write(|value| value[0] += 1);
        keep(0);
    })
}

#[inline(never)]
fn update<const READERS: usize>() -> u64 {
    let cell = LeftRight::<Value, READERS>::new([0; 8]);
    let mut writer = black_box(&cell).writer().unwrap();
    per_round(|_| writer.update(|value| value[0] += 1))
}

#[inline(never)]
pub fn run(report: &mut Report) {
    static CELL: LeftRight<Value, 1> = LeftRight::new([0; 8]);
    static LOGGED: LeftRight<Value, 1, Log<Increment, 8>> = LeftRight::new([0; 8]);
    report.heading("Two copies, one slot: instructions to change one word of 64 bytes and publish");
    report.write("update", [17, 19], update::<1>());
    report.write(
        "lock_writer and update",
        [32, 33],
        per_round(|_| CELL.lock_writer().update(|value| value[0] += 1)),
    );
    let mut writer = CELL.writer().unwrap();
    let edit = per_round(|_| {
        let mut edit = writer.begin();
        edit[0] += 1;
        edit.publish();
    });
    report.write("begin and publish", [18, 20], edit);
    report.write("update_both", [24, 25], per_round(|_| writer.update_both(|value| value[0] += 1)));
    report.write("replace", [11, 13], per_round(|round| writer.replace([round; 8])));
    let mut writer = LOGGED.writer().unwrap();
    let log = per_round(|round| {
        let mut batch = writer.batch();
        batch.append(Increment(round as usize)).unwrap();
        batch.publish();
    });
    report.write("batch of one operation", [36, 37], log);
    report.peer("spin::RwLock", lock_write(black_box(&RwLock::new([0; 8]))));
    report.peer("spin::Mutex", lock_write(black_box(&SpinMutex::new([0; 8]))));
    report.peer("seqlock", lock_write(black_box(&SeqLock::new([0; 8]))));

    report.heading("Two copies, more slots: instructions of that update");
    report.write("4 slots", [23, 25], update::<4>());
    report.write("16 slots", [65, 66], update::<16>());
    report.write("64 slots", [211, 211], update::<64>());
}
