//! Core 0 samples sensors into a table. Every other core reads it without a lock, and checks that
//! each snapshot is whole and never older than the last. Core 0 also plays a slow reader,
//! which holds one snapshot throughout: with a spare copy for each reader, that delays nobody.

#![no_std]
#![no_main]

use core::fmt::{self, Display, Formatter};
use core::time::Duration;

use bare_left_right::{WaitFree, WaitFreeReader, WaitFreeWriter};
use bare_left_right_boot::{core_count, entry, println, scope, timeout};

/// One reader slot, and so one spare copy, for each core that the stub can start.
const READERS: usize = 64;

static READINGS: WaitFree<Readings, READERS> = WaitFree::new(Readings::sample(0));

#[derive(Clone, Copy, PartialEq)]
struct Readings {
    sample: u32,
    temperature: MilliCelsius,
    pressure: Pascal,
    acceleration: [MilliG; 3],
    is_last: bool,
}

#[derive(Clone, Copy, PartialEq)]
struct MilliCelsius(u32);

#[derive(Clone, Copy, PartialEq)]
struct Pascal(u32);

#[derive(Clone, Copy, PartialEq)]
struct MilliG(i32);

impl Readings {
    /// Simulated sensors. Each value follows from `sample`, so a mix of two samples shows.
    const fn sample(sample: u32) -> Self {
        let wobble = (sample % 41) as i32 - 20;
        Self {
            sample,
            temperature: MilliCelsius(21_000 + sample % 1_500),
            pressure: Pascal(101_000 + sample % 650),
            acceleration: [MilliG(wobble), MilliG(-wobble), MilliG(1_000 + wobble / 4)],
            is_last: false,
        }
    }

    fn is_whole(&self) -> bool {
        *self == Self { is_last: self.is_last, ..Self::sample(self.sample) }
    }
}

impl Display for Readings {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let (MilliCelsius(temperature), Pascal(pressure)) = (self.temperature, self.pressure);
        let [MilliG(x), MilliG(y), MilliG(z)] = self.acceleration;
        write!(
            f,
            "{}.{:03} C, {pressure} Pa, ({x}, {y}, {z}) mg",
            temperature / 1000,
            temperature % 1000
        )
    }
}

#[derive(Default)]
struct Tally {
    reads: u64,
    samples_seen: u64,
    torn: u64,
    backwards: u64,
}

fn produce(writer: &mut WaitFreeWriter<'_, Readings, READERS>) {
    let finished = timeout(Duration::from_secs(1));
    while !finished() {
        writer.update(|readings| *readings = Readings::sample(readings.sample + 1));
    }
    writer.update(|readings| readings.is_last = true);
}

fn consume(mut reader: WaitFreeReader<'_, Readings, READERS>) -> Tally {
    let mut tally = Tally::default();
    let mut previous = 0;
    loop {
        let readings = reader.read();
        tally.reads += 1;
        tally.samples_seen += u64::from(readings.sample > previous);
        tally.torn += u64::from(!readings.is_whole());
        tally.backwards += u64::from(readings.sample < previous);
        previous = readings.sample;
        if readings.is_last {
            return tally;
        }
    }
}

entry!(main);

fn main() -> Result<(), &'static str> {
    let consumers = core_count() - 1;
    if consumers == 0 {
        return Err("this example needs at least 2 cores");
    }
    println!("Core 0 samples the sensors for one second; {consumers} more read them.");
    defmt::info!("starting {} consumers", consumers);

    let mut writer = READINGS.writer().expect("nobody else writes");
    let mut tallies: [Tally; READERS] = core::array::from_fn(|_| Tally::default());
    let tallies = &mut tallies[..consumers];
    // With two copies, this guard would stop the writer at its second publish.
    let slow = READINGS.try_read().expect("there is a slot for each core");
    scope(|scope| {
        for (core, tally) in (1..).zip(tallies.iter_mut()) {
            let reader = READINGS.reader().expect("there is a slot for each core");
            scope.spawn_on(core, || *tally = consume(reader)).expect("the core is idle");
        }
        produce(&mut writer);
    });

    println!("last readings: {}", writer.published());
    println!("publishes: {}", writer.version());
    println!("a slow reader held sample {} all that time: {slow}", slow.sample);
    for (core, Tally { reads, samples_seen, .. }) in (1..).zip(tallies.iter()) {
        println!("core {core}: {reads} reads, {samples_seen} different samples");
    }
    let torn = tallies.iter().map(|tally| tally.torn).sum::<u64>()
        + u64::from(*slow != Readings::sample(0));
    let backwards: u64 = tallies.iter().map(|tally| tally.backwards).sum();
    println!("torn reads: {torn}, reads that went backwards: {backwards}");
    if torn + backwards > 0 { Err("a consumer saw a bad snapshot") } else { Ok(()) }
}
