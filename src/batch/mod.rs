//! Many stripes in one call, on the caller's thread or on its pool.

mod correct;
mod options;
mod run;
mod spread;
mod stripe;
mod threads;

pub use correct::correct;
pub use options::BatchOptions;
pub use run::{run, verify};
pub use stripe::Stripe;
pub use threads::Threads;
