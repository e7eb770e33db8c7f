//! Does blocking reads on a thread, so that the caller can poll for deadlines and signals.

use std::io::{ErrorKind, Read};
use std::sync::mpsc::SyncSender;
use std::thread;

/// Sends what `source` gives until it ends or fails. A serial line that hangs up does either.
pub fn forward<Message: Send + 'static>(
    mut source: impl Read + Send + 'static,
    sender: SyncSender<Message>,
    wrap: fn(Vec<u8>) -> Message,
) {
    thread::spawn(move || {
        let mut buffer = [0; 4096];
        loop {
            match source.read(&mut buffer) {
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Ok(length @ 1..) if sender.send(wrap(buffer[..length].to_vec())).is_ok() => {}
                _ => break,
            }
        }
    });
}
