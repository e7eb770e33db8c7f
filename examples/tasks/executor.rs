//! `embassy-executor` has no AArch64 platform that sleeps, so this is one, for two cores.

use aarch64_cpu::asm::barrier::{ISH, dsb};
use aarch64_cpu::asm::{sev, wfe};
use bare_left_right_boot::core_id;
use embassy_executor::{SpawnToken, raw};
use static_cell::StaticCell;

/// Runs `tasks` on this core until `is_done`. Each core may call it once.
pub fn run<S>(tasks: impl IntoIterator<Item = SpawnToken<S>>, is_done: impl Fn() -> bool) {
    static EXECUTORS: [StaticCell<raw::Executor>; 2] = [const { StaticCell::new() }; 2];
    let executor = &*EXECUTORS[core_id()].init(raw::Executor::new(core::ptr::null_mut()));
    tasks.into_iter().for_each(|task| executor.spawner().spawn(task));
    loop {
        // SAFETY: only this loop polls this executor, and no task calls it.
        unsafe { executor.poll() };
        if is_done() {
            return;
        }
        wfe();
    }
}

/// Runs when a task is woken. Without the `dsb`, a core could wake, find no task, and sleep again.
// SAFETY: the executor calls a function of this name and signature, and nothing else defines one.
#[unsafe(export_name = "__pender")]
fn pend(_context: *mut ()) {
    dsb(ISH);
    sev();
}
