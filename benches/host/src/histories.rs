//! A history beside two other rings that overwrite their oldest value: first with 8 values of 16
//! bytes, and then with values of up to 64 KiB.

use std::hint::black_box;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;

use bare_left_right::History;
use ph_eventing::SeqRing;

use crate::samples::Samples;
use crate::timing::{Apart, nanoseconds};

const DEPTH: usize = 8;
const ALONE: &str = "Host, a ring of 8 values on one thread: nanoseconds";
const COLUMNS: [&str; 3] = ["push", "push and take", "take, if empty"];
const BUSY: &str = "Host, the same between two threads, both flat out";
const RECEIVED: &str = "values received/s";

const SIZES: &str = "Host, a ring of 2 values on one thread: nanoseconds to push and take";

type Value = [u64; 2];

fn compare(
    samples: &mut Samples,
    row: &str,
    push: impl FnMut(Value) + Send,
    take: impl FnMut() -> Option<Value>,
) {
    let (mut writer, mut reader) = (Apart((push, 0)), Apart(take));
    let mut push = || {
        let (push, count) = &mut writer.0;
        *count += 1;
        push([*count; 2]);
    };
    let take = &mut reader.0;
    samples.add(ALONE, row, COLUMNS[0], nanoseconds(&mut push));
    // A call that reports a gap gives no value.
    (0..2 * DEPTH).for_each(|_| _ = take());
    let push_and_take = || {
        push();
        take().expect("a value was pushed")
    };
    samples.add(ALONE, row, COLUMNS[1], nanoseconds(push_and_take));
    samples.add(ALONE, row, COLUMNS[2], nanoseconds(|| take().is_some()));

    let (done, mut calls, mut received) = (Apart(AtomicBool::new(false)), 0_u32, 0_u32);
    let time = thread::scope(|scope| {
        scope.spawn(|| {
            while !done.0.load(Relaxed) {
                push();
            }
        });
        let time = nanoseconds(|| {
            calls += 1;
            received += u32::from(black_box(take()).is_some());
        });
        done.0.store(true, Relaxed);
        time
    });
    samples.add(BUSY, row, RECEIVED, f64::from(received) / f64::from(calls) / time * 1e9);
}

#[inline(never)]
fn by_size<const WORDS: usize>(samples: &mut Samples, column: &str) {
    let value = Box::new([1_u64; WORDS]);
    let value = || black_box(&*value);
    let mut add = |row, time| samples.add(SIZES, row, column, time);

    let [mut place, mut copy] = [(); 2].map(|()| Box::new([0; WORDS]));
    let two_copies = || {
        *place = *value();
        *copy = *black_box(&*place);
        black_box(&*copy);
    };
    add("two plain copies", nanoseconds(two_copies));

    let history = Box::new(History::<[u64; WORDS], 2>::new());
    let (mut writer, mut cursor) = (history.writer().unwrap(), history.cursor());
    let by_reference = || {
        writer.push_ref(value());
        black_box(cursor.try_next_ref().expect("a value was pushed"));
    };
    add("History", nanoseconds(by_reference));
}

/// Each is used in its cheapest way.
#[inline(never)]
fn with_peers<const WORDS: usize>(samples: &mut Samples, column: &str) {
    by_size::<WORDS>(samples, column);
    let value = Box::new([1_u64; WORDS]);
    let value = || black_box(&*value);
    let mut add = |row, time| samples.add(SIZES, row, column, time);

    let (mut publisher, subscribers) = photon_ring::channel::<[u64; WORDS]>(2);
    let mut subscriber = subscribers.subscribe();
    let by_value = || {
        publisher.publish(*value());
        assert!(black_box(&subscriber.try_recv()).is_ok());
    };
    add("photon-ring", nanoseconds(by_value));

    let ring = Box::new(SeqRing::<[u64; WORDS], 2>::new());
    let (producer, mut consumer) = (ring.try_producer().unwrap(), ring.try_consumer().unwrap());
    let lent = || {
        producer.push(*value());
        assert!(consumer.poll_one(|_, value| _ = black_box(value)));
    };
    add("ph-eventing", nanoseconds(lent));
}

pub fn measure(samples: &mut Samples) {
    let history = History::<Value, DEPTH>::new();
    let (mut writer, mut cursor) = (history.writer().unwrap(), history.cursor());
    compare(samples, "History", move |value| writer.push(value), move || cursor.try_next().ok());

    let (mut publisher, subscribers) = photon_ring::channel::<Value>(DEPTH);
    let mut subscriber = subscribers.subscribe();
    let take = move || subscriber.try_recv().ok();
    compare(samples, "photon-ring", move |value| publisher.publish(value), take);

    let ring = Apart(SeqRing::<Value, DEPTH>::new());
    let (producer, mut consumer) = (ring.0.try_producer().unwrap(), ring.0.try_consumer().unwrap());
    let take = move || consumer.poll_one_value().map(|(_, value)| value);
    compare(samples, "ph-eventing", move |value| _ = producer.push(value), take);

    with_peers::<2>(samples, "16 bytes");
    with_peers::<32>(samples, "256 bytes");
    with_peers::<512>(samples, "4 KiB");
    // Both peers move a value with one volatile access, which at this size is too slow to compile.
    by_size::<8192>(samples, "64 KiB");
}

pub fn print_ratios(samples: &Samples) {
    for peer in ["photon-ring", "ph-eventing"] {
        let ratio = |table, column| {
            samples.median(table, peer, column) / samples.median(table, "History", column)
        };
        for column in COLUMNS {
            println!(
                "Host, History against {peer}, {column}: {:.2}x as fast",
                ratio(ALONE, column)
            );
        }
        let received = ratio(BUSY, RECEIVED).recip();
        println!("Host, History against {peer}, between threads: {received:.2}x as many values");
    }
}
