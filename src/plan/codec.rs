//! A code with the programs that every stripe needs.

use super::encode::{self, Parity};
use super::update::Updates;
use crate::allocation::collect;
use crate::code::{Role, Spec};
use crate::error::{Error, Result, ensure};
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
    /// With a `selection` of parity shards, it encodes and updates only those.
    pub fn new(spec: Spec, selection: Option<&[u32]>) -> Result<Self> {
        let (kernel, parity) = (Kernel::select()?, selected_parity(&spec, selection)?);
        let updates = Updates::new(&spec, &parity)?;
        let encode = if parity.len() < spec.parity_count() {
            encode::selected(&spec, kernel, &parity, updates.dense_encoder(kernel)?)?
        } else {
            let mut encode = encode::program(&spec, kernel, Parity::Write)?;
            // For several groups without coupling, the dense generator is mostly zeros.
            let is_dense = spec.streams > 0 || spec.groups.len() == 1;
            if is_dense && encode.wants_short_form(spec.data_count(), parity.len()) {
                encode.set_short_form(updates.dense_encoder(kernel)?, kernel.profile().short_len)?;
            }
            encode
        };
        Ok(Self {
            descriptor: spec.to_descriptor()?,
            kernel,
            id: next_id(),
            encode,
            check: encode::program(&spec, kernel, Parity::Compare)?,
            updates,
            spec,
        })
    }
}

#[cfg(target_has_atomic = "64")]
fn next_id() -> u64 {
    use std::sync::atomic::{AtomicU64, Ordering};

    static LAST: AtomicU64 = AtomicU64::new(0);
    LAST.fetch_add(1, Ordering::Relaxed) + 1
}

/// A counter of 32 bits could come round.
#[cfg(not(target_has_atomic = "64"))]
fn next_id() -> u64 {
    static LAST: std::sync::Mutex<u64> = std::sync::Mutex::new(0);
    let mut last = LAST.lock().unwrap_or_else(std::sync::PoisonError::into_inner);
    *last += 1;
    *last
}

/// The selected parity shards, or all, in ascending order and each once.
fn selected_parity(spec: &Spec, selection: Option<&[u32]>) -> Result<Vec<u16>> {
    let Some(selection) = selection else {
        return spec.parity_shards();
    };
    ensure(selection.len() <= spec.shard_count(), Error::ShardCount)?;
    for &shard in selection {
        ensure(spec.shard_info(shard as usize)?.role == Role::Parity, Error::NotParity)?;
    }
    let mut parity = collect(selection.iter().map(|&shard| shard as u16))?;
    parity.sort_unstable();
    parity.dedup();
    Ok(parity)
}
