//! Correcting one stripe or group, with its options, report and workspace.

use super::code::hierec_code;
use super::plan::{check_group_list, group_shard_count};
use super::pointers::{self, array_mut, borrow, create, destroy, guard, require, struct_size};
use crate::{BorrowedReport, CorrectOptions, Error, Result, Workspace};

/// For `max_errors`: correct all that the code can.
pub const HIEREC_NO_CAP: u32 = 0xffff_ffff;
/// A flag: do not look for whole bad sectors past the bounds that hold for single columns.
pub const HIEREC_CORRECT_NO_RANK: u64 = 1;
/// A flag: report what would be done, and write no shard.
pub const HIEREC_CORRECT_LOCATE_ONLY: u64 = 2;
/// A flag: correct every group alone, and ignore the checks between groups.
pub const HIEREC_CORRECT_LOCAL_ONLY: u64 = 4;

/// No error was found in the group. Rebuilding a missing shard does not count.
pub const HIEREC_OUTCOME_CLEAN: u8 = 0;
/// Errors were corrected with the group's own checks.
pub const HIEREC_OUTCOME_LOCAL: u8 = 1;
/// Errors past its local bound were corrected with the other groups' help.
pub const HIEREC_OUTCOME_GLOBAL: u8 = 2;
/// The group took part in a sector that was refused.
pub const HIEREC_OUTCOME_FAILED: u8 = 3;

/// Memory for corrections, so that repeated calls do not allocate. It serves one call at a time.
pub struct hierec_workspace(Workspace);

/// Start from `HIEREC_CORRECT_OPTIONS_INIT`.
#[repr(C)]
pub struct hierec_correct_options {
    pub size: usize,
    /// The bytes of each shard that are corrected or refused together: 512 to 1 MiB, or 0 for 4096. The last sector may
    /// be short.
    pub sector_size: u32,
    /// A sector that needs more corrections than this in one column is refused, so that more damage is detected. 0 only
    /// detects.
    pub max_errors: u32,
    /// `HIEREC_CORRECT_` flags.
    pub flags: u64,
    /// NULL makes the call allocate its own.
    pub workspace: *mut hierec_workspace,
    /// A sector that fewer spare checks confirm is refused: see `spare_checks` in `hierec_report`. The default is 0.
    pub min_spare_checks: u64,
}

/// What a correction found. Start from `HIEREC_REPORT_INIT`, and point it at the lists that you want. It is filled in
/// when the call returns 0 or `HIEREC_ERR_UNCORRECTABLE`.
#[repr(C)]
pub struct hierec_report {
    pub size: usize,
    /// NULL, or one entry for each shard of the call: how many of its bytes were corrected. Rebuilt bytes do not count.
    pub shard_bytes: *mut u64,
    /// NULL, or one entry for each group of the call: its worst `HIEREC_OUTCOME_` in any sector.
    pub group_outcomes: *mut u8,
    /// Room for `failed_capacity` entries: the numbers of the first refused sectors, in ascending order.
    pub failed_sectors: *mut u64,
    pub failed_capacity: usize,
    /// How many sectors were refused, listed or not.
    pub failed_count: u64,
    /// The bytes corrected in all shards.
    pub corrected_bytes: u64,
    /// The fewest checks that confirmed an accepted sector, beyond those spent on mending it. 0 if none was accepted.
    pub spare_checks: u64,
}

const DEFAULT_SECTOR_SIZE: usize = 4096;

fn sector_size(given: u32) -> usize {
    if given == 0 { DEFAULT_SECTOR_SIZE } else { given as usize }
}

/// The caller's report, for a call that covers so many shards and groups.
///
/// # Safety
/// `report` is null, or starts with its size. Its lists are null or long enough, and nothing else uses any of it for `'a`.
pub(super) unsafe fn borrow_report<'a>(
    report: *mut hierec_report,
    shards: usize,
    groups: usize,
) -> Result<Option<BorrowedReport<'a>>> {
    if report.is_null() {
        return Ok(None);
    }
    let len = |is_null: bool, len: usize| if is_null { 0 } else { len };
    // SAFETY: the size is checked before the struct is borrowed, and each list that is not null has that length.
    unsafe {
        let report = struct_size(report).map(|_| &mut *report)?;
        let borrowed =
            BorrowedReport::new(&mut report.failed_count, &mut report.corrected_bytes, &mut report.spare_checks)
                .shard_bytes(array_mut(report.shard_bytes, len(report.shard_bytes.is_null(), shards))?)
                .group_outcomes(array_mut(report.group_outcomes, len(report.group_outcomes.is_null(), groups))?)
                .failed_sectors(array_mut(report.failed_sectors, report.failed_capacity)?);
        Ok(Some(borrowed))
    }
}

/// The caller's options, with its report if there is one.
///
/// # Safety
/// `options` is null, or is as long as its size says. Its workspace is null, or live and used by nothing else for `'a`.
pub(super) unsafe fn correct_options<'a>(
    options: *const hierec_correct_options,
    report: Option<BorrowedReport<'a>>,
) -> Result<CorrectOptions<'a>> {
    const SIZE_IN_1_0: usize = std::mem::offset_of!(hierec_correct_options, min_spare_checks);
    const KNOWN_FLAGS: u64 = HIEREC_CORRECT_NO_RANK | HIEREC_CORRECT_LOCATE_ONLY | HIEREC_CORRECT_LOCAL_ONLY;
    let chosen = report.into_iter().fold(CorrectOptions::new(), CorrectOptions::report);
    // SAFETY: the struct is as long as it says, and holds only integers and a pointer.
    let Some(given) = unsafe { pointers::options(options, &[SIZE_IN_1_0]) }? else { return Ok(chosen) };
    require(given.flags & !KNOWN_FLAGS == 0, Error::Option)?;
    let chosen = chosen
        .sector_size(sector_size(given.sector_size))
        .max_errors(given.max_errors)
        .min_spare_checks(given.min_spare_checks)
        .rank_method(given.flags & HIEREC_CORRECT_NO_RANK == 0)
        .locate_only(given.flags & HIEREC_CORRECT_LOCATE_ONLY != 0)
        .local_only(given.flags & HIEREC_CORRECT_LOCAL_ONLY != 0);
    // SAFETY: the workspace is null, or live and lent to this call alone.
    Ok(match unsafe { given.workspace.as_mut() } {
        Some(workspace) => chosen.workspace(&mut workspace.0),
        None => chosen,
    })
}

