//! Sensors that come and go. Core 0 keeps a keyed table of them; core 1 sleeps until it changes,
//! and prints each snapshot that it sees.

#![no_std]
#![no_main]

use core::time::Duration;

use bare_left_right::table::{TableBatch, TableReader};
use bare_left_right::{ReadGuard, Table, TableFull};
use bare_left_right_boot::{entry, println, scope, timeout};

type Name = &'static str;
type MilliVolts = u32;

const CAPACITY: usize = 3;
const STEPS: u64 = 5;

static SENSORS: Table<Name, MilliVolts, CAPACITY, 1> = Table::new();

type SensorBatch<'a> = TableBatch<'a, Name, MilliVolts, CAPACITY>;

fn plug_in(batch: &mut SensorBatch<'_>, name: Name) {
    if let Err(TableFull { key, .. }) = batch.insert(name, 1_200) {
        println!("no room for {key}");
    }
}

fn scan_bus(step: u64, batch: &mut SensorBatch<'_>) {
    match step {
        1 => ["cabin", "engine"].into_iter().for_each(|name| plug_in(batch, name)),
        2 => ["battery", "trailer"].into_iter().for_each(|name| plug_in(batch, name)),
        // Readers see both changes or neither.
        3 => {
            batch.remove("cabin");
            plug_in(batch, "trailer");
        }
        4 => batch.retain(|name, _| *name == "engine"),
        _ => batch.clear(),
    }
    if let Some(engine) = batch.get_mut("engine") {
        *engine += 50;
    }
}

fn watch(mut reader: TableReader<'_, Name, MilliVolts, CAPACITY>) {
    let mut seen = 0;
    while seen < STEPS {
        reader.wait_for_newer(seen);
        let snapshot = reader.read();
        seen = ReadGuard::version(&snapshot);
        println!("version {seen}: {snapshot:?}");
    }
}

entry!(main);

fn main() {
    let reader = SENSORS.reader().expect("the slot is free");
    scope(|scope| {
        scope.spawn(|| watch(reader)).expect("this example needs at least 2 cores");
        let mut writer = SENSORS.lock_writer();
        for step in 1..=STEPS {
            writer.with_batch(|batch| scan_bus(step, batch));
            let next_scan = timeout(Duration::from_millis(100));
            while !next_scan() {}
        }
    });
}
