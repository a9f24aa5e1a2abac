//! Creating, asking and storing codes.

use std::ffi::{CStr, c_char};

use super::pointers::{array, borrow, create, destroy, guard, optional_array, put, require, struct_size};
use crate::{Code, Error, Format, Group, GroupInfo, Points, Result, Role};

/// The most groups in a code.
pub const HIEREC_MAX_GROUPS: u32 = 255;
/// The most shards in a stripe, and the most buffers in any list.
pub const HIEREC_MAX_SHARDS: u32 = 4096;
/// No descriptor that this version writes is longer.
pub const HIEREC_MAX_DESCRIPTOR_LEN: u32 = 131596;

/// The parity format of `hierec_code_new`, for stripes that are stored in it.
pub const HIEREC_FORMAT_1: u32 = 1;
/// The parity format for all new stripes.
pub const HIEREC_FORMAT_2: u32 = 2;

/// A shard that holds the caller's bytes, unchanged.
pub const HIEREC_ROLE_DATA: u32 = 0;
/// A shard that the code computes.
pub const HIEREC_ROLE_PARITY: u32 = 1;

/// A code, prepared for this CPU. It is immutable.
pub struct hierec_code(pub(super) Code);

/// The shape of one group: k >= 1 data shards, r parity shards, and a coupling d < r, the number of its checks that it
/// lends to the other groups. With D the sum of all couplings, each group needs k + r + D <= 256.
#[repr(C)]
#[derive(Clone, Copy)]
pub struct hierec_group {
    pub data: u32,
    pub parity: u32,
    pub coupling: u32,
}

impl From<&hierec_group> for Group {
    fn from(group: &hierec_group) -> Self {
        Self::new(group.data, group.parity, group.coupling)
    }
}

/// The points of one group's matrix, `T[x][y] = c[x] * d[y] / (a[x] + b[y])`. `a` and `c` have data + coupling entries,
/// `b` and `d` as many as the group's global bound. All of `a` and `b` differ. `c` and `d` are nonzero, or NULL for ones.
#[repr(C)]
pub struct hierec_points {
    pub a: *const u8,
    pub b: *const u8,
    pub c: *const u8,
    pub d: *const u8,
}

/// A group within its code. With s wrong bytes and t missing shards in a column, its damage counts 2s + t.
#[repr(C)]
pub struct hierec_group_info {
    pub size: usize,
    pub group: hierec_group,
    /// The index of its first data shard in the stripe.
    pub first_shard: u32,
    /// The index of its first coupling stream in a summary.
    pub first_stream: u32,
    /// The damage that it mends alone: parity - coupling.
    pub local_bound: u32,
    /// The damage that it mends while all other groups are within their local bounds: local_bound + all couplings.
    pub global_bound: u32,
    /// Set to zero.
    pub reserved: u32,
}

/// A shard within its code.
#[repr(C)]
pub struct hierec_shard_info {
    pub size: usize,
    pub group: u32,
    /// A `HIEREC_ROLE_` value.
    pub role: u32,
}

/// The results of `item`, for each index below `count`.
fn list<T>(count: usize, item: impl Fn(usize) -> Result<T>) -> Result<Vec<T>> {
    let mut list = Vec::new();
    list.try_reserve_exact(count).map_err(|_| Error::NoMemory)?;
    (0..count).try_for_each(|index| item(index).map(|item| list.push(item)))?;
    Ok(list)
}

/// # Safety
/// `groups` is null or has `count` entries. None is read if there are too many.
unsafe fn layout(groups: *const hierec_group, count: usize) -> Result<Vec<Group>> {
    require(count <= crate::MAX_GROUPS, Error::TooManyGroups)?;
    // SAFETY: the count is within the limit, so the array is null or that long.
    let groups = unsafe { array(groups, count) }?;
    list(count, |index| Ok(Group::from(&groups[index])))
}

/// Creates the code of a layout with the default points of a parity format. Use `HIEREC_FORMAT_2` for all new stripes.
///
/// # Returns
/// As `hierec_code_new`, or `HIEREC_ERR_OPTION` for an unknown format.
///
/// # Safety
/// `groups` has `group_count` entries, and `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_new_format(
    groups: *const hierec_group,
    group_count: usize,
    format: u32,
    out: *mut *mut hierec_code,
) -> i32 {
    let format = match format {
        HIEREC_FORMAT_1 => Ok(Format::V1),
        HIEREC_FORMAT_2 => Ok(Format::V2),
        _ => Err(Error::Option),
    };
    // SAFETY: `groups` is null or that long, and `out` is null or writable.
    unsafe { create(out, || Code::with_format(&layout(groups, group_count)?, format?).map(hierec_code)) }
}