/// Mends the present shards in place, and writes the REBUILD shards. `options` and `report` may be NULL.
///
/// A sector is corrected whole or left exactly as it came, its missing shards unwritten. With no check left, the call
/// only rebuilds, and reports no spare checks.
///
/// # Returns
/// 0; `HIEREC_ERR_UNCORRECTABLE` if a sector was refused, after correcting the others; `HIEREC_ERR_UNRECOVERABLE` if a
/// REBUILD shard is not determined; or what is wrong with the input.
///
/// # Safety
/// `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `states` is NULL or has `shard_count`
/// entries. `options` and `report` are NULL or have their `size` set, and the report's lists are as long as it says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_correct(
    code: *const hierec_code,
    shards: *const *mut u8,
    shard_count: usize,
    len: usize,
    states: *const u8,
    options: *const hierec_correct_options,
    report: *mut hierec_report,
) -> i32 {
    // SAFETY: each pointer is null or valid, and counts and sizes are checked before an array or a struct is read.
    guard(|| unsafe {
        let code = &borrow(code)?.0;
        let report = borrow_report(report, code.shard_count(), code.groups().len())?;
        let states = pointers::states(states, shard_count, code.shard_count())?;
        code.correct(&mut pointers::shards(shards, shard_count, len), states, correct_options(options, report)?, None)
    })
}

/// As `hierec_correct` with one group alone: `shards`, `states` and the report cover only that group.
///
/// # Returns
/// As `hierec_correct`, or `HIEREC_ERR_INDEX`.
///
/// # Safety
/// `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `states` is NULL or has `shard_count`
/// entries. `options` and `report` are NULL or have their `size` set, and the report's lists are as long as it says.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_correct_local(
    code: *const hierec_code,
    group: usize,
    shards: *const *mut u8,
    shard_count: usize,
    len: usize,
    states: *const u8,
    options: *const hierec_correct_options,
    report: *mut hierec_report,
) -> i32 {
    // SAFETY: each pointer is null or valid, and counts and sizes are checked before an array or a struct is read.
    guard(|| unsafe {
        let code = &borrow(code)?.0;
        let own = group_shard_count(code, group)?;
        let (report, states) = (borrow_report(report, own, 1)?, pointers::states(states, shard_count, own)?);
        let shards = &mut pointers::shards(shards, shard_count, len);
        code.correct_local(group, shards, states, correct_options(options, report)?, None)
    })
}

/// As `hierec_correct_local`, up to the group's global bound. After its shards, `shards` and `states` list summaries
/// that add up to those of all other groups (see `hierec_plan_new_group`). These are trusted, only read, and must be
/// present. The report does not cover them.
///
/// # Returns
/// As `hierec_correct_local`.
///
/// # Safety
/// `code` is live, and `shards` points to `shard_count` buffers of `len` bytes. `states` is NULL or has `shard_count`
/// entries. `options` and `report` are NULL or have their `size` set, and the report's lists are as long as it says.
/// `shard_count` includes the streams.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_correct_group(
    code: *const hierec_code,
    group: usize,
    shards: *const *mut u8,
    shard_count: usize,
    len: usize,
    states: *const u8,
    options: *const hierec_correct_options,
    report: *mut hierec_report,
) -> i32 {
    // SAFETY: each pointer is null or valid, and counts and sizes are checked before an array or a struct is read.
    guard(|| unsafe {
        let code = &borrow(code)?.0;
        check_group_list(code, group, shard_count)?;
        let report = borrow_report(report, group_shard_count(code, group)?, 1)?;
        let states = pointers::states(states, shard_count, shard_count)?;
        let shards = &mut pointers::shards(shards, shard_count, len);
        code.correct_group(group, shards, states, correct_options(options, report)?, None)
    })
}

/// Creates a workspace with room for `code` and sectors of `sector_size` bytes (0 for 4096).
///
/// It holds (shards + 2 * parity shards) * `sector_size` bytes and some tables. If that passes 64 MiB, or shards * parity
/// shards passes 32768, it starts with room for clean sectors and grows as it meets damage. Another code or sector
/// size works too, and may make it grow.
///
/// # Returns
/// 0, `HIEREC_ERR_SECTOR_SIZE` or `HIEREC_ERR_NO_MEMORY`.
///
/// # Safety
/// `code` is live, and `out` is writable.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_workspace_new(
    code: *const hierec_code,
    sector_size: u32,
    out: *mut *mut hierec_workspace,
) -> i32 {
    // SAFETY: `code` is null or live, and `out` is null or writable.
    unsafe { create(out, || Workspace::new(&borrow(code)?.0, self::sector_size(sector_size)).map(hierec_workspace)) }
}

/// Frees a workspace.
///
/// # Safety
/// `workspace` is NULL, or live and in use by no call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_workspace_free(workspace: *mut hierec_workspace) {
    // SAFETY: it is null, or a constructor made it and the caller gives it up.
    unsafe { destroy(workspace) }
}
