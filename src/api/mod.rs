//! The public Rust types. They choose a scope and a form of buffers, and hold no other logic.

mod code;
mod matrix;
mod plan;
mod stripe;

pub use code::Code;
pub use matrix::Matrix;
pub use stripe::Stripe;
