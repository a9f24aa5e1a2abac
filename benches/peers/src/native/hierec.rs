//! hierec through its C ABI, as declared by the committed header. A call that fails panics with its message.

use std::ffi::{CStr, c_char};
use std::marker::PhantomData;
use std::{env, mem, ptr, slice};

use ::hierec as _;

use super::memory::Shards;
use crate::layout::Layout;

#[allow(dead_code, non_camel_case_types, clippy::all)]
mod sys {
    include!(concat!(env!("OUT_DIR"), "/hierec.rs"));
}

/// # Safety
/// `text` is one of the library's static strings.
unsafe fn text(text: *const c_char) -> &'static str {
    // SAFETY: the caller's promise.
    unsafe { CStr::from_ptr(text) }.to_str().expect("the library's strings are UTF-8")
}

fn message(status: i32) -> &'static str {
    // SAFETY: every status has a static message.
    unsafe { text(sys::hierec_strerror(status)) }
}

#[inline]
#[track_caller]
fn succeed(status: i32) {
    assert!(status == 0, "hierec: {}", message(status));
}

/// Defines an owner of a library object.
macro_rules! handle {
    ($(#[$doc:meta])* $name:ident, $raw:ident, $free:ident) => {
        $(#[$doc])*
        pub struct $name(*mut sys::$raw);

        impl $name {
            #[track_caller]
            fn make(constructor: impl FnOnce(*mut *mut sys::$raw) -> i32) -> Self {
                let mut raw = ptr::null_mut();
                succeed(constructor(&mut raw));
                Self(raw)
            }
        }

        impl Drop for $name {
            fn drop(&mut self) {
                // SAFETY: the object came from its constructor and is freed once.
                unsafe { sys::$free(self.0) };
            }
        }
    };
}

handle!(/** A `hierec_code`. */ Code, hierec_code, hierec_code_free);
handle!(/** A `hierec_plan`. */ Plan, hierec_plan, hierec_plan_free);
handle!(/** A `hierec_matrix`. */ Matrix, hierec_matrix, hierec_matrix_free);
handle!(/** A `hierec_pool`. */ Pool, hierec_pool, hierec_pool_free);
handle!(/** A `hierec_workspace`. */ Workspace, hierec_workspace, hierec_workspace_free);

/// The states of a stripe in which the shards `lost` are to be rebuilt.
pub fn states(shard_count: usize, lost: &[usize]) -> Vec<u8> {
    let state = |i| if lost.contains(&i) { sys::HIEREC_SHARD_REBUILD } else { sys::HIEREC_SHARD_PRESENT };
    (0..shard_count).map(|i| state(i) as u8).collect()
}

/// Every name that `HIEREC_PROFILE` takes.
pub const PROFILES: [&str; 6] = ["default", "zen1", "zen2", "zen3", "zen4", "icelake"];

/// The names of the kernel and the profile that new codes get, or why there are none.
pub fn kernel_and_profile() -> Result<(&'static str, &'static str), &'static str> {
    let mut raw = ptr::null_mut();
    // SAFETY: `raw` is writable, and is used only if the call made a code; the names are static.
    unsafe {
        match sys::hierec_code_new_isal(1, 1, &mut raw) {
            0 => {
                let code = Code(raw);
                Ok((text(sys::hierec_code_kernel_name(code.0)), text(sys::hierec_code_profile_name(code.0))))
            }
            status => Err(message(status)),
        }
    }
}

/// Runs `work` with an environment variable set. Only for a program in which no other thread uses the environment.
pub(crate) fn with_variable<T>(variable: &str, value: &str, work: impl FnOnce() -> T) -> T {
    let before = env::var_os(variable);
    // SAFETY: the benchmark's only other threads are a pool's workers, which do not read the environment.
    unsafe {
        env::set_var(variable, value);
        let result = work();
        before.map_or_else(|| env::remove_var(variable), |value| env::set_var(variable, value));
        result
    }
}

/// `hierec_sign` of the first shard.
#[inline]
pub fn sign(shards: &Shards) -> [u8; 256] {
    let mut signature = [0; sys::HIEREC_SIGNATURE_LEN as usize];
    // SAFETY: the signature and the shard have those lengths.
    succeed(unsafe { sys::hierec_sign(signature.as_mut_ptr(), shards.pointers[0], shards.len) });
    signature
}

fn batch_options(pool: Option<&Pool>, stores: Stores) -> sys::hierec_batch_options {
    let pool = pool.map_or(ptr::null_mut(), |pool| pool.0);
    sys::hierec_batch_options { size: size_of::<sys::hierec_batch_options>(), pool, stores: stores as _ }
}

fn correct_options(workspace: &mut Workspace, flags: u32) -> sys::hierec_correct_options {
    sys::hierec_correct_options {
        size: size_of::<sys::hierec_correct_options>(),
        sector_size: 0,
        max_errors: u32::MAX,
        flags: flags.into(),
        workspace: workspace.0,
        min_spare_checks: 0,
    }
}

impl Code {
    /// A code in format 2, or why the layout has none.
    pub fn try_new(layout: &Layout) -> Result<Self, &'static str> {
        let groups: Vec<_> = (layout.groups.iter())
            .map(|g| sys::hierec_group { data: g.data as u32, parity: g.parity as u32, coupling: g.coupling as u32 })
            .collect();
        let mut raw = ptr::null_mut();
        // SAFETY: the count is that of the list, and `raw` is writable.
        match unsafe { sys::hierec_code_new_format(groups.as_ptr(), groups.len(), sys::HIEREC_FORMAT_2, &mut raw) } {
            0 => Ok(Self(raw)),
            status => Err(message(status)),
        }
    }

    /// A code in format 2.
    pub fn new(layout: &Layout) -> Self {
        Self::try_new(layout).unwrap_or_else(|why| panic!("hierec: {why}"))
    }

    /// ISA-L's Cauchy code.
    pub fn isal(data: usize, parity: usize) -> Self {
        // SAFETY: `out` is writable.
        Self::make(|out| unsafe { sys::hierec_code_new_isal(data as u32, parity as u32, out) })
    }

    /// Another library's code.
    pub fn compatible(name: &CStr, data: usize, parity: usize) -> Self {
        // SAFETY: the name is a C string, and `out` is writable.
        Self::make(|out| unsafe { sys::hierec_code_new_compatible(name.as_ptr(), data as u32, parity as u32, out) })
    }

    /// `hierec_encode`.
    #[inline]
    pub fn encode(&self, stripe: &Shards) {
        // SAFETY: `Shards` holds `count` buffers of `len` bytes.
        succeed(unsafe { sys::hierec_encode(self.0, stripe.pointers.as_ptr(), stripe.count(), stripe.len) });
    }

    /// `hierec_encode_batch`.
    pub fn encode_batch(&self, batch: &mut Batch, pool: Option<&Pool>, stores: Stores) {
        let options = batch_options(pool, stores);
        // SAFETY: the batch borrows the shards that its entries describe.
        succeed(unsafe { sys::hierec_encode_batch(self.0, batch.0.as_mut_ptr(), batch.0.len(), &options) });
    }

    /// `hierec_encode` on each stripe, half of them on a thread started for this call.
    pub fn encode_halves(&self, stripes: &[Shards]) {
        struct Half<'a>(&'a Code, &'a [Shards<'a>]);
        // SAFETY: a code may be shared between threads, and the two halves were checked to share no buffer.
        unsafe impl Send for Half<'_> {}

        let (first, second) = stripes.split_at(stripes.len() / 2);
        let top = first.iter().flat_map(|stripe| stripe.pointers.iter().map(|p| p.addr() + stripe.len)).max();
        assert!(second.iter().flat_map(|stripe| &stripe.pointers).all(|p| Some(p.addr()) >= top));
        let encode = |half: Half| half.1.iter().for_each(|stripe| half.0.encode(stripe));
        let other = Half(self, second);
        std::thread::scope(|scope| {
            scope.spawn(move || encode(other));
            encode(Half(self, first));
        });
    }

    /// `hierec_update`. `buffers` holds the stripe, then the old and the new data.
    pub fn update(&self, shard: usize, buffers: &Shards) {
        let [stripe @ .., old, new] = &buffers.pointers[..] else { panic!("no old and new data") };
        // SAFETY: every buffer has `len` bytes.
        succeed(unsafe { sys::hierec_update(self.0, shard, *old, *new, stripe.as_ptr(), stripe.len(), buffers.len) });
    }

    /// `hierec_update` of a shard from zeros to what the stripe holds for it.
    #[inline]
    pub fn add(&self, shard: usize, stripe: &Shards) {
        let Shards { pointers, len, .. } = stripe;
        // SAFETY: every buffer has `len` bytes.
        succeed(unsafe {
            sys::hierec_update(self.0, shard, ptr::null(), pointers[shard], pointers.as_ptr(), pointers.len(), *len)
        });
    }

    /// `hierec_reconstruct`.
    pub fn reconstruct(&self, stripe: &Shards, lost: &[usize]) {
        let (shards, states) = (stripe.pointers.as_ptr(), states(stripe.count(), lost));
        // SAFETY: as in `encode`, and there is a state for each shard.
        succeed(unsafe { sys::hierec_reconstruct(self.0, shards, stripe.count(), stripe.len, states.as_ptr()) });
    }

    /// `hierec_verify`: whether the stripe is clean.
    pub fn verify(&self, stripe: &Shards) -> bool {
        let shards = stripe.pointers.as_ptr().cast();
        // SAFETY: as in `encode`.
        let status = unsafe { sys::hierec_verify(self.0, shards, stripe.count(), stripe.len, ptr::null()) };
        if status != sys::HIEREC_ERR_CORRUPT {
            succeed(status);
        }
        status == 0
    }

    /// `hierec_correct`, with the default options. `states` may say that shards are missing.
    pub fn correct(&self, stripe: &Shards, states: Option<&[u8]>, workspace: &mut Workspace) {
        let options = correct_options(workspace, 0);
        let (shards, count) = (stripe.pointers.as_ptr(), stripe.count());
        assert!(states.is_none_or(|states| states.len() == count));
        let states = states.map_or(ptr::null(), <[u8]>::as_ptr);
        // SAFETY: as in `reconstruct`; the workspace is borrowed exclusively.
        succeed(unsafe { sys::hierec_correct(self.0, shards, count, stripe.len, states, &options, ptr::null_mut()) });
    }

    /// `hierec_correct_batch`, with every group alone.
    pub fn correct_batch_locally(&self, batch: &mut Batch, pool: Option<&Pool>, workspace: &mut Workspace) {
        let (options, how) =
            (correct_options(workspace, sys::HIEREC_CORRECT_LOCAL_ONLY), batch_options(pool, Stores::Auto));
        // SAFETY: the batch borrows the shards that its entries describe, and the workspace is borrowed exclusively.
        succeed(unsafe { sys::hierec_correct_batch(self.0, batch.0.as_mut_ptr(), batch.0.len(), &options, &how) });
    }

    /// `hierec_plan_new`.
    pub fn plan(&self, states: &[u8]) -> Plan {
        // SAFETY: the count is that of the states, and `out` is writable.
        Plan::make(|out| unsafe { sys::hierec_plan_new(self.0, states.as_ptr(), ptr::null(), states.len(), out) })
    }

    /// `hierec_workspace_new`, for the default sector size.
    pub fn workspace(&self) -> Workspace {
        // SAFETY: `out` is writable.
        Workspace::make(|out| unsafe { sys::hierec_workspace_new(self.0, 4096, out) })
    }
}

