//! A task whose result is a `&mut`, of a size by which to find it in the compiler's output.

#![no_std]
#![no_main]

use bare_left_right_boot::{entry, scope};

entry!(main);

fn main() {
    let mut pair = (0_u64, [0_u8; 4321]);
    let whole = &mut pair;
    scope(|scope| {
        let task = scope.spawn(move || {
            // Moved whole, so that only the result has that size.
            let whole = whole;
            &mut whole.1
        });
        task.unwrap().join()[0] = 1;
    });
    assert_eq!(pair.1[0], 1);
}
