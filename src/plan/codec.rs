//! A code with the programs that every stripe needs.

use std::sync::atomic::{AtomicU64, Ordering};

use super::encode::{self, Parity};
use super::update::Updates;
use crate::code::Spec;
use crate::error::Result;
use crate::kernel::{Kernel, Program};

/// A code with its programs prepared for a kernel.
pub struct Codec {
    pub spec: Spec,
    pub descriptor: Vec<u8>,
    pub kernel: Kernel,
    /// Tells codecs apart in caches, even at a reused address.
    pub id: u64,
    pub encode: Program,
    /// Compares every parity shard with what it should be.
    pub check: Program,
    pub updates: Updates,
}

impl Codec {
    pub fn new(spec: Spec) -> Result<Self> {
        static NEXT_ID: AtomicU64 = AtomicU64::new(1);
        let kernel = Kernel::select()?;
        let (mut encode, updates) = (encode::program(&spec, kernel, Parity::Write)?, Updates::new(&spec)?);
        // For several groups without coupling, the dense generator is mostly zeros.
        let is_dense = spec.streams > 0 || spec.groups.len() == 1;
        if is_dense && encode.wants_short_form(spec.shard_count() - spec.parity_count(), spec.parity_count()) {
            encode.set_short_form(updates.dense_encoder(kernel)?)?;
        }
        Ok(Self {
            descriptor: spec.to_descriptor()?,
            kernel,
            id: NEXT_ID.fetch_add(1, Ordering::Relaxed),
            encode,
            check: encode::program(&spec, kernel, Parity::Compare)?,
            updates,
            spec,
        })
    }
}
