//! Chooses an instruction set that the CPU supports.

use std::ffi::{CStr, OsStr};
use std::mem::MaybeUninit;
use std::ptr;
use std::sync::atomic::{AtomicPtr, Ordering};

use super::args::Loops;
use super::fixed::FixedProduct;
#[cfg(neon_kernel)]
use super::neon;
use super::set::Isa;
#[cfg(x86_kernels)]
use super::x86;
use super::{scalar, tables};
use crate::error::{Error, Result};
use crate::kernel::probe;
use crate::kernel::profile::{self, Profile};

const NAMES: [&str; 7] = ["scalar", "ssse3", "avx2", "avx512", "avx2-gfni", "avx512-gfni", "neon"];

/// All instruction sets of this architecture, the fastest first.
pub static ISAS: &[&Isa] = &[
    #[cfg(x86_kernels)]
    &x86::avx512_gfni::ISA,
    #[cfg(x86_kernels)]
    &x86::avx2_gfni::ISA,
    #[cfg(x86_kernels)]
    &x86::avx512::ISA,
    #[cfg(x86_kernels)]
    &x86::avx2::ISA,
    #[cfg(x86_kernels)]
    &x86::ssse3::ISA,
    #[cfg(neon_kernel)]
    &neon::NEON,
    &scalar::SCALAR,
    #[cfg(test)]
    &scalar::PAIRED,
];

/// An instruction set, and the profile to run it with. Holding one proves that the CPU supports the set.
#[derive(Clone, Copy)]
pub struct Kernel {
    isa: &'static Isa,
    profile: &'static Profile,
    /// Whether calls may read the time-stamp counter.
    pub(in crate::kernel) may_probe: bool,
}

impl Default for Kernel {
    fn default() -> Self {
        Self { isa: &scalar::SCALAR, profile: &profile::DEFAULT, may_probe: false }
    }
}

impl Kernel {
    pub(in crate::kernel) fn supported() -> impl Iterator<Item = Self> {
        ISAS.iter().filter(|isa| (isa.supported)()).map(|isa| Self { isa, ..Self::default() })
    }

    /// The kernel that `HIEREC_KERNEL` names, or the fastest if that is unset or empty. Likewise its profile.
    pub fn select() -> Result<Self> {
        let [kernel, profile] = ["HIEREC_KERNEL", "HIEREC_PROFILE"].map(std::env::var_os);
        let kernel = Self::choose(kernel.as_deref(), profile.as_deref())?;
        // The scalar kernel is never bound by memory, so it has nothing to gain.
        let gains = kernel.profile.probe.is_some() && kernel.name() != scalar::SCALAR.name;
        Ok(Self { may_probe: gains && probe::is_allowed(), ..kernel })
    }

    /// As `select`, for calls that have no object to keep a kernel in. The first choice is kept, and it never probes.
    #[inline]
    pub fn of_process() -> Result<Self> {
        // No lock guards these, as it would not survive a fork. The profile is stored first, and read last.
        static ISA: AtomicPtr<Isa> = AtomicPtr::new(ptr::null_mut());
        static PROFILE: AtomicPtr<Profile> = AtomicPtr::new(ptr::null_mut());

        #[cold]
        fn choose_and_keep() -> Result<Kernel> {
            let kernel = with_variable(c"HIEREC_KERNEL", |kernel| {
                with_variable(c"HIEREC_PROFILE", |profile| Kernel::choose(kernel, profile))
            })?;
            PROFILE.store(ptr::from_ref(kernel.profile).cast_mut(), Ordering::Release);
            ISA.store(ptr::from_ref(kernel.isa).cast_mut(), Ordering::Release);
            Ok(kernel)
        }

        // SAFETY: each is null, or points to a static. The set is one that the CPU supports.
        match unsafe { (ISA.load(Ordering::Acquire).as_ref(), PROFILE.load(Ordering::Acquire).as_ref()) } {
            (Some(isa), Some(profile)) => Ok(Self { isa, profile, may_probe: false }),
            _ => choose_and_keep(),
        }
    }

    /// By these names. For one that is missing or empty, it takes the best for this CPU.
    fn choose(kernel: Option<&OsStr>, profile: Option<&OsStr>) -> Result<Self> {
        let [kernel, profile] = [kernel, profile].map(|name| name.filter(|name| !name.is_empty()));
        let kernel = kernel.map_or_else(|| Ok(Self::supported().next().unwrap_or_default()), Self::named)?;
        Ok(kernel.with_profile(profile.map_or_else(|| Ok(Profile::of_this_cpu()), Profile::named)?))
    }

    pub(in crate::kernel) fn with_profile(self, profile: &'static Profile) -> Self {
        Self { profile, ..self }
    }

    #[inline(always)]
    pub fn profile(&self) -> &'static Profile {
        self.profile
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
        let linked = self.isa.linked.iter().find(|linked| (linked.products, linked.width) == (products, width))?;
        Some(linked.loops)
    }

    /// The fixed product of that shape, if it has one. With `ones`, the matrix has a row and a column of them.
    pub(in crate::kernel) fn fixed_product(self, inputs: usize, outputs: usize, ones: bool) -> Option<FixedProduct> {
        self.isa.fixed_products.iter().find(|fixed| fixed.inputs == inputs)?.products.get(outputs - 1)?[ones as usize]
    }

    /// Whether it takes bytes apart to multiply them, which takes about twice the time of an affine transform.
    pub(in crate::kernel) fn splits_bytes(self) -> bool {
        self.table_len() != tables::AFFINE_LEN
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
            1 => copy::<1>(self.isa.tables, coefficients, tables),
            len => unreachable!("no copy for tables of {len} bytes"),
        }
    }
}

/// Lends an environment variable's value, which the standard library would copy to the heap.
#[cfg(unix)]
fn with_variable<T>(name: &CStr, work: impl FnOnce(Option<&OsStr>) -> T) -> T {
    use std::os::unix::ffi::OsStrExt;

    // SAFETY: the value is null or a C string. Whoever changes the environment must keep other threads from reading it.
    let value = unsafe { ptr::NonNull::new(libc::getenv(name.as_ptr())).map(|value| CStr::from_ptr(value.as_ptr())) };
    work(value.map(|value| OsStr::from_bytes(value.to_bytes())))
}

#[cfg(not(unix))]
fn with_variable<T>(name: &CStr, work: impl FnOnce(Option<&OsStr>) -> T) -> T {
    work(name.to_str().ok().and_then(std::env::var_os).as_deref())
}
