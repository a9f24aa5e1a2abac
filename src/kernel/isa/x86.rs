//! The x86-64 kernels: PSHUFB on nibbles at three widths, and GFNI at two.

use std::arch::asm;
use std::arch::x86_64::*;
use std::marker::PhantomData;

use super::granule::unroll;
use super::set::{Isa, isa, methods};
use super::tables::{AFFINE, AFFINE_LEN, Isomorphism, NIBBLE_LEN, NIBBLES};
use super::tower::tower;
use super::vector::{LaneField, Lanes, Multiplier, Vector, opaque};

cpufeatures::new!(has_ssse3, "ssse3");
cpufeatures::new!(has_avx2, "avx2", "popcnt");
cpufeatures::new!(has_avx512, "avx2", "popcnt", "avx512f", "avx512bw");
cpufeatures::new!(has_gfni, "gfni");

fn fence() {
    // SAFETY: every x86-64 CPU has SSE.
    unsafe { _mm_sfence() }
}

#[inline]
#[target_feature(enable = "avx2")]
fn pin_256(mut vector: __m256i) -> __m256i {
    // SAFETY: the assembly is a comment.
    unsafe { asm!("/* {0} */", inout(ymm_reg) vector, options(nomem, nostack, preserves_flags)) };
    vector
}

impl Vector for __m128i {
    const WIDTH: usize = 16;
    const REGISTERS: usize = 16;

    methods! {
        fn zero() -> Self { _mm_setzero_si128() }
        fn load(from: *const u8) -> Self { _mm_loadu_si128(from.cast()) }
        fn store(self, to: *mut u8) { _mm_storeu_si128(to.cast(), self) }
        fn store_streaming(self, to: *mut u8) { _mm_stream_si128(to.cast(), self) }
        fn xor(self, other: Self) -> Self { _mm_xor_si128(self, other) }
        fn or(self, other: Self) -> Self { _mm_or_si128(self, other) }
        fn is_zero(self) -> bool { _mm_movemask_epi8(_mm_cmpeq_epi8(self, _mm_setzero_si128())) == 0xffff }
        fn pin(self) -> Self {
            let mut vector = self;
            asm!("/* {0} */", inout(xmm_reg) vector, options(nomem, nostack, preserves_flags));
            vector
        }
    }
}

impl Vector for __m256i {
    const WIDTH: usize = 32;
    const REGISTERS: usize = 16;

    methods! {
        fn zero() -> Self { _mm256_setzero_si256() }
        fn load(from: *const u8) -> Self { _mm256_loadu_si256(from.cast()) }
        fn store(self, to: *mut u8) { _mm256_storeu_si256(to.cast(), self) }
        fn store_streaming(self, to: *mut u8) { _mm256_stream_si256(to.cast(), self) }
        fn xor(self, other: Self) -> Self { _mm256_xor_si256(self, other) }
        fn or(self, other: Self) -> Self { _mm256_or_si256(self, other) }
        fn is_zero(self) -> bool { _mm256_testz_si256(self, self) != 0 }
        fn pin(self) -> Self { pin_256(self) }
    }
}

// Not pinned: there are 32 registers, and the compiler must be free to merge two XORs into one VPTERNLOG.
impl Vector for __m512i {
    const WIDTH: usize = 64;

    methods! {
        fn zero() -> Self { _mm512_setzero_si512() }
        fn load(from: *const u8) -> Self { _mm512_loadu_si512(from.cast()) }
        fn store(self, to: *mut u8) { _mm512_storeu_si512(to.cast(), self) }
        fn store_streaming(self, to: *mut u8) { _mm512_stream_si512(to.cast(), self) }
        fn xor(self, other: Self) -> Self { _mm512_xor_si512(self, other) }
        fn or(self, other: Self) -> Self { _mm512_or_si512(self, other) }
        fn is_zero(self) -> bool { _mm512_test_epi64_mask(self, self) == 0 }
    }
}

