//! The least that drives the GICv2 of `virt` by hand, for the tests of `set_handler`.

#![allow(dead_code, reason = "each test uses a part")]

/// Each core's virtual timer.
const TIMER: u32 = 27;

const GICD_CTLR: *mut u32 = 0x0800_0000 as _;
const GICD_ISENABLER: *mut u32 = 0x0800_0100 as _;
const GICD_SGIR: *mut u32 = 0x0800_0f00 as _;
const GICC_CTLR: *mut u32 = 0x0801_0000 as _;
const GICC_PMR: *mut u32 = 0x0801_0004 as _;
const GICC_IAR: *mut u32 = 0x0801_000c as _;
const GICC_EOIR: *mut u32 = 0x0801_0010 as _;

fn write(register: *mut u32, value: u32) {
    // SAFETY: a register of the GIC, which the board maps.
    unsafe { register.write_volatile(value) };
}

/// Lets the timer and the software interrupt reach this core, once it unmasks them.
pub fn enable() {
    write(GICD_CTLR, 1);
    write(GICD_ISENABLER, 1 << TIMER | 1);
    write(GICC_PMR, 0xff);
    write(GICC_CTLR, 1);
}

/// Sends software interrupt 0.
pub fn call(core: usize) {
    write(GICD_SGIR, 1 << (16 + core));
}

/// Acknowledges the pending interrupt, runs `handler`, and ends the interrupt.
pub fn handle(handler: impl FnOnce()) {
    // SAFETY: as in `write`.
    let acknowledged = unsafe { GICC_IAR.read_volatile() };
    assert!([0, TIMER].contains(&(acknowledged % 1024)), "interrupt {acknowledged} came");
    handler();
    write(GICC_EOIR, acknowledged);
}