/// Creates the code of a layout in `HIEREC_FORMAT_1`, for stripes that are stored in it. This will never change.
///
/// For new stripes, call `hierec_code_new_format` with `HIEREC_FORMAT_2`. In format 1 the same change to two equal groups
/// can cancel in all the others, so with three groups or more it survives fewer losses and refuses more corrections. To
/// move a stripe, verify it with this code and encode it with the new one. No data shard changes, and with one or two
/// groups no parity does.
///
/// # Returns
/// 0, or the limit that the layout passes, or a `HIEREC_ERR_KERNEL_` code.
///
/// # Safety
/// `groups` has `group_count` entries, and `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_new(
    groups: *const hierec_group,
    group_count: usize,
    out: *mut *mut hierec_code,
) -> i32 {
    // SAFETY: `groups` is null or that long, and `out` is null or writable.
    unsafe { hierec_code_new_format(groups, group_count, HIEREC_FORMAT_1, out) }
}

/// Creates the code of a layout with the caller's points, which are copied.
///
/// # Returns
/// As `hierec_code_new`, or `HIEREC_ERR_REPEATED_POINT` or `HIEREC_ERR_ZERO_SCALE`.
///
/// # Safety
/// `groups` and `points` have `group_count` entries, each list of points is as long as `hierec_points` says, and `out`
/// is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_from_points(
    groups: *const hierec_group,
    points: *const hierec_points,
    group_count: usize,
    out: *mut *mut hierec_code,
) -> i32 {
    // SAFETY: each array is null or as long as the layout says, which is checked before any point is read.
    unsafe {
        create(out, || {
            let layout = layout(groups, group_count)?;
            let (infos, points) = (GroupInfo::for_layout(&layout)?, array(points, group_count)?);
            let borrowed = list(group_count, |index| {
                let (hierec_points { a, b, c, d }, info) = (&points[index], infos[index]);
                let (rows, columns) = ((info.group.data + info.group.coupling) as usize, info.global_bound);
                let (a, b) = (array(*a, rows)?, array(*b, columns)?);
                Ok(Points { a, b, c: optional_array(*c, rows)?, d: optional_array(*d, columns)? })
            })?;
            Code::from_points(&layout, &borrowed).map(hierec_code)
        })
    }
}

/// Creates the one-group code whose parity is that of ISA-L's `gf_gen_cauchy1_matrix`.
///
/// # Returns
/// As `hierec_code_new`.
///
/// # Safety
/// `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_new_isal(data: u32, parity: u32, out: *mut *mut hierec_code) -> i32 {
    // SAFETY: `out` is null or writable.
    unsafe { create(out, || Code::isal(data, parity).map(hierec_code)) }
}

/// Creates the one-group code that another library writes, by its name in any letter case:
///
/// - "isal": ISA-L's `gf_gen_cauchy1_matrix`.
/// - "isal-vandermonde": ISA-L's `gf_gen_rs_matrix`, with at most 2 parity or 2 data shards.
/// - "raid6": Linux md, and ISA-L's `pq_gen`, with at most 2 parity shards.
/// - "backblaze": klauspost/reedsolomon by default, MinIO, SeaweedFS and reed-solomon-erasure.
/// - "zfec": zfec and Tahoe-LAFS.
/// - "jerasure": Jerasure's `reed_sol_van` with w = 8.
///
/// A wrong name can look like damage, so call `hierec_verify` on a sound stripe before you correct any.
///
/// # Returns
/// As `hierec_code_new`, `HIEREC_ERR_NAME_UNKNOWN`, or `HIEREC_ERR_NOT_CAUCHY` past those sizes.
///
/// # Safety
/// `name` is a C string, and `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_new_compatible(
    name: *const c_char,
    data: u32,
    parity: u32,
    out: *mut *mut hierec_code,
) -> i32 {
    // SAFETY: each pointer is null or valid, and null is refused.
    unsafe {
        create(out, || {
            require(!name.is_null(), Error::Null)?;
            let name = CStr::from_ptr(name).to_str().map_err(|_| Error::NameUnknown)?;
            Code::compatible(name, data, parity).map(hierec_code)
        })
    }
}

/// Creates the one-group code in which `coefficients[y * data + x]` is data shard x's weight in parity shard y, as in
/// `hierec_matrix_new`.
///
/// The matrix must have the form of `hierec_points`, as that of nearly every Reed-Solomon library over 0x11d has. Codes
/// with equal matrices can have different points, and so different descriptors.
///
/// # Returns
/// As `hierec_code_new`, or `HIEREC_ERR_NOT_CAUCHY`.
///
/// # Safety
/// `coefficients` has `data * parity` entries, and `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_from_matrix(
    coefficients: *const u8,
    data: u32,
    parity: u32,
    out: *mut *mut hierec_code,
) -> i32 {
    // SAFETY: each pointer is null or valid, and the sizes are checked before the array is read.
    unsafe {
        create(out, || {
            GroupInfo::for_layout(&[Group::new(data, parity, 0)])?;
            Code::from_matrix(array(coefficients, (data * parity) as usize)?, data, parity).map(hierec_code)
        })
    }
}

