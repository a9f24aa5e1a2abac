//! ISA-L's erasure code calls.

use std::ffi::c_int;

use erasure_isa_l_sys as sys;

use super::memory::Shards;

/// The release inside the pinned `erasure-isa-l-sys`.
pub const VERSION: &str = "2.32";

type Init = unsafe extern "C" fn(c_int, c_int, *mut u8, *mut u8);
type Encode = unsafe extern "C" fn(c_int, c_int, c_int, *mut u8, *mut *mut u8, *mut *mut u8);
type Update = unsafe extern "C" fn(c_int, c_int, c_int, c_int, *mut u8, *mut u8, *mut *mut u8);

// In the library, but not in its header.
unsafe extern "C" {
    fn ec_init_tables_gfni(k: c_int, rows: c_int, matrix: *mut u8, tables: *mut u8);
    fn ec_encode_data_avx512(len: c_int, k: c_int, rows: c_int, tables: *mut u8, from: *mut *mut u8, to: *mut *mut u8);
    fn ec_encode_data_avx2_gfni(
        len: c_int,
        k: c_int,
        rows: c_int,
        tables: *mut u8,
        from: *mut *mut u8,
        to: *mut *mut u8,
    );
    fn ec_encode_data_update_avx512(
        len: c_int,
        k: c_int,
        rows: c_int,
        at: c_int,
        tables: *mut u8,
        from: *mut u8,
        to: *mut *mut u8,
    );
    fn ec_encode_data_update_avx2_gfni(
        len: c_int,
        k: c_int,
        rows: c_int,
        at: c_int,
        tables: *mut u8,
        from: *mut u8,
        to: *mut *mut u8,
    );
}

/// Forms of `ec_encode_data` and `ec_encode_data_update` that this CPU can run, with the table format that they take.
#[derive(Clone, Copy)]
pub struct Entry {
    init: Init,
    encode: Encode,
    update: Update,
}

impl Entry {
    /// The public calls, which pick ISA-L's best kernel.
    const BEST: Self =
        Self { init: sys::ec_init_tables, encode: sys::ec_encode_data, update: sys::ec_encode_data_update };

    /// ISA-L's best, unless `HIEREC_KERNEL` holds hierec to some instructions: then ISA-L is held to the same.
    pub fn matching() -> Self {
        std::env::var("HIEREC_KERNEL").ok().and_then(|name| Self::for_kernel(&name)).unwrap_or(Self::BEST)
    }

    /// ISA-L's entry for the instructions of the hierec kernel `name`, if the CPU has them.
    pub fn for_kernel(name: &str) -> Option<Self> {
        use std::is_x86_feature_detected as has;
        let base = sys::ec_init_tables_base;
        let (init, encode, update): (Init, Encode, Update) = match name {
            "scalar" => (base, sys::ec_encode_data_base, sys::ec_encode_data_update_base),
            "ssse3" if has!("sse4.2") => (base, sys::ec_encode_data_sse, sys::ec_encode_data_update_sse),
            "avx2" if has!("avx2") => (base, sys::ec_encode_data_avx2, sys::ec_encode_data_update_avx2),
            "avx512" if has!("avx512bw") && has!("avx512vl") && has!("avx512dq") => {
                (base, ec_encode_data_avx512, ec_encode_data_update_avx512)
            }
            "avx2-gfni" if has!("avx2") && has!("gfni") => {
                (ec_init_tables_gfni, ec_encode_data_avx2_gfni, ec_encode_data_update_avx2_gfni)
            }
            _ => return None,
        };
        Some(Self { init, encode, update })
    }
}