impl Lanes for __m128i {
    methods! {
        fn splat(byte: u8) -> Self { _mm_set1_epi8(byte as i8) }
        fn and(self, other: Self) -> Self { _mm_and_si128(self, other) }
        fn plus(self, other: Self) -> Self { _mm_add_epi8(self, other) }
        fn minus(self, other: Self) -> Self { _mm_sub_epi8(self, other) }
        fn least(self, other: Self) -> Self { _mm_min_epu8(self, other) }
        fn equals(self, other: Self) -> Self { _mm_cmpeq_epi8(self, other) }
        fn bits(self) -> u64 { _mm_movemask_epi8(self) as u64 }
    }
}

impl Lanes for __m256i {
    methods! {
        fn splat(byte: u8) -> Self { _mm256_set1_epi8(byte as i8) }
        fn and(self, other: Self) -> Self { _mm256_and_si256(self, other) }
        fn plus(self, other: Self) -> Self { _mm256_add_epi8(self, other) }
        fn minus(self, other: Self) -> Self { _mm256_sub_epi8(self, other) }
        fn least(self, other: Self) -> Self { _mm256_min_epu8(self, other) }
        fn equals(self, other: Self) -> Self { _mm256_cmpeq_epi8(self, other) }
        fn bits(self) -> u64 { u64::from(_mm256_movemask_epi8(self) as u32) }
        fn select(self, then: Self, otherwise: Self) -> Self { _mm256_blendv_epi8(otherwise, then, self) }
    }
}

// The compiler keeps the masks in mask registers.
impl Lanes for __m512i {
    methods! {
        fn splat(byte: u8) -> Self { _mm512_set1_epi8(byte as i8) }
        fn and(self, other: Self) -> Self { _mm512_and_si512(self, other) }
        fn plus(self, other: Self) -> Self { _mm512_add_epi8(self, other) }
        fn minus(self, other: Self) -> Self { _mm512_sub_epi8(self, other) }
        fn least(self, other: Self) -> Self { _mm512_min_epu8(self, other) }
        fn equals(self, other: Self) -> Self { _mm512_movm_epi8(_mm512_cmpeq_epi8_mask(self, other)) }
        fn bits(self) -> u64 { _mm512_movepi8_mask(self) }
        fn select(self, then: Self, otherwise: Self) -> Self { _mm512_mask_blend_epi8(self.bits(), otherwise, then) }
    }
}

struct Shuffle<V>(PhantomData<V>);

#[repr(align(64))]
struct Line([u8; 64]);

static LOW_NIBBLES: Line = Line([0x0f; 64]);

macro_rules! shuffle {
    ($vector:ty, $and:ident, $and_not:ident, $splat:ident, $shift:ident, $shuffle:ident, $broadcast:path) => {
        impl Multiplier for Shuffle<$vector> {
            type Vector = $vector;
            type Factor = $vector;
            const DIGITS: usize = 2;
            const TABLE_LEN: usize = NIBBLE_LEN;

            methods! {
                fn digit(vector: $vector, digit: usize) -> $vector {
                    $and(if digit == 0 { vector } else { $shift::<4>(vector) }, $splat(0x0f))
                }
                fn factor(table: *const u8, digit: usize) -> $vector {
                    $broadcast(_mm_loadu_si128(table.add(16 * digit).cast()))
                }
                fn lookup(digits: $vector, factor: $vector) -> $vector { $shuffle(factor, digits) }
            }

            #[inline(always)]
            unsafe fn digits_in_a_crowd<const U: usize>(mut vectors: [$vector; U], digit: usize) -> [$vector; U] {
                // SAFETY: the CPU has the instructions, and the mask is as long as any vector.
                unsafe {
                    let mask = <$vector>::load(opaque(LOW_NIBBLES.0.as_ptr()));
                    // Masking first lets the instruction load the input by itself.
                    unroll!(u in U, {
                        vectors[u] = if digit == 0 { $and(vectors[u], mask) } else { $shift::<4>($and_not(mask, vectors[u])) };
                    });
                }
                vectors
            }
        }

        tower!(Shuffle<$vector>);
    };
}