impl Plan {
    /// `hierec_plan_run`.
    pub fn run(&self, stripe: &Shards) {
        // SAFETY: `Shards` holds `count` buffers of `len` bytes.
        succeed(unsafe { sys::hierec_plan_run(self.0, stripe.pointers.as_ptr(), stripe.count(), stripe.len) });
    }

    /// `hierec_plan_reads`.
    pub fn reads(&self) -> Vec<usize> {
        let (mut list, mut count) = (ptr::null(), 0);
        // SAFETY: the call sets both, and the list lives as long as the plan.
        unsafe {
            succeed(sys::hierec_plan_reads(self.0, &mut list, &mut count));
            slice::from_raw_parts(list, count).iter().map(|&shard| shard as usize).collect()
        }
    }
}

impl Matrix {
    /// A matrix with one row of `inputs` coefficients for each output.
    pub fn new(rows: &[u8], inputs: usize) -> Self {
        // SAFETY: the sizes multiply to no more than the slice's length, and `out` is writable.
        Self::make(|out| unsafe { sys::hierec_matrix_new(rows.as_ptr(), inputs, rows.len() / inputs, out) })
    }

    /// `hierec_matrix_multiply` from the first `inputs` shards to the rest.
    pub fn multiply(&self, shards: &Shards, inputs: usize) {
        self.apply(sys::hierec_matrix_multiply, shards, inputs);
    }

