//! Hierarchical Cauchy codes for stored data.
//!
//! A *stripe* is a list of equally long *shards*, group after group, and in each group the data shards, then the parity
//! shards. A group mends small damage alone, and the other groups lend it their redundancy when that is not enough. A
//! [`Code`] rebuilds lost shards, and also finds and corrects silently corrupted ones, with no checksums.
//!
//! ```
//! use hierec::{Code, CorrectOptions, Format, Group, Report, State};
//!
//! # fn main() -> hierec::Result<()> {
//! let code = Code::with_format(&[Group::new(6, 3, 1); 2], Format::V2)?;
//! let mut shards: Vec<Vec<u8>> = (0..18).map(|i| vec![i; 4096]).collect();
//! code.encode(&mut shards)?;
//! let stored = shards.clone();
//!
//! // Shard 2 is lost, and shard 11 goes bad without notice.
//! let mut states = [State::Present; 18];
//! states[2] = State::Rebuild;
//! shards[2].fill(0);
//! shards[11][100] ^= 0x40;
//!
//! let mut report = Report::new();
//! code.correct(&mut shards, Some(&states), CorrectOptions::new(), Some(&mut report))?;
//! assert_eq!(shards, stored);
//! assert_eq!(report.shard_bytes()[11], 1);
//! # Ok(())
//! # }
//! ```
//!
//! All calls work on the caller's own memory: see [`Buffer`]. A [`Plan`] tells which shards to read before any I/O.
//! [`Stripe`]s make batches, which may run on a thread pool. A [`Matrix`] applies the kernels to any matrix.
//! [`Code::compatible`] opens other libraries' stripes, and [`sign`] lets a scrub move 256 bytes a shard.
//!
//! The environment variable `HIEREC_KERNEL` (`scalar`, `ssse3`, `avx2`, `avx512`, `avx2-gfni`, `avx512-gfni`, `neon`)
//! overrides the choice of kernel when a code or matrix is created, and `HIEREC_PROFILE` (`default`, `zen1` to
//! `zen4`, `icelake`) that of cache profile. All give the same bytes. With the last two profiles, on x86-64 Linux, a call
//! that touches 128 KiB may read the time-stamp counter, unless `HIEREC_PROBE` was 0 or the counter was off at that moment.
//!
//! The default feature `capi` adds the C exports, on Unix. Without it, the build exports no `hierec_*` symbol.
//!
//! **Unoptimized, hierec is about a thousand times slower.** So add this to your workspace's `Cargo.toml`:
//!
//! ```toml
//! [profile.dev.package.hierec]
//! opt-level = 2
//! ```

#![deny(missing_docs, unsafe_code, clippy::undocumented_unsafe_blocks)]

mod allocation;
mod api;
mod batch;
mod code;
mod correct;
mod elimination;
mod error;
#[cfg(all(feature = "capi", unix))]
#[allow(unsafe_code)]
mod ffi;
mod field;
#[allow(unsafe_code)]
mod kernel;
mod plan;

pub use api::{Code, CorrectOptions, Matrix, Plan, Verdict, Workspace, sign};
pub use batch::{BatchOptions, Stripe, Threads};
pub use code::{Format, Group, GroupInfo, MAX_DESCRIPTOR_LEN, MAX_GROUPS, MAX_SHARDS, Points, Role, ShardInfo};
pub use correct::{BorrowedReport, Outcome, Report};
pub use error::{Error, Result};
pub use kernel::{Addresses, Buffer, Memory, Pieces, ReadBuffer, SIGNATURE_LEN, Shard, Stores, WriteBuffer};
pub use plan::State;
/// The crate whose thread pools [`BatchOptions::pool`] takes.
pub use rayon;

#[cfg(doctest)]
#[doc = include_str!("../README.md")]
struct Readme;
