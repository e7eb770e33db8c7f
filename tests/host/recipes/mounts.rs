use alloc::sync::Arc;
use bare_left_right::WaitFree;

pub trait FileSystem: Send + Sync {}

static ROOT: WaitFree<Option<Arc<dyn FileSystem>>, 8> =
    WaitFree::with_spares([const { None }; 2], [const { None }; 8]);

pub fn root() -> Option<Arc<dyn FileSystem>> {
    ROOT.try_read().expect("8 slots suffice").clone()
}

pub fn mount(new: Option<Arc<dyn FileSystem>>) {
    let mut writer = ROOT.lock_writer();
    writer.replace(new);
    // Hidden copies keep the old one alive. This waits for their readers.
    while !writer.catch_up_free_copies() {}
}