shuffle!(
    __m128i,
    _mm_and_si128,
    _mm_andnot_si128,
    _mm_set1_epi8,
    _mm_srli_epi16,
    _mm_shuffle_epi8,
    std::convert::identity
);
shuffle!(
    __m256i,
    _mm256_and_si256,
    _mm256_andnot_si256,
    _mm256_set1_epi8,
    _mm256_srli_epi16,
    _mm256_shuffle_epi8,
    _mm256_broadcastsi128_si256
);
shuffle!(
    __m512i,
    _mm512_and_si512,
    _mm512_andnot_si512,
    _mm512_set1_epi8,
    _mm512_srli_epi16,
    _mm512_shuffle_epi8,
    _mm512_broadcast_i32x4
);

struct Affine<V>(PhantomData<V>);

/// GFNI multiplies two vectors in the field of 0x11b.
const ISOMORPHISM: Isomorphism = Isomorphism::new([0x01, 0x03, 0x05, 0x0f, 0x11, 0x33, 0x55, 0xff]);
static ENTER: [u8; AFFINE_LEN] = ISOMORPHISM.enter.affine();
static SCALE: [u8; 256 * AFFINE_LEN] = ISOMORPHISM.scale.affine();
static LEAVE: [u8; 256 * AFFINE_LEN] = ISOMORPHISM.leave.affine();
const IDENTITY_MATRIX: i64 = 0x0102_0408_1020_4080;

macro_rules! affine {
    ($vector:ty, $splat:ident, $affine:ident, $product:ident, $inverse:ident, pairs: $pairs:literal) => {
        impl Multiplier for Affine<$vector> {
            type Vector = $vector;
            type Factor = $vector;
            const DIGITS: usize = 1;
            const TABLE_LEN: usize = AFFINE_LEN;
            const PAIRS: bool = $pairs;

            methods! {
                fn digit(vector: $vector, _digit: usize) -> $vector { vector }
                fn factor(table: *const u8, _digit: usize) -> $vector { $splat(table.cast::<i64>().read_unaligned()) }
                fn lookup(digits: $vector, factor: $vector) -> $vector { $affine::<0>(digits, factor) }
            }
        }

        impl LaneField for Affine<$vector> {
            const ENTER: &'static [u8] = &ENTER;
            const SCALE: &'static [u8] = &SCALE;
            const LEAVE: &'static [u8] = &LEAVE;
            const UNROLLED: usize = 8;

            methods! {
                fn product(a: $vector, b: $vector) -> $vector { $product(a, b) }
                fn inverse(a: $vector) -> $vector { $inverse::<0>(a, $splat(IDENTITY_MATRIX)) }
            }
        }
    };
}

affine!(__m256i, _mm256_set1_epi64x, _mm256_gf2p8affine_epi64_epi8, _mm256_gf2p8mul_epi8,
    _mm256_gf2p8affineinv_epi64_epi8, pairs: false);
affine!(__m512i, _mm512_set1_epi64, _mm512_gf2p8affine_epi64_epi8, _mm512_gf2p8mul_epi8,
    _mm512_gf2p8affineinv_epi64_epi8, pairs: true);

// Each set has a module of its own, so that the compiler builds them side by side.
pub(super) mod ssse3 {
    use super::*;

    pub static ISA: Isa = isa! {
        #[target_feature(enable = "ssse3")]
        Shuffle<__m128i>, name: c"ssse3", supported: has_ssse3::get, tables: NIBBLES,
        products: [1: 4 / 4 / 4, 2: 4 / 4 / 4, 3: 2 / 2 / 2, 4: 2 / 2 / 2, 5: 2 / 2 / 2],
        linked: [], fixed_products: [], fixed_deltas: [], delta: 2 / 2 / 2, sign: 2, fence: fence
    };
}

pub(super) mod avx2 {
    use super::*;

    pub static ISA: Isa = isa! {
        #[target_feature(enable = "avx2,popcnt")]
        Shuffle<__m256i>, name: c"avx2", supported: has_avx2::get, tables: NIBBLES,
        products: [1: 4 / 4 / 4, 2: 2 / 2 / 2, 3: 2 / 2 / 2, 4: 2 / 2 / 2, 5: 2 / 2 / 2, 6: 2 / 2 / 2],
        linked: [(2, 2): 2 / 2 / 2, (2, 3): 2 / 2 / 2, (2, 4): 2 / 2 / 2,
            (3, 2): 2 / 2 / 2, (3, 3): 2 / 2 / 2, (4, 2): 2 / 2 / 2, (4, 3): 2 / 2 / 2],
        fixed_products: [2: [1, 2], 3: [1, 2], 4: [1, 2]], fixed_deltas: [1, 2, 3, 4],
        delta: 2 / 2 / 2, sign: 2, fence: fence
    };
}

