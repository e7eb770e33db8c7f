//! An unprivileged task reads a shared history, through a mapping that it may not write.

#![no_std]
#![no_main]

bare_left_right_boot::runner_options!("--cores 1");

#[embedded_test::tests]
mod tests {
    use core::arch::asm;

    use aarch64_cpu::registers::{MAIR_EL1, Readable, TTBR0_EL1};
    use bare_left_right::{SharedHistory, TryNextError};

    type Samples = SharedHistory<[u64; 4], 3>;

    /// EL0 sees two blocks here: the image, which it may read and run, and then its stack.
    const WINDOW: usize = 16 << 30;
    const BLOCK: usize = 2 << 20;
    /// Free RAM, by `linker.ld`.
    const STACK_BLOCK: usize = 0x4400_0000;

    #[repr(C, align(4096))]
    struct Page([u64; 512]);

    static mut REGION: Page = Page([0; 512]);
    static mut WINDOW_TABLE: Page = Page([0; 512]);

    /// The stub gives EL0 nothing, so this adds one entry to its first-level table.
    #[init]
    fn map_the_window() {
        let normal = MAIR_EL1.get().to_le_bytes().iter().position(|&it| it == 0xff).unwrap() as u64;
        // A block, accessed, inner shareable, and never to be run at EL1.
        let block = |address: usize| address as u64 | 1 | normal << 2 | 3 << 8 | 1 << 10 | 1 << 53;
        let (read_only, read_write, never_run) = (3 << 6, 1 << 6, 1 << 54);
        let image = map_the_window as *const () as usize & !(BLOCK - 1);
        assert!((&raw const REGION).addr() - image < BLOCK, "the image fits in one block");
        // SAFETY: one core, and entries for addresses that nothing used before.
        unsafe {
            let table = (&raw mut WINDOW_TABLE).cast::<u64>();
            table.write(block(image) | read_only);
            table.add(1).write(block(STACK_BLOCK) | read_write | never_run);
            asm!("dsb ishst");
            let entry = (TTBR0_EL1.get_baddr() as *mut u64).add(WINDOW >> 30);
            assert_eq!(entry.replace(table.addr() as u64 | 3), 0, "the stub uses the window");
            asm!("dsb ishst", "isb");
        }
    }

    /// Runs `task` at EL0 on the region. Returns the syndrome that ended it, and its result.
    fn at_el0(task: extern "C" fn(*mut u8) -> u64) -> (u64, u64) {
        let in_window = |address: usize| WINDOW + address % BLOCK;
        let (syndrome, result);
        // SAFETY: EL0 can write only its stack. Every register that it could change is saved or
        // declared, and the stub's vectors are put back.
        unsafe {
            asm!(
                "mrs x9, vbar_el1",
                "stp x19, x29, [sp, #-32]!",
                "str x9, [sp, #16]",
                "adr x9, 3f",
                "msr vbar_el1, x9",
                "msr elr_el1, x1",
                "msr sp_el0, x2",
                "mov x9, #0x3c0", // EL0, with interrupts masked
                "msr spsr_el1, x9",
                "adr x30, 2f",
                "and x30, x30, #{offset}",
                "add x30, x30, x3",
                "eret",
                "2: svc #0",
                ".balign 2048",
                "3: .skip 0x400", // up to the vector for a synchronous exception from EL0
                "mrs x1, esr_el1",
                "ldr x9, [sp, #16]",
                "ldp x19, x29, [sp], #32",
                "msr vbar_el1, x9",
                "isb",
                offset = const BLOCK - 1,
                inout("x0") in_window((&raw const REGION).addr()) => result,
                inout("x1") in_window(task as usize) => syndrome,
                in("x2") WINDOW + 2 * BLOCK,
                in("x3") WINDOW,
                out("x20") _, out("x21") _, out("x22") _, out("x23") _, out("x24") _,
                out("x25") _, out("x26") _, out("x27") _, out("x28") _,
                clobber_abi("C"),
            );
        }
        (syndrome, result)
    }

    /// The values that it gets and then the latest, as decimal digits.
    extern "C" fn read_all(region: *mut u8) -> u64 {
        // SAFETY: the region is mapped for as long as the task runs.
        let Ok(reader) = (unsafe { Samples::attach(region, Samples::BYTES) }) else { return 0 };
        let (mut cursor, mut digits) = (reader.cursor(), 0);
        loop {
            match cursor.try_next() {
                Ok([first, .., last]) if first == last => digits = 10 * digits + first,
                Err(TryNextError::Empty) => {
                    return 10 * digits + reader.latest().map_or(0, |it| it[3]);
                }
                _ => return 0,
            }
        }
    }

    extern "C" fn scribble(region: *mut u8) -> u64 {
        // SAFETY: it faults, which ends the task.
        unsafe { region.write_volatile(0) };
        0
    }

    #[test]
    fn a_task_reads_every_value_and_cannot_spoil_one() {
        const SVC: u64 = 0x15;
        const DATA_ABORT_FROM_EL0: u64 = 0x24;
        const WRITE_NOT_PERMITTED: u64 = 1 << 6 | 0b00_1110;

        // SAFETY: only this test uses the page.
        let mut writer = unsafe { Samples::create((&raw mut REGION).cast(), 4096) }.unwrap();
        (1..=2).for_each(|value| writer.push([value; 4]));
        let (syndrome, digits) = at_el0(read_all);
        assert_eq!((syndrome >> 26, digits), (SVC, 122));

        let (syndrome, _) = at_el0(scribble);
        assert_eq!((syndrome >> 26, syndrome & 0x7f), (DATA_ABORT_FROM_EL0, WRITE_NOT_PERMITTED));

        (3..=7).for_each(|value| writer.push([value; 4]));
        assert_eq!(at_el0(read_all).1, 5677);
    }
}
