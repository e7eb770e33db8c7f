//! The exception vectors. Interrupts go to the user's handler; all else is a fault.

use core::arch::global_asm;
use core::mem::offset_of;
use core::sync::atomic::AtomicPtr;
use core::sync::atomic::Ordering::{Acquire, Release};

use super::fault;
use super::stop::{FAULTED, stop};
use crate::cpu::core_id;
use crate::cpu::layout::{LAYOUT, Layout};

static HANDLER: AtomicPtr<()> = AtomicPtr::new(core::ptr::null_mut());

pub(crate) fn set_handler(handler: fn()) {
    // Pairs with the load in `dispatch`: the handler sees what was set up for it.
    HANDLER.store(handler as *mut (), Release);
}

extern "C" fn dispatch() {
    let handler = HANDLER.load(Acquire);
    if handler.is_null() {
        let core = core_id();
        stop(
            FAULTED,
            format_args!("core {core} faulted: an interrupt came before `interrupt::set_handler`"),
        );
    }
    // SAFETY: `set_handler` made the pointer from a `fn()`.
    let handler = unsafe { core::mem::transmute::<*mut (), fn()>(handler) };
    handler();
}

// SAFETY: defined just below, and used only for its address.
unsafe extern "C" {
    #[link_name = "__exception_vectors"]
    pub(crate) static VECTORS: u8;
}

global_asm!(
    ".section .text.vectors, \"ax\"",
    ".arch_extension fp",
    ".arch_extension simd",
    ".balign 2048",
    ".global __exception_vectors",
    ".type __exception_vectors, %function",
    "__exception_vectors:",
    ".irp vector, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15",
    ".balign 128",
    ".if \\vector == 5 || \\vector == 6", // IRQ and FIQ from EL1
    "   b 2f",
    ".else",
    "   mov x0, #\\vector",
    "   b 1f",
    ".endif",
    ".endr",

    // A fault never returns, and the stack may be its cause: move to the second one.
    "1: ldr x1, ={layout}",
    "   ldr x2, [x1, #{stacks}]",
    "   ldr x3, [x1, #{stack_stride}]",
    "   mrs x4, tpidr_el1",
    "   madd x2, x4, x3, x2",
    "   add x2, x2, x3",
    "   msr spsel, #1",
    "   mov sp, x2",
    "   mov x1, x30",
    "   mov x30, #0",
    "   b {fault}",

    // Save all that a call may change. That is every vector register, as calls keep only
    // the low halves of v8 to v15; and the return state, in case the handler unmasks.
    "2: stp x0, x30, [sp, #-16]!",
    "   stp x1, x2, [sp, #-16]!",
    "   stp x3, x4, [sp, #-16]!",
    "   stp x5, x6, [sp, #-16]!",
    "   stp x7, x8, [sp, #-16]!",
    "   stp x9, x10, [sp, #-16]!",
    "   stp x11, x12, [sp, #-16]!",
    "   stp x13, x14, [sp, #-16]!",
    "   stp x15, x16, [sp, #-16]!",
    "   stp x17, x18, [sp, #-16]!",
    "   mrs x0, elr_el1",
    "   mrs x1, spsr_el1",
    "   stp x0, x1, [sp, #-16]!",
    "   mrs x0, fpsr",
    "   str x0, [sp, #-16]!",
    ".irp n, 0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30,31",
    "   str q\\n, [sp, #-16]!",
    ".endr",
    "   bl {interrupt}",
    "   msr daifset, #3",
    ".irp n, 31,30,29,28,27,26,25,24,23,22,21,20,19,18,17,16,15,14,13,12,11,10,9,8,7,6,5,4,3,2,1,0",
    "   ldr q\\n, [sp], #16",
    ".endr",
    "   ldr x0, [sp], #16",
    "   msr fpsr, x0",
    "   ldp x0, x1, [sp], #16",
    "   msr elr_el1, x0",
    "   msr spsr_el1, x1",
    "   ldp x17, x18, [sp], #16",
    "   ldp x15, x16, [sp], #16",
    "   ldp x13, x14, [sp], #16",
    "   ldp x11, x12, [sp], #16",
    "   ldp x9, x10, [sp], #16",
    "   ldp x7, x8, [sp], #16",
    "   ldp x5, x6, [sp], #16",
    "   ldp x3, x4, [sp], #16",
    "   ldp x1, x2, [sp], #16",
    "   ldp x0, x30, [sp], #16",
    // This clears the exclusive monitor and sets the event register, so a wait that was
    // interrupted between its check and its `wfe` checks again.
    "   eret",
    ".ltorg",
    ".size __exception_vectors, . - __exception_vectors",
    fault = sym fault::report,
    interrupt = sym dispatch,
    layout = sym LAYOUT,
    stack_stride = const offset_of!(Layout, stack_stride),
    stacks = const offset_of!(Layout, stacks),
);
