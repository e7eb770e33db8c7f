//! The recipes of `docs/own-kernel.md` that need a heap.

extern crate alloc;

mod mounts;

use std::sync::Arc;

use self::mounts::{FileSystem, mount, root};

struct Disk;

impl FileSystem for Disk {}

#[test]
fn an_unmounted_file_system_is_released_at_once() {
    let disk: Arc<dyn FileSystem> = Arc::new(Disk);
    mount(Some(Arc::clone(&disk)));
    assert!(Arc::ptr_eq(&root().unwrap(), &disk));
    mount(None);
    assert_eq!((root().is_some(), Arc::strong_count(&disk)), (false, 1));
}
