//! hierec beside its peers. [`table`] and [`sweep`] list the cases, [`work`] sets up the sides of each, [`race`] times
//! them and [`report`] presents the result.

#![deny(unsafe_code)]

#[cfg(not(target_arch = "x86_64"))]
compile_error!("the comparison with the peers runs on x86-64 only");

pub mod bench;
pub mod generator;
pub mod isal_encode;
pub mod isal_rebuild;
pub mod layout;
#[allow(unsafe_code)]
pub mod native;
pub mod noise;
pub mod race;
pub mod random;
pub mod report;
pub mod sweep;
pub mod table;
pub mod work;
