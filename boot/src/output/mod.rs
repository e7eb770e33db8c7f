//! Output and failure: the console, the logger, the vectors, and the end of a run.

pub(crate) mod console;
mod ending;
mod fault;
mod logger;
pub(crate) mod stop;
pub(crate) mod vectors;
