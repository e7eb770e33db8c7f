//! The processor and the image's own addresses. Nothing here knows a board, or prints.

pub(crate) mod attempt;
mod instructions;
pub(crate) mod layout;
pub(crate) mod levels;
pub(crate) mod mmu;
pub(crate) mod roster;

pub(crate) use self::instructions::*;
pub(crate) use self::layout::CORE_LIMIT;
pub use self::roster::{core_count, core_id};
