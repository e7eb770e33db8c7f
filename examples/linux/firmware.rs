//! Pushes a sample each millisecond, for ever, on a core that Linux does not know of.

#![no_std]
#![no_main]

mod sample;

use core::mem::MaybeUninit;
use core::time::Duration;

use bare_left_right_boot::board::{Board, Console, Cores, InterruptController};
use bare_left_right_boot::interrupt::AttachCause;
use bare_left_right_boot::{entry, sleep, timer};

use self::sample::{Sample, Samples};

const GIC: InterruptController =
    InterruptController::GicV3 { distributor: 0x0800_0000, redistributors: 0x080a_0000 };

#[unsafe(export_name = "spare_core")]
#[expect(clippy::single_range_in_vec_init, reason = "it is a list of ranges")]
// SAFETY: the addresses of QEMU's `virt`, whose cores are coherent.
static SPARE_CORE: Board = unsafe {
    // The only UART is Linux's, so a failure is silent. Bring a board up with a console first.
    Board::new(Console::None, &[0x0800_0000..0x0900_0000], Cores::Listed(&[]))
        .with_interrupt_controller(GIC)
        .as_guest()
};

/// `linker.ld` puts it where Linux's `/dev/dax0.0` starts.
#[unsafe(link_section = ".samples")]
static mut REGION: MaybeUninit<[u64; Samples::BYTES / 8]> = MaybeUninit::uninit();

entry!(main);

fn main() -> Result<(), AttachCause> {
    // SAFETY: the stub maps it as cacheable memory, and this is its only writer.
    let writer = unsafe { Samples::create((&raw mut REGION).cast(), Samples::BYTES) };
    let mut writer = writer.expect("the region fits");
    let sample = || writer.push(Sample::nth(writer.pushed()));
    Ok(timer::every(Duration::from_millis(1), sample, || sleep(Duration::MAX))?)
}
