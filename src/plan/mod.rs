//! Turns "have these, want those" into kernel programs.

mod checks;
mod codec;
mod emit;
mod encode;
pub mod migrate;
mod scope;
mod solve;
mod state;
mod update;
mod verify;
mod weights;

pub use checks::Checks;
pub use codec::Codec;
pub use scope::{Scope, within};
pub use solve::Solver;
pub use state::State;
pub use verify::Verifier;
pub use weights::Weights;
