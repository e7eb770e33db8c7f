use bare_left_right::{LeftRight, Reader};
use spin::mutex::SpinMutex;

pub static TOTAL: LeftRight<u64, 4> = LeftRight::new(0);
static RESERVED: SpinMutex<Option<Reader<u64>>> = SpinMutex::new(None);

pub fn before_tasks_start() {
    *RESERVED.lock() = TOTAL.reader().ok();
}

pub fn read_in_handler() -> Option<u64> {
    Some(*RESERVED.try_lock()?.as_mut()?.read())
}

pub fn write_in_task(yield_now: fn()) {
    let never = || {
        yield_now();
        false
    };
    let mut writer = TOTAL.writer_until(never).unwrap();
    writer.update_until(never, |total| *total += 1).unwrap();
}
