//! A hook that runs on a panic or a fault, before the stub reports it.
//!
//! ```no_run
//! # #![no_std]
//! # #![no_main]
//! # bare_left_right_boot::entry!(main);
//! # fn cut_the_motors() {}
//! # fn main() {
//! bare_left_right_boot::failure::set_hook(|_| cut_the_motors());
//! # }
//! ```

pub use crate::output::failure::{Failure, set_hook};
pub use crate::output::fault::Fault;
pub use crate::output::stop::report_panic;
