//! Pushes in the very middle of a reader's copy, with no second thread and no hook in the library.
//!
//! The history's first 128 bytes, which hold its count, end a page. One side of that boundary is
//! protected at a time, so each copy that crosses it faults, and so does the load of the count after
//! it. The signal handler pushes at the first of those faults.

use std::cell::Cell;
use std::ops::Deref;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::ptr;

use bare_left_right::History;
use memmap2::{MmapMut, MmapRaw};

/// A multiple of any host's page size.
const PAGE: usize = 64 << 10;

thread_local! {
    static ON_FAULT: Cell<Option<*mut dyn FnMut()>> = const { Cell::new(None) };
}

extern "C" fn on_fault(signal: libc::c_int) {
    // SAFETY: `racing` keeps the closure alive while it is set. The fault is in this thread's own
    // copy, which holds no lock. Any other fault happens again, and ends the process.
    unsafe {
        match ON_FAULT.get() {
            Some(handle) => (*handle)(),
            None => _ = libc::signal(signal, libc::SIG_DFL),
        }
    }
}

pub struct Overtakable<T, const DEPTH: usize> {
    pages: MmapRaw,
    history: *const History<T, DEPTH>,
}

impl<T: Copy, const DEPTH: usize> Overtakable<T, DEPTH> {
    pub fn new() -> Self {
        assert!(size_of::<History<T, DEPTH>>() <= PAGE);
        let pages = MmapRaw::from(MmapMut::map_anon(2 * PAGE).unwrap());
        let history = pages.as_mut_ptr().wrapping_add(PAGE - 128).cast::<History<T, DEPTH>>();
        // SAFETY: the history fits, and is aligned. The handler has the type that `signal` needs.
        unsafe {
            history.write(History::new());
            for signal in [libc::SIGSEGV, libc::SIGBUS] {
                libc::signal(signal, on_fault as *const () as libc::sighandler_t);
            }
        }
        Self { pages, history }
    }

    fn protect(&self, protected: Option<usize>) {
        for page in 0..2 {
            let is_open = protected != Some(page);
            let access = if is_open { libc::PROT_READ | libc::PROT_WRITE } else { libc::PROT_NONE };
            let address = self.pages.as_mut_ptr().wrapping_add(page * PAGE);
            // SAFETY: the page is ours, and the handler opens it at any access.
            assert_eq!(unsafe { libc::mprotect(address.cast(), PAGE, access) }, 0);
        }
    }

    /// Runs `read`, and calls `in_a_copy` in each of its copies that goes beyond the first 128 bytes.
    pub fn racing<R>(&self, mut in_a_copy: impl FnMut(), read: impl FnOnce() -> R) -> R {
        let mut faults = 0;
        let mut handle = || {
            faults += 1;
            assert!(faults < 100, "the read does not end, or has a fault of its own");
            let is_copying = faults % 2 == 1;
            if is_copying {
                self.protect(None);
                in_a_copy();
            }
            self.protect(Some(usize::from(!is_copying)));
        };
        let handle: *mut (dyn FnMut() + '_) = ptr::from_mut(&mut handle);
        // SAFETY: only the lifetime changes, and the pointer is taken back below.
        ON_FAULT.set(Some(unsafe {
            std::mem::transmute::<*mut (dyn FnMut() + '_), *mut (dyn FnMut() + 'static)>(handle)
        }));
        self.protect(Some(1));
        let result = catch_unwind(AssertUnwindSafe(read));
        self.protect(None);
        ON_FAULT.set(None);
        result.unwrap_or_else(|panic| resume_unwind(panic))
    }
}

impl<T, const DEPTH: usize> Deref for Overtakable<T, DEPTH> {
    type Target = History<T, DEPTH>;

    fn deref(&self) -> &Self::Target {
        // SAFETY: `new` wrote it, in pages that live as long as `self`.
        unsafe { &*self.history }
    }
}
