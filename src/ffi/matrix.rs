//! The kernels on a caller's own matrix.

use super::pointers::{array, borrow, create, destroy, guard};
use crate::Matrix;
use crate::batch::run_view;
use crate::kernel::{Access, Raw, bind_raw};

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
/// `coefficients` has `input_count * output_count` entries.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_matrix_new(
    coefficients: *const u8,
    input_count: usize,
    output_count: usize,
    out: *mut *mut hierec_matrix,
) -> i32 {
    // SAFETY: the caller's promises.
    unsafe {
        create(out, || {
            let coefficients = array(coefficients, Matrix::cells(input_count, output_count)?)?;
            Matrix::new(coefficients, input_count, output_count).map(hierec_matrix)
        })
    }
}

/// # Safety
/// As `hierec_matrix_multiply`.
unsafe fn apply(
    matrix: *const hierec_matrix,
    add: bool,
    inputs: (*const *const u8, usize),
    outputs: (*const *mut u8, usize),
    len: usize,
) -> i32 {
    // SAFETY: the caller's promises; overlap is checked before anything else is done with the view.
    guard(|| unsafe {
        let program = borrow(matrix)?.0.program(add, inputs.1, outputs.1)?;
        let inputs = array(inputs.0, inputs.1)?.iter().map(|input| Raw::Bytes(input.cast_mut(), len, Access::Read));
        let outputs = array(outputs.0, outputs.1)?.iter().map(|&output| Raw::Bytes(output, len, Access::Write));
        bind_raw(inputs.chain(outputs), program.access(), &mut |view| {
            view.check_overlap()?;
            run_view(program, view, None, &[])
        })
    })
}

/// Overwrites each output with its weighted sum of the inputs. An input whose weights are all zero is not used. It takes
/// no allocation, no lock and under 64 KiB of stack.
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
    // SAFETY: the caller's promises.
    unsafe { apply(matrix, false, (inputs, input_count), (outputs, output_count), len) }
}

/// As `hierec_matrix_multiply`, but adds to what the outputs hold.
///
/// # Returns
/// As `hierec_matrix_multiply`.
///
/// # Safety
/// As `hierec_matrix_multiply`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_matrix_multiply_add(
    matrix: *const hierec_matrix,
    inputs: *const *const u8,
    input_count: usize,
    outputs: *const *mut u8,
    output_count: usize,
    len: usize,
) -> i32 {
    // SAFETY: the caller's promises.
    unsafe { apply(matrix, true, (inputs, input_count), (outputs, output_count), len) }
}

/// Frees a matrix.
///
/// # Safety
/// `matrix` is NULL, or live and in use by no call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_matrix_free(matrix: *mut hierec_matrix) {
    // SAFETY: the caller's promises.
    unsafe { destroy(matrix) }
}