pub(super) mod avx512 {
    use super::*;

    pub static ISA: Isa = isa! {
        #[target_feature(enable = "popcnt,avx512f,avx512bw")]
        Shuffle<__m512i>, name: c"avx512", supported: has_avx512::get, tables: NIBBLES,
        products: [1: 4 / 4 / 2, 2: 4 / 4 / 2, 3: 2 / 2 / 2, 4: 2 / 2 / 2,
            5: 2 / 2 / 2, 6: 2 / 2 / 2, 7: 2 / 2 / 2, 8: 2 / 2 / 2],
        linked: [(2, 2): 2 / 2 / 2, (2, 3): 2 / 2 / 2, (2, 4): 2 / 2 / 2,
            (3, 2): 2 / 2 / 2, (3, 3): 2 / 2 / 2, (4, 2): 2 / 2 / 2, (4, 3): 2 / 2 / 2],
        fixed_products: [2: [1, 2], 3: [1, 2], 4: [1, 2]], fixed_deltas: [1, 2, 3, 4],
        delta: 4 / 4 / 2, sign: 1, fence: fence
    };
}

pub(super) mod avx2_gfni {
    use super::*;

    pub static ISA: Isa = isa! {
        #[target_feature(enable = "avx2,popcnt,gfni")]
        Affine<__m256i>, name: c"avx2-gfni", supported: || has_avx2::get() && has_gfni::get(), tables: AFFINE,
        products: [1: 4 / 4 / 2, 2: 4 / 4 / 2, 3: 2 / 2 / 2, 4: 2 / 2 / 2, 5: 2 / 2 / 2, 6: 2 / 2 / 2],
        linked: [(2, 2): 2 / 2 / 2, (2, 3): 2 / 2 / 2, (2, 4): 2 / 2 / 2,
            (3, 2): 2 / 2 / 2, (3, 3): 2 / 2 / 2, (4, 2): 2 / 2 / 2, (4, 3): 2 / 2 / 2],
        fixed_products: [2: [1, 2], 3: [1, 2], 4: [1, 2]], fixed_deltas: [1, 2, 3, 4],
        delta: 2 / 2 / 2, sign: 2, fence: fence
    };
}

pub(super) mod avx512_gfni {
    use super::*;

    pub static ISA: Isa = isa! {
        #[target_feature(enable = "popcnt,avx512f,avx512bw,gfni")]
        Affine<__m512i>, name: c"avx512-gfni", supported: || has_avx512::get() && has_gfni::get(), tables: AFFINE,
        products: [1: 4 / 1 / 2, 2: 4 / 1 / 2, 3: 4 / 1 / 2, 4: 4 / 1 / 2,
            5: 4 / 1 / 2, 6: 2 / 1 / 2, 7: 2 / 2 / 2, 8: 2 / 2 / 2],
        linked: [(2, 2): 2 / 2 / 2, (2, 3): 2 / 2 / 2, (2, 4): 2 / 2 / 2,
            (3, 2): 2 / 1 / 2, (3, 3): 2 / 1 / 2, (4, 2): 2 / 1 / 2, (4, 3): 2 / 1 / 2],
        fixed_products: [2: [1, 2, 3], 3: [1, 2, 3], 4: [1, 2, 3, 4], 5: [1, 2, 3, 4], 6: [1, 2, 3, 4], 7: [1, 2, 3, 4],
            8: [1, 2, 3, 4], 9: [1, 2, 3, 4], 10: [1, 2, 3, 4], 11: [1, 2, 3], 12: [1, 2, 3]],
        fixed_deltas: [1, 2, 3, 4],
        delta: 4 / 1 / 2, sign: 1, fence: fence
    };
}
