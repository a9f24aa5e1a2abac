//! Plain XOR: the memory limit, and the glue that ISA-L's callers write themselves.

use std::arch::x86_64::*;

use super::memory::Shards;

/// `sum = a ^ b`, where `sum` may be `a`.
///
/// # Safety
/// All three are valid for `len` bytes.
pub(super) unsafe fn pair(a: *const u8, b: *const u8, sum: *mut u8, len: usize) {
    #[inline(always)]
    unsafe fn body(a: *const u8, b: *const u8, sum: *mut u8, len: usize) {
        // SAFETY: every access is below `len`.
        unsafe {
            for at in (0..len / 64).map(|line| line * 64) {
                let [x, y] = [a, b].map(|p| p.add(at).cast::<[u64; 8]>().read_unaligned());
                sum.add(at).cast::<[u64; 8]>().write_unaligned(std::array::from_fn(|i| x[i] ^ y[i]));
            }
            (len / 64 * 64..len).for_each(|at| *sum.add(at) = *a.add(at) ^ *b.add(at));
        }
    }
    #[target_feature(enable = "avx2")]
    unsafe fn avx2(a: *const u8, b: *const u8, sum: *mut u8, len: usize) {
        // SAFETY: the caller's promise is passed on.
        unsafe { body(a, b, sum, len) }
    }
    #[target_feature(enable = "avx512f")]
    unsafe fn avx512(a: *const u8, b: *const u8, sum: *mut u8, len: usize) {
        // SAFETY: the caller's promise is passed on.
        unsafe { body(a, b, sum, len) }
    }
    // SAFETY: the caller's promise is passed on, and each form runs only on a CPU that has its instructions.
    unsafe {
        if is_x86_feature_detected!("avx512f") {
            avx512(a, b, sum, len)
        } else if is_x86_feature_detected!("avx2") {
            avx2(a, b, sum, len)
        } else {
            body(a, b, sum, len)
        }
    }
}

/// The XOR of all bytes of the first shard, with a prefetch so many bytes `ahead`, or none for 0.
pub fn sum(shards: &Shards, ahead: usize) -> u8 {
    #[target_feature(enable = "avx2")]
    fn avx2(lines: &[[u64; 8]], ahead: usize) -> [u64; 8] {
        lines.iter().fold([0; 8], |sum, line| {
            if ahead != 0 {
                _mm_prefetch::<_MM_HINT_T0>(line.as_ptr().wrapping_byte_add(ahead).cast());
            }
            std::array::from_fn(|i| sum[i] ^ line[i])
        })
    }
    assert!(Limit::accepts(shards));
    // SAFETY: `accepts` checked the CPU, the length and the alignment, and nothing writes the shard meanwhile.
    let sum = unsafe { avx2(std::slice::from_raw_parts(shards.pointers[0].cast(), shards.len / 64), ahead) };
    sum.iter().fold(0, |all, word| all ^ word).to_ne_bytes().iter().fold(0, |all, byte| all ^ byte)
}

/// One way to do an encoder's loads and stores without its multiplications.
#[derive(Clone, Copy)]
pub struct Limit {
    /// Non-temporal stores.
    pub streaming: bool,
    /// How far ahead the inputs are prefetched, in bytes; 0 for not at all.
    pub ahead: usize,
    /// How many inputs are read side by side.
    pub fan: usize,
    /// How many bytes go to one output before the next gets its turn: a power of two from 128 to 4096.
    pub burst: usize,
}

impl Limit {
    const STEP: usize = 128;
    const TILE: usize = 4096;

    /// Whether [`Self::run`] takes these shards on this CPU.
    pub fn accepts(shards: &Shards) -> bool {
        is_x86_feature_detected!("avx2")
            && shards.len.is_multiple_of(Self::STEP)
            && shards.pointers.iter().all(|p| p.addr() % 32 == 0)
    }

    /// In each stripe, stores the XOR of the first `inputs` shards to all the others.
    pub fn run(self, stripes: &[Shards], inputs: usize) {
        for stripe in stripes {
            assert!(Self::accepts(stripe));
            let (from, to) = stripe.pointers.split_at(inputs);
            // SAFETY: `accepts` checked the CPU, the length and the alignment.
            unsafe { self.stripe(from, to, stripe.len) };
        }
        // SAFETY: every x86-64 CPU has SSE.
        unsafe { _mm_sfence() };
    }

    /// # Safety
    /// All buffers are valid for `len` bytes and pass [`Self::accepts`].
    #[target_feature(enable = "avx2")]
    unsafe fn stripe(self, inputs: &[*mut u8], outputs: &[*mut u8], len: usize) {
        let zero = [_mm256_setzero_si256(); Self::STEP / 32];
        let mut sums = [zero; Self::TILE / Self::STEP];
        let last = (inputs.len() - 1) / self.fan;
        for tile in (0..len).step_by(Self::TILE) {
            for (pass, inputs) in inputs.chunks(self.fan).enumerate() {
                for (step, at) in (tile..len.min(tile + Self::TILE)).step_by(Self::STEP).enumerate() {
                    let mut sum = if pass == 0 { zero } else { sums[step] };
                    // From both ends in turn, or the stride prefetcher runs on into the outputs.
                    let turns = (0..inputs.len()).map(|i| if i % 2 == 0 { i / 2 } else { inputs.len() - 1 - i / 2 });
                    for input in turns.map(|i| inputs[i].wrapping_add(at)) {
                        if self.ahead != 0 {
                            _mm_prefetch::<_MM_HINT_T1>(input.wrapping_add(self.ahead).cast());
                            _mm_prefetch::<_MM_HINT_T1>(input.wrapping_add(self.ahead + 64).cast());
                        }
                        for (i, vector) in sum.iter_mut().enumerate() {
                            // SAFETY: aligned, and `at + STEP <= len`.
                            *vector = _mm256_xor_si256(*vector, unsafe { *input.cast::<__m256i>().add(i) });
                        }
                    }
                    sums[step] = sum;
                    let end = at + Self::STEP;
                    if pass == last && (end & (self.burst - 1) == 0 || end == len) {
                        let start = at & !(self.burst - 1);
                        // SAFETY: the sums cover `start..end`, which lies inside the outputs.
                        unsafe { self.store(&sums[(start - tile) / Self::STEP..=step], outputs, start) };
                    }
                }
            }
        }
    }

    /// # Safety
    /// Every output has aligned room for `sums` from byte `at` on. The caller fences.
    #[inline]
    #[target_feature(enable = "avx2")]
    unsafe fn store(self, sums: &[[__m256i; Self::STEP / 32]], outputs: &[*mut u8], at: usize) {
        for output in outputs {
            for (step, sum) in sums.iter().enumerate() {
                let to = output.wrapping_add(at + step * Self::STEP).cast::<__m256i>();
                // SAFETY: the caller's promise.
                unsafe {
                    if self.streaming {
                        (0..sum.len()).for_each(|i| _mm256_stream_si256(to.add(i), sum[i]));
                    } else {
                        (0..sum.len()).for_each(|i| _mm256_store_si256(to.add(i), sum[i]));
                    }
                }
            }
        }
    }
}
