//! A round-robin scheduler for one core. The test is task 0, and runs with interrupts masked, so it is
//! never preempted. Every other task is preempted by the timer, wherever it is.

use core::arch::naked_asm;
use core::cell::{Cell, UnsafeCell};

use aarch64_cpu::registers::{CNTV_CTL_EL0, CNTV_TVAL_EL0, Writeable};
use bare_left_right_boot::interrupt;

use crate::gic;

const TASKS: usize = 9;
const STACK_WORDS: usize = 2048;
/// What [`switch`] keeps on a stack: x19 to x30, and d8 to d15.
const SAVED_WORDS: usize = 20;
const SAVED_X30: usize = 11;

#[repr(C, align(16))]
struct Task {
    stack: UnsafeCell<[usize; STACK_WORDS]>,
    /// Where its registers are saved, or 0 if there is no such task.
    stack_pointer: Cell<usize>,
    entry: Cell<Option<fn(usize)>>,
}

struct Scheduler {
    tasks: [Task; TASKS],
    current: Cell<usize>,
    time_slice: Cell<u64>,
    on_tick: Cell<Option<fn()>>,
}

// SAFETY: there is one core, and it uses the scheduler only with interrupts masked.
unsafe impl Sync for Scheduler {}

static SCHEDULER: Scheduler = Scheduler {
    tasks: [const {
        Task { stack: UnsafeCell::new([0; _]), stack_pointer: Cell::new(0), entry: Cell::new(None) }
    }; _],
    current: Cell::new(0),
    time_slice: Cell::new(0),
    on_tick: Cell::new(None),
};

pub fn start() {
    gic::enable();
    CNTV_CTL_EL0.write(CNTV_CTL_EL0::ENABLE::SET);
    interrupt::set_handler(|| {
        acknowledge_tick();
        SCHEDULER.on_tick.get().inspect(|hook| hook());
        yield_now();
    });
}

fn acknowledge_tick() {
    gic::handle(|| CNTV_TVAL_EL0.set(i32::MAX as u64));
}

/// Has the timer's handler call `hook` each time it preempts a task.
pub fn on_tick(hook: fn()) {
    SCHEDULER.on_tick.set(Some(hook));
}

/// Makes `entry(number)` task `number`. It must not return.
pub fn spawn(number: usize, entry: fn(usize)) {
    let task = &SCHEDULER.tasks[number];
    assert!(number != 0 && task.stack_pointer.get() == 0);
    // SAFETY: no task uses this stack, and the frame is within it.
    let frame = unsafe {
        let frame = task.stack.get().cast::<usize>().add(STACK_WORDS - SAVED_WORDS);
        frame.add(SAVED_X30).write(first_run as *const () as usize);
        frame
    };
    task.entry.set(Some(entry));
    task.stack_pointer.set(frame.addr());
}

/// Task `number` never runs again, and no destructor runs for it.
pub fn kill(number: usize) {
    SCHEDULER.tasks[number].stack_pointer.set(0);
}

/// Gives every other task one time slice of `ticks` timer ticks.
pub fn run_each_for(ticks: u64) {
    SCHEDULER.time_slice.set(ticks);
    yield_now();
}

pub fn yield_now() {
    interrupt::masked(|| {
        let Scheduler { tasks, current, time_slice, .. } = &SCHEDULER;
        let from = current.get();
        let exists = |&number: &usize| tasks[number].stack_pointer.get() != 0;
        let to = (from + 1..TASKS).find(exists).unwrap_or(0);
        current.set(to);
        CNTV_TVAL_EL0.set(time_slice.get());
        // SAFETY: `spawn` or `switch` made the frame that the second pointer leads to.
        unsafe { switch(tasks[from].stack_pointer.as_ptr(), tasks[to].stack_pointer.as_ptr()) };
    });
}

extern "C" fn first_run() -> ! {
    let number = SCHEDULER.current.get();
    let entry = SCHEDULER.tasks[number].entry.get().unwrap();
    // SAFETY: a new task is in no critical section.
    unsafe { interrupt::unmask() };
    entry(number);
    panic!("task {number} returned");
}

/// Saves what a call must preserve, and swaps stacks. For a preempted task, the stub's vectors have
/// saved the rest on the same stack.
#[unsafe(naked)]
unsafe extern "C" fn switch(from: *mut usize, to: *const usize) {
    naked_asm!(
        "sub sp, sp, #{frame}",
        ".set offset, 0",
        ".irp register, x19,x20,x21,x22,x23,x24,x25,x26,x27,x28,x29,x30,d8,d9,d10,d11,d12,d13,d14,d15",
        "str \\register, [sp, #offset]",
        ".set offset, offset + 8",
        ".endr",
        "mov x9, sp",
        "str x9, [x0]",
        "ldr x9, [x1]",
        "mov sp, x9",
        ".set offset, 0",
        ".irp register, x19,x20,x21,x22,x23,x24,x25,x26,x27,x28,x29,x30,d8,d9,d10,d11,d12,d13,d14,d15",
        "ldr \\register, [sp, #offset]",
        ".set offset, offset + 8",
        ".endr",
        "add sp, sp, #{frame}",
        "ret",
        frame = const 8 * SAVED_WORDS,
    )
}
