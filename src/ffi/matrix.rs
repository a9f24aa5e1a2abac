//! The kernels on a caller's own matrix.

use super::pointers::{array, borrow, create, destroy, guard, shards};
use crate::Matrix;

/// The most inputs of a matrix, and the most outputs.
pub const HIEREC_MAX_MATRIX_SIDE: u32 = 1024;

/// Any matrix over GF(2^8) with the polynomial 0x11d, prepared once. It is immutable.
pub struct hierec_matrix(Matrix);

/// Prepares a matrix. `coefficients[output * input_count + input]` weighs an input in an output, as ISA-L lays out its
/// parity rows.
///
/// # Returns
/// 0, `HIEREC_ERR_MATRIX_SIZE`, `HIEREC_ERR_NO_MEMORY` or a `HIEREC_ERR_KERNEL_` code.
///
/// # Safety
/// `coefficients` has `input_count * output_count` entries, and `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_matrix_new(
    coefficients: *const u8,
    input_count: usize,
    output_count: usize,
    out: *mut *mut hierec_matrix,
) -> i32 {
    // SAFETY: the array is null or that long, and is not read if a side passes the limit. `out` is null or writable.
    unsafe {
        create(out, || {
            let within_limit = input_count.max(output_count) <= Matrix::MAX_SIDE;
            let coefficients = array(coefficients, if within_limit { input_count * output_count } else { 0 })?;
            Matrix::new(coefficients, input_count, output_count).map(hierec_matrix)
        })
    }
}

/// Overwrites each output with its weighted sum of the inputs. An input whose weights are all zero is not used. It takes
/// no allocation and no lock.
///
/// # Returns
/// 0, or what is wrong with the buffers.
///
/// # Safety
/// `matrix` is live, and `inputs` and `outputs` point to that many buffers of `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_matrix_multiply(
    matrix: *const hierec_matrix,
    inputs: *const *const u8,
    input_count: usize,
    outputs: *const *mut u8,
    output_count: usize,
    len: usize,
) -> i32 {
    // SAFETY: the matrix, the arrays and the buffers in use are null or valid, and the inputs are only read.
    guard(|| unsafe {
        borrow(matrix)?.0.multiply(&shards(inputs.cast(), input_count, len), &mut shards(outputs, output_count, len))
    })
}

/// As `hierec_matrix_multiply`, but adds to what the outputs hold.
///
/// # Returns
/// As `hierec_matrix_multiply`.
///
/// # Safety
/// `matrix` is live, and `inputs` and `outputs` point to that many buffers of `len` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_matrix_multiply_add(
    matrix: *const hierec_matrix,
    inputs: *const *const u8,
    input_count: usize,
    outputs: *const *mut u8,
    output_count: usize,
    len: usize,
) -> i32 {
    // SAFETY: the matrix, the arrays and the buffers in use are null or valid, and the inputs are only read.
    guard(|| unsafe {
        borrow(matrix)?
            .0
            .multiply_add(&shards(inputs.cast(), input_count, len), &mut shards(outputs, output_count, len))
    })
}

/// Frees a matrix.
///
/// # Safety
/// `matrix` is NULL, or live and in use by no call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_matrix_free(matrix: *mut hierec_matrix) {
    // SAFETY: it is null, or a constructor made it and the caller gives it up.
    unsafe { destroy(matrix) }
}