/// Creates `code` with one more group, last. `hierec_plan_new_add` carries stored stripes over.
///
/// # Returns
/// As `hierec_code_new`.
///
/// # Safety
/// `code` is live, `group` is readable, and `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_add_group(
    code: *const hierec_code,
    group: *const hierec_group,
    out: *mut *mut hierec_code,
) -> i32 {
    // SAFETY: each pointer is null or valid, and null is refused.
    unsafe { create(out, || borrow(code)?.0.add_group(borrow(group)?.into()).map(hierec_code)) }
}

/// Creates `code` with one group split into `first` and the remainder. Each half has the lower bounds of its own parity
/// and coupling. `hierec_plan_new_split` carries stored stripes over.
///
/// # Returns
/// As `hierec_code_new`, or `HIEREC_ERR_INDEX` or `HIEREC_ERR_SPLIT`.
///
/// # Safety
/// `code` is live, `first` is readable, and `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_split_group(
    code: *const hierec_code,
    group: usize,
    first: *const hierec_group,
    out: *mut *mut hierec_code,
) -> i32 {
    // SAFETY: each pointer is null or valid, and null is refused.
    unsafe { create(out, || borrow(code)?.0.split_group(group, borrow(first)?.into()).map(hierec_code)) }
}

/// Creates `code` for a rack or device that holds only the listed parity shards, by their indices in the stripe.
///
/// With it, `hierec_encode`, `hierec_encode_batch`, `hierec_update` and `hierec_update_range` compute those shards alone,
/// at a cost that follows their number. The other parity shards may be NULL. To all other calls it is the same as `code`,
/// and the selection is not stored in its descriptor.
///
/// # Returns
/// 0, `HIEREC_ERR_INDEX`, `HIEREC_ERR_NOT_PARITY`, or `HIEREC_ERR_SHARD_COUNT` if the list is longer than the stripe.
///
/// # Safety
/// `code` is live, `parity` has `parity_count` entries, and `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_select_parity(
    code: *const hierec_code,
    parity: *const u32,
    parity_count: usize,
    out: *mut *mut hierec_code,
) -> i32 {
    // SAFETY: each pointer is null or valid, and the count is checked before the list is read.
    unsafe {
        create(out, || {
            let code = &borrow(code)?.0;
            require(parity_count <= code.shard_count(), Error::ShardCount)?;
            code.select_parity(array(parity, parity_count)?).map(hierec_code)
        })
    }
}

/// Writes the code as bytes to store beside the data, and sets `*len` to their number. With `buffer` NULL and
/// `capacity` 0 it only sets `*len`. Default points take 16 bytes, and 4 more for each group.
///
/// # Returns
/// 0, or `HIEREC_ERR_BUFFER_TOO_SMALL` with `*len` set.
///
/// # Safety
/// `code` is live, `buffer` has `capacity` bytes, and `len` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_to_descriptor(
    code: *const hierec_code,
    buffer: *mut u8,
    capacity: usize,
    len: *mut usize,
) -> i32 {
    // SAFETY: each pointer is null or valid, and the copy fits the capacity.
    guard(|| unsafe {
        let bytes = borrow(code)?.0.descriptor();
        put(len, bytes.len())?;
        if buffer.is_null() {
            return require(capacity == 0, Error::Null);
        }
        require(bytes.len() <= capacity, Error::BufferTooSmall)?;
        buffer.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
        Ok(())
    })
}

/// Creates a code from exactly the bytes that `hierec_code_to_descriptor` gave, on any machine.
///
/// # Returns
/// 0, or a `HIEREC_ERR_DESCRIPTOR_` or `HIEREC_ERR_KERNEL_` code.
///
/// # Safety
/// `bytes` has `len` bytes, and `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_from_descriptor(bytes: *const u8, len: usize, out: *mut *mut hierec_code) -> i32 {
    // SAFETY: `bytes` is null or that long, and `out` is null or writable.
    unsafe {
        create(out, || {
            require(len <= crate::MAX_DESCRIPTOR_LEN, Error::DescriptorOversized)?;
            Code::from_descriptor(array(bytes, len)?).map(hierec_code)
        })
    }
}

/// Frees a code.
///
/// # Safety
/// `code` is NULL, or live and in use by no call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_free(code: *mut hierec_code) {
    // SAFETY: it is null, or a constructor made it and the caller gives it up.
    unsafe { destroy(code) }
}