    /// `hierec_matrix_multiply_add` from the first `inputs` shards to the rest.
    pub fn multiply_add(&self, shards: &Shards, inputs: usize) {
        self.apply(sys::hierec_matrix_multiply_add, shards, inputs);
    }

    #[inline]
    fn apply(&self, call: MatrixCall, shards: &Shards, inputs: usize) {
        let (from, to) = shards.pointers.split_at(inputs);
        // SAFETY: every buffer has `len` bytes.
        succeed(unsafe { call(self.0, from.as_ptr().cast(), inputs, to.as_ptr(), to.len(), shards.len) });
    }
}

type MatrixCall =
    unsafe extern "C" fn(*const sys::hierec_matrix, *const *const u8, usize, *const *mut u8, usize, usize) -> i32;

impl Pool {
    /// `hierec_pool_new`.
    pub fn new(threads: usize) -> Self {
        // SAFETY: `out` is writable.
        Self::make(|out| unsafe { sys::hierec_pool_new(threads, out) })
    }
}

/// How a batch writes its outputs.
#[derive(Clone, Copy, PartialEq)]
pub enum Stores {
    /// As the library sees fit.
    Auto = sys::HIEREC_STORES_AUTO as isize,
    /// Through the cache.
    Cached = sys::HIEREC_STORES_CACHED as isize,
    /// Past the cache.
    Streaming = sys::HIEREC_STORES_STREAMING as isize,
}

/// A list of `hierec_stripe`.
pub struct Batch<'a>(Vec<sys::hierec_stripe>, PhantomData<&'a Shards<'a>>);

impl<'a> Batch<'a> {
    /// Describes `stripes`.
    pub fn new(stripes: &'a [Shards]) -> Self {
        let entry = |stripe: &Shards| sys::hierec_stripe {
            shards: stripe.pointers.as_ptr(),
            shard_count: stripe.count(),
            len: stripe.len,
            // SAFETY: all zeros is a valid value of this C struct.
            ..unsafe { mem::zeroed() }
        };
        Self(stripes.iter().map(entry).collect(), PhantomData)
    }
}
