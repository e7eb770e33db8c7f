use bare_left_right::{WaitFree, WaitFreeReader};
use spin::mutex::SpinMutex;

pub static TOTAL: WaitFree<u64, 4> = WaitFree::new(0);
static RESERVED: SpinMutex<Option<WaitFreeReader<u64, 4>>> = SpinMutex::new(None);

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
    TOTAL.writer_until(never).unwrap().update(|total| *total += 1);
}
