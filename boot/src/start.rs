//! The first Rust code of each core.

use crate::board::{BOARD, Cores, clock};
use crate::bring_up::{cores, memory_map, tree as device_tree};
use crate::cpu::{self, mmu};
use crate::output::console;
use crate::output::stop::cannot_start;
use crate::{println, scope};

// SAFETY: `entry!` and `embedded-test` both define it with this signature.
unsafe extern "C" {
    safe fn main() -> !;
}

/// # Safety
///
/// Only for `_start`, once: the MMU is off, and `.bss` and the tables are zero.
pub(crate) unsafe extern "C" fn primary(x0: usize, entry_level: u64) -> ! {
    if let Err(clock_hz) = console::init() {
        cannot_start(format_args!("the PL011 cannot make 115200 baud from {clock_hz} Hz"));
    }
    cpu::unmask_bus_errors();
    if clock::frequency() == 0 {
        cannot_start(format_args!(
            "CNTFRQ_EL0 is 0: give the frequency with `Board::with_counter_hz`"
        ));
    }
    let tree = match BOARD.cores {
        // SAFETY: the MMU is off, and the loader or the board vouches for the address.
        Cores::DeviceTree { address_if_not_passed } => unsafe {
            device_tree::find(if x0 == 0 { address_if_not_passed } else { Some(x0) })
        },
        Cores::Listed(_) => Err(device_tree::Problem::NotPassed),
    };
    // SAFETY: as this function's caller promises. Exclusives work from here on.
    unsafe {
        memory_map::build(tree.as_ref().ok().copied());
        mmu::enable();
    }

    let mut found = cores::Found::new();
    match BOARD.cores {
        Cores::Listed(list) => list.iter().for_each(|&(mpidr, start)| found.add(mpidr, start)),
        Cores::DeviceTree { .. } => {
            let listed =
                tree.and_then(|tree| device_tree::list_cores(tree, entry_level, &mut found));
            if let Err(problem) = listed {
                println!("warning: {problem}; running on one core");
                found = cores::Found::new();
            }
        }
    }
    found.start_all();
    main()
}

pub(crate) extern "C" fn secondary() -> ! {
    cpu::unmask_bus_errors();
    cores::report_in();
    scope::serve()
}
