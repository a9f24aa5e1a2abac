//! The public Rust types. They choose a scope and a form of buffers, and hold no other logic.

mod batch;
mod code;
mod correct;
mod matrix;
mod options;
mod owned;
mod plan;
mod signature;
mod stripe;
mod workspace;

pub use code::Code;
pub use matrix::Matrix;
pub use options::CorrectOptions;
pub use plan::Plan;
pub use signature::{Verdict, sign};
pub use workspace::Workspace;
