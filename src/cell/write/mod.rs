//! Writing. A [`Writer`] waits for a [`Turn`], in one of three ways, and a turn makes one write,
//! of any kind. So a new kind of write is a method of `Turn`, and gets all three ways to wait.

// rustdoc lists methods in the order of these modules, and the common ones should come first.
mod writer;

mod waiting;
mod whole_value;

mod batch;
mod both;
mod catch_up;
mod edit;
mod turn;

pub use self::batch::Batch;
pub use self::edit::{Edit, Editable};
pub use self::turn::Turn;
pub use self::writer::Writer;
