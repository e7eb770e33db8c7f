//! The default `defmt` timestamp: the time and the core's number.
//!
//! `defmt::timestamp!` would clash with a user's own, so this is its expansion under other names.
//! `build.rs` has the linker use the function only if nothing else defines `_defmt_timestamp`.
//! Otherwise the linker drops it, and with it the format, of which a decoder allows only one.
//! Before version 19, lld keeps whatever a `PROVIDE` names, even an unused one.

use core::hint::black_box;

use super::logger;
use crate::board::clock::now;
use crate::cpu::core_id;

#[unsafe(link_section = ".defmt.default_timestamp")]
#[unsafe(export_name = r#"{"package":"bare-left-right-boot","tag":"defmt_timestamp","data":"{=u64:us} core {=u8}","disambiguator":"0","crate_name":"bare_left_right_boot"}"#)]
static FORMAT: u8 = 0;

/// The format's address is near 0, which code above 4 GiB cannot refer to directly.
static KEEPS_FORMAT: &u8 = &FORMAT;

#[unsafe(export_name = "__bare_left_right_timestamp")]
fn timestamp(_: defmt::Formatter<'_>) {
    black_box(&KEEPS_FORMAT);
    logger::write(&(now().as_micros() as u64).to_le_bytes());
    logger::write(&[core_id() as u8]);
}
