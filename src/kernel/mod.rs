//! Multiply-accumulate over byte buffers. Nothing here knows of groups or codes.
//!
//! A [`Program`] is a list of passes, each of which computes a few outputs from many inputs in registers. It runs on a
//! [`View`], which proves that the buffers it names may be read or written.

mod args;
mod block;
mod buffer;
mod delta;
mod direct;
mod isa;
mod link;
mod loops;
#[cfg(target_arch = "aarch64")]
mod neon;
mod pass;
mod probe;
mod program;
mod run;
mod scalar;
mod slot;
mod steps;
mod tables;
#[cfg(test)]
mod tests;
mod vector;
mod view;
#[cfg(target_arch = "x86_64")]
mod x86;

use std::ffi::{CStr, OsStr};

pub use buffer::{Buffer, Buffers, Raw, Readers, Shard, Source, Work, bind_raw, bind_shards};
pub use delta::Change;
pub use program::Program;
pub use run::{Pace, Rows};
pub use slot::{Output, Slot};
pub use view::{Access, Cut, View};

use crate::error::{Error, Result};
use isa::Isa;

/// The most buffers that one call takes.
pub const MAX_BUFFERS: usize = 4096;

const NAMES: [&str; 7] = ["scalar", "ssse3", "avx2", "avx512", "avx2-gfni", "avx512-gfni", "neon"];

/// All instruction sets of this architecture, the fastest first.
static ISAS: &[&Isa] = &[
    #[cfg(target_arch = "x86_64")]
    &x86::AVX512_GFNI,
    #[cfg(target_arch = "x86_64")]
    &x86::AVX2_GFNI,
    #[cfg(target_arch = "x86_64")]
    &x86::AVX512,
    #[cfg(target_arch = "x86_64")]
    &x86::AVX2,
    #[cfg(target_arch = "x86_64")]
    &x86::SSSE3,
    #[cfg(target_arch = "aarch64")]
    &neon::NEON_EOR3,
    #[cfg(target_arch = "aarch64")]
    &neon::NEON,
    &scalar::SCALAR,
];

/// An instruction set. Holding one proves that the CPU supports it.
#[derive(Clone, Copy)]
pub struct Kernel(&'static Isa);

impl Default for Kernel {
    fn default() -> Self {
        Self(&scalar::SCALAR)
    }
}

impl Kernel {
    fn supported() -> impl Iterator<Item = Self> {
        ISAS.iter().filter(|isa| (isa.supported)()).map(|isa| Self(isa))
    }

    /// The kernel that `HIEREC_KERNEL` names, or the fastest if that is unset or empty.
    pub fn select() -> Result<Self> {
        match std::env::var_os("HIEREC_KERNEL") {
            Some(name) if !name.is_empty() => Self::named(&name),
            _ => Ok(Self::supported().next().unwrap_or_default()),
        }
    }

    fn named(name: &OsStr) -> Result<Self> {
        let known = NAMES.into_iter().find(|known| name == *known).ok_or(Error::KernelUnknown)?;
        Self::supported().find(|kernel| kernel.name().to_bytes() == known.as_bytes()).ok_or(Error::KernelUnsupported)
    }

    pub fn name(self) -> &'static CStr {
        self.0.name
    }

    /// The most outputs that one pass computes.
    pub fn max_outputs(self) -> usize {
        self.0.products.len()
    }

    fn table_len(self) -> usize {
        self.0.tables.len() / 256
    }

    /// Writes the tables of `coefficients` one after the other.
    #[inline]
    fn expand(self, coefficients: &[u8], tables: &mut [u8]) {
        fn copy<const N: usize>(all: &[u8], coefficients: &[u8], tables: &mut [u8]) {
            let all = all.as_chunks::<N>().0;
            for (table, &coefficient) in tables.as_chunks_mut::<N>().0.iter_mut().zip(coefficients) {
                *table = all[coefficient as usize];
            }
        }
        match self.table_len() {
            tables::NIBBLE_LEN => copy::<{ tables::NIBBLE_LEN }>(self.0.tables, coefficients, tables),
            tables::AFFINE_LEN => copy::<{ tables::AFFINE_LEN }>(self.0.tables, coefficients, tables),
            _ => copy::<1>(self.0.tables, coefficients, tables),
        }
    }
}