/// # Returns
/// The kernel in use, by its name in `HIEREC_KERNEL`: a static string, which is empty if `code` is NULL.
///
/// # Safety
/// `code` is NULL or live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_kernel_name(code: *const hierec_code) -> *const c_char {
    // SAFETY: `code` is null or live.
    unsafe { borrow(code) }.map_or(c"", |code| code.0.kernel_c_name()).as_ptr()
}

/// # Returns
/// The cache profile in use, by its name in `HIEREC_PROFILE`: a static string, which is empty if `code` is NULL.
///
/// # Safety
/// `code` is NULL or live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_profile_name(code: *const hierec_code) -> *const c_char {
    // SAFETY: `code` is null or live.
    unsafe { borrow(code) }.map_or(c"", |code| code.0.profile_c_name()).as_ptr()
}

/// # Returns
/// The code's `HIEREC_FORMAT_` value, or 0 if `code` is NULL. Descriptors, adds and splits keep it. ISA-L's code and
/// those from the caller's points have format 1.
///
/// # Safety
/// `code` is NULL or live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_format(code: *const hierec_code) -> u32 {
    // SAFETY: `code` is null or live.
    unsafe { borrow(code) }.map_or(0, |code| code.0.format() as u32)
}

/// # Returns
/// The shards in a stripe, or 0 if `code` is NULL.
///
/// # Safety
/// `code` is NULL or live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_shard_count(code: *const hierec_code) -> usize {
    // SAFETY: `code` is null or live.
    unsafe { borrow(code) }.map_or(0, |code| code.0.shard_count())
}

/// # Returns
/// The number of groups, or 0 if `code` is NULL.
///
/// # Safety
/// `code` is NULL or live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_group_count(code: *const hierec_code) -> usize {
    // SAFETY: `code` is null or live.
    unsafe { borrow(code) }.map_or(0, |code| code.0.groups().len())
}

/// # Returns
/// The sum of all couplings, which is the number of streams in a group's summary, or 0 if `code` is NULL.
///
/// # Safety
/// `code` is NULL or live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_stream_count(code: *const hierec_code) -> usize {
    // SAFETY: `code` is null or live.
    unsafe { borrow(code) }.map_or(0, |code| code.0.stream_count())
}

/// Fills in a group's shape, first shard and bounds.
///
/// # Returns
/// 0, `HIEREC_ERR_INDEX` or `HIEREC_ERR_STRUCT_SIZE`.
///
/// # Safety
/// `code` is live, and `info` is writable and has its `size` set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_group_info(
    code: *const hierec_code,
    group: usize,
    info: *mut hierec_group_info,
) -> i32 {
    // SAFETY: `code` is null or live, and the size of `info` is checked before it is written.
    guard(|| unsafe {
        let found = borrow(code)?.0.group_info(group)?;
        let Group { data, parity, coupling } = found.group;
        let filled = hierec_group_info {
            size: struct_size(info)?,
            group: hierec_group { data, parity, coupling },
            first_shard: found.first_shard as u32,
            first_stream: found.first_stream as u32,
            local_bound: found.local_bound as u32,
            global_bound: found.global_bound as u32,
            reserved: 0,
        };
        put(info, filled)
    })
}

/// Fills in a shard's group and role.
///
/// # Returns
/// 0, `HIEREC_ERR_INDEX` or `HIEREC_ERR_STRUCT_SIZE`.
///
/// # Safety
/// `code` is live, and `info` is writable and has its `size` set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_shard_info(
    code: *const hierec_code,
    shard: usize,
    info: *mut hierec_shard_info,
) -> i32 {
    // SAFETY: `code` is null or live, and the size of `info` is checked before it is written.
    guard(|| unsafe {
        let found = borrow(code)?.0.shard_info(shard)?;
        let role = if found.role == Role::Data { HIEREC_ROLE_DATA } else { HIEREC_ROLE_PARITY };
        put(info, hierec_shard_info { size: struct_size(info)?, group: found.group as u32, role })
    })
}

/// Points all four lists of `points` at a group's points. They belong to the code, and last as long as it does.
///
/// # Returns
/// 0 or `HIEREC_ERR_INDEX`.
///
/// # Safety
/// `code` is live, and `points` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_code_points(code: *const hierec_code, group: usize, points: *mut hierec_points) -> i32 {
    // SAFETY: `code` is null or live, and `points` is null or writable.
    guard(|| unsafe {
        let Points { a, b, c, d } = borrow(code)?.0.points(group)?;
        let [c, d] = [c, d].map(|scales| scales.map_or(std::ptr::null(), <[u8]>::as_ptr));
        put(points, hierec_points { a: a.as_ptr(), b: b.as_ptr(), c, d })
    })
}
