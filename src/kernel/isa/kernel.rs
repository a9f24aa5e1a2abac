//! Chooses an instruction set that the CPU supports.

use std::ffi::{CStr, OsStr};
use std::mem::MaybeUninit;

use super::args::Loops;
#[cfg(target_arch = "aarch64")]
use super::neon;
use super::set::Isa;
#[cfg(target_arch = "x86_64")]
use super::x86;
use super::{scalar, tables};
use crate::error::{Error, Result};
use crate::kernel::probe;

const NAMES: [&str; 7] = ["scalar", "ssse3", "avx2", "avx512", "avx2-gfni", "avx512-gfni", "neon"];

/// All instruction sets of this architecture, the fastest first.
pub static ISAS: &[&Isa] = &[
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
pub struct Kernel {
    isa: &'static Isa,
    /// Whether calls may read the time-stamp counter.
    pub(in crate::kernel) may_probe: bool,
}

impl Default for Kernel {
    fn default() -> Self {
        Self { isa: &scalar::SCALAR, may_probe: false }
    }
}

impl Kernel {
    pub(in crate::kernel) fn supported() -> impl Iterator<Item = Self> {
        ISAS.iter().filter(|isa| (isa.supported)()).map(|isa| Self { isa, may_probe: false })
    }

    /// The kernel that `HIEREC_KERNEL` names, or the fastest if that is unset or empty.
    pub fn select() -> Result<Self> {
        let kernel = match std::env::var_os("HIEREC_KERNEL") {
            Some(name) if !name.is_empty() => Self::named(&name)?,
            _ => Self::supported().next().unwrap_or_default(),
        };
        // The scalar kernel is never bound by memory, so it has nothing to gain.
        Ok(Self { may_probe: kernel.name() != scalar::SCALAR.name && probe::is_allowed(), ..kernel })
    }

    pub(in crate::kernel) fn named(name: &OsStr) -> Result<Self> {
        let known = NAMES.into_iter().find(|known| name == *known).ok_or(Error::KernelUnknown)?;
        Self::supported().find(|kernel| kernel.name().to_bytes() == known.as_bytes()).ok_or(Error::KernelUnsupported)
    }

    /// The same for calls that must not read the time-stamp counter.
    pub fn without_probe(self) -> Self {
        Self { may_probe: false, ..self }
    }

    pub fn name(self) -> &'static CStr {
        self.isa.name
    }

    /// The most outputs that one pass computes.
    pub fn max_outputs(self) -> usize {
        self.isa.products.len()
    }

    pub(in crate::kernel) fn isa(self) -> &'static Isa {
        self.isa
    }

    /// The loops that link so many products of `width` outputs each, if it has them.
    pub(in crate::kernel) fn linked_loops(self, products: usize, width: usize) -> Option<Loops> {
        self.isa
            .linked
            .iter()
            .find(|linked| (linked.products, linked.width) == (products, width))
            .map(|linked| linked.loops)
    }

    /// About how long a multiplication takes. Shuffles take twice the time of an affine transform.
    pub(in crate::kernel) fn multiplication_cost(self) -> usize {
        if self.table_len() == tables::AFFINE_LEN { 1 } else { 2 }
    }

    pub(in crate::kernel) fn table_len(self) -> usize {
        self.isa.tables.len() / 256
    }

    /// Writes the tables of `coefficients` one after the other.
    #[inline]
    pub(in crate::kernel) fn expand(self, coefficients: &[u8], tables: &mut [MaybeUninit<u8>]) {
        fn copy<const N: usize>(all: &[u8], coefficients: &[u8], tables: &mut [MaybeUninit<u8>]) {
            let all = all.as_chunks::<N>().0;
            for (table, &coefficient) in tables.as_chunks_mut::<N>().0.iter_mut().zip(coefficients) {
                *table = all[coefficient as usize].map(MaybeUninit::new);
            }
        }
        match self.table_len() {
            tables::NIBBLE_LEN => copy::<{ tables::NIBBLE_LEN }>(self.isa.tables, coefficients, tables),
            tables::AFFINE_LEN => copy::<{ tables::AFFINE_LEN }>(self.isa.tables, coefficients, tables),
            _ => copy::<1>(self.isa.tables, coefficients, tables),
        }
    }
}
