//! The functions of `verify/herd7/hot-paths.txt`.

use bare_left_right::{
    Bell, Cursor, History, HistoryWriter, LeftRight, ReadGuard, Reader, WaitFree, Writer,
};

type Value = [u64; 2];

#[unsafe(no_mangle)]
fn hot_bare_load(value: &Value) -> u64 {
    value[0]
}

#[unsafe(no_mangle)]
fn hot_read(reader: &mut Reader<'_, Value>) -> u64 {
    reader.read()[0]
}

#[unsafe(no_mangle)]
fn hot_read_of_an_odd_size(reader: &mut Reader<'_, [u64; 40]>) -> u64 {
    reader.read()[0]
}

#[unsafe(no_mangle)]
fn hot_refresh(view: &mut ReadGuard<'_, Value>) -> u64 {
    ReadGuard::refresh(view);
    view[0]
}

#[unsafe(no_mangle)]
fn hot_drop_guard(view: ReadGuard<'_, Value>) {
    drop(view);
}

#[unsafe(no_mangle)]
fn hot_try_read(cell: &LeftRight<Value, 1>) -> u64 {
    cell.try_read().map_or(0, |view| view[0])
}

#[unsafe(no_mangle)]
fn hot_update(writer: &mut Writer<'_, Value>) {
    writer.update(|value| value[0] += 1);
}

#[unsafe(no_mangle)]
fn hot_wait_for_newer(reader: &Reader<'_, Value>, seen: u64) {
    reader.wait_for_newer(seen);
}

#[unsafe(no_mangle)]
fn hot_lock_writer(cell: &LeftRight<Value, 1>) {
    drop(cell.lock_writer());
}

#[unsafe(no_mangle)]
fn hot_spare_read(reader: &mut Reader<'_, Value, 3>) -> u64 {
    reader.read()[0]
}

#[unsafe(no_mangle)]
fn hot_spare_read_of_an_odd_size(reader: &mut Reader<'_, [u64; 40], 3>) -> u64 {
    reader.read()[0]
}

#[unsafe(no_mangle)]
fn hot_spare_read_of_many_copies(reader: &mut Reader<'_, Value, 250>) -> u64 {
    reader.read()[0]
}

#[unsafe(no_mangle)]
fn hot_spare_refresh(view: &mut ReadGuard<'_, Value, 3>) -> u64 {
    ReadGuard::refresh(view);
    view[0]
}

#[unsafe(no_mangle)]
fn hot_spare_drop_guard(view: ReadGuard<'_, Value, 3>) {
    drop(view);
}

#[unsafe(no_mangle)]
fn hot_spare_try_read(cell: &WaitFree<Value, 1>) -> u64 {
    cell.try_read().map_or(0, |view| view[0])
}

#[unsafe(no_mangle)]
fn hot_spare_update(writer: &mut Writer<'_, Value, (), 3>) {
    writer.update(|value| value[0] += 1);
}

#[unsafe(no_mangle)]
fn hot_push(writer: &mut HistoryWriter<'_, Value, 8>, first: u64, second: u64) {
    writer.push([first, second]);
}

#[unsafe(no_mangle)]
fn hot_try_next(cursor: &mut Cursor<'_, Value, 8>) -> u64 {
    cursor.try_next().map_or(0, |[first, second]| first ^ second)
}

#[unsafe(no_mangle)]
fn hot_latest(history: &History<Value, 8>) -> u64 {
    history.latest().map_or(0, |[first, second]| first ^ second)
}

#[unsafe(no_mangle)]
fn hot_push_ref(writer: &mut HistoryWriter<'_, [u64; 512], 8>, value: &[u64; 512]) {
    writer.push_ref(value);
}

#[unsafe(no_mangle)]
fn hot_ring(bell: &Bell) {
    bell.ring();
}