#[derive(Clone)]
#[repr(align(64))]
struct CacheLine(#[expect(dead_code, reason = "only ISA-L reads it")] [u8; 64]);

/// A matrix expanded by `ec_init_tables`.
pub struct Tables {
    entry: Entry,
    pub(super) inputs: usize,
    pub(super) outputs: usize,
    lines: Vec<CacheLine>,
}

impl Tables {
    /// Expands a matrix with one row of `inputs` coefficients for each output.
    pub fn new(entry: Entry, rows: &[u8], inputs: usize) -> Self {
        let lines = vec![CacheLine([0; 64]); rows.len().div_ceil(2)];
        let mut tables = Self { entry, inputs, outputs: rows.len() / inputs, lines };
        tables.load(rows);
        tables
    }

    /// Expands another matrix of the same size into the same memory.
    pub fn load(&mut self, rows: &[u8]) {
        assert_eq!(rows.len(), self.inputs * self.outputs);
        let tables = self.lines.as_mut_ptr().cast();
        // SAFETY: the matrix is only read, and the tables have 32 bytes for each coefficient.
        unsafe { (self.entry.init)(int(self.inputs), int(self.outputs), rows.as_ptr().cast_mut(), tables) };
    }

    /// `ec_encode_data` on the inputs followed by the outputs.
    #[inline]
    pub fn encode(&self, shards: &Shards) {
        assert_eq!(shards.count(), self.inputs + self.outputs);
        // SAFETY: `Shards` holds disjoint buffers of `len` bytes, and their number was checked.
        unsafe { self.encode_raw(&shards.pointers, shards.len) };
    }

    /// `ec_encode_data_update` from the first shard to the others. The tables have one input.
    #[inline]
    pub fn update(&self, shards: &Shards) {
        assert!(self.inputs == 1 && shards.count() == 1 + self.outputs);
        // SAFETY: `Shards` holds disjoint buffers of `len` bytes, and all else was checked.
        unsafe { self.update_raw(&shards.pointers, shards.len) };
    }

    /// # Safety
    /// `buffers` holds the inputs, then the outputs, each valid for `len` bytes.
    #[inline]
    pub(super) unsafe fn encode_raw(&self, buffers: &[*mut u8], len: usize) {
        let (k, rows, list) = (self.inputs as c_int, self.outputs as c_int, buffers.as_ptr().cast_mut());
        // SAFETY: the caller vouches for the buffers; ISA-L writes neither the tables nor the list.
        unsafe { (self.entry.encode)(int(len), k, rows, self.raw(), list, list.add(self.inputs)) };
    }

    /// `ec_encode_data_update`.
    ///
    /// # Safety
    /// The tables have one input. `buffers` is as for [`Self::encode_raw`].
    #[inline]
    pub(super) unsafe fn update_raw(&self, buffers: &[*mut u8], len: usize) {
        let outputs = buffers[1..].as_ptr().cast_mut();
        // SAFETY: as in `encode_raw`.
        unsafe { (self.entry.update)(int(len), 1, self.outputs as c_int, 0, self.raw(), buffers[0], outputs) };
    }

    fn raw(&self) -> *mut u8 {
        self.lines.as_ptr().cast_mut().cast()
    }
}

#[inline]
fn int(value: usize) -> c_int {
    value.try_into().expect("ISA-L takes sizes as int")
}

/// `gf_mul`.
pub fn mul(a: u8, b: u8) -> u8 {
    // SAFETY: a table look-up, defined for all bytes.
    unsafe { sys::gf_mul(a, b) }
}

/// `gf_inv`.
pub fn inv(a: u8) -> u8 {
    // SAFETY: a table look-up, defined for all bytes.
    unsafe { sys::gf_inv(a) }
}

/// `gf_gen_cauchy1_matrix`: `k` identity rows, then `r` parity rows.
pub fn cauchy(k: usize, r: usize) -> Vec<u8> {
    generate(sys::gf_gen_cauchy1_matrix, k, r)
}

/// `gf_gen_rs_matrix`: `k` identity rows, then `r` parity rows.
pub fn vandermonde(k: usize, r: usize) -> Vec<u8> {
    generate(sys::gf_gen_rs_matrix, k, r)
}

fn generate(generator: unsafe extern "C" fn(*mut u8, c_int, c_int), k: usize, r: usize) -> Vec<u8> {
    let mut matrix = vec![0; (k + r) * k];
    // SAFETY: the matrix has the size that is passed.
    unsafe { generator(matrix.as_mut_ptr(), int(k + r), int(k)) };
    matrix
}

/// `gf_invert_matrix`, which destroys `matrix`. False if it is singular.
pub fn invert(matrix: &mut [u8], inverse: &mut [u8], side: usize) -> bool {
    assert!(matrix.len() == side * side && inverse.len() == side * side);
    // SAFETY: both matrices have the size that is passed.
    unsafe { sys::gf_invert_matrix(matrix.as_mut_ptr(), inverse.as_mut_ptr(), int(side)) == 0 }
}

type Raid = unsafe extern "C" fn(count: c_int, len: c_int, buffers: *const *mut u8) -> c_int;

mod raw {
    use std::ffi::c_int;

    unsafe extern "C" {
        pub fn xor_gen(count: c_int, len: c_int, buffers: *const *mut u8) -> c_int;
        pub fn pq_gen(count: c_int, len: c_int, buffers: *const *mut u8) -> c_int;
        pub fn crc32_iscsi(bytes: *const u8, len: c_int, start: u32) -> u32;
    }
}

fn raid(generate: Raid, shards: &Shards) {
    assert!(shards.pointers.iter().all(|p| p.addr() % 32 == 0));
    // SAFETY: `Shards` holds disjoint buffers of `len` bytes, and their alignment was checked.
    let status = unsafe { generate(int(shards.count()), int(shards.len), shards.pointers.as_ptr()) };
    assert_eq!(status, 0, "ISA-L refuses these shards");
}

/// `xor_gen`: the last shard becomes the XOR of the others. All must be aligned to 32 bytes.
pub fn xor_gen(shards: &Shards) {
    raid(raw::xor_gen, shards);
}

/// `pq_gen`: the last two shards become RAID 6's parity. All must be aligned to 32 bytes.
pub fn pq_gen(shards: &Shards) {
    raid(raw::pq_gen, shards);
}

/// `crc32_iscsi` of the first shard, with ISA-L's best kernel.
#[inline]
pub fn crc32_iscsi(shards: &Shards) -> u32 {
    // SAFETY: the shard has `len` bytes.
    unsafe { raw::crc32_iscsi(shards.pointers[0], int(shards.len), u32::MAX) }
}
