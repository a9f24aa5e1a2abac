//! Correcting one stripe or group, with its options, report and workspace.

use super::code::hierec_code;
use super::pointers::{self, Table, array_mut, borrow, create, destroy, guard, struct_size};
use crate::batch::{self, Parts};
use crate::correct::{Reporter, Settings, Tally, Totals};
use crate::error::{Error, Result, ensure};
use crate::plan::Scope;
use crate::{Code, CorrectOptions, Workspace};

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

/// A report whose lists the caller has vouched for.
pub(super) struct Filling<'a>(&'a mut hierec_report);

impl Filling<'_> {
    /// # Safety
    /// `report` is null, or valid with its lists for the call that it is used in.
    pub(super) unsafe fn new(report: *mut hierec_report) -> Result<Option<Self>> {
        if report.is_null() {
            return Ok(None);
        }
        // SAFETY: the caller's promise; the size is checked before the struct is borrowed.
        let report = unsafe { struct_size(report).map(|_| &mut *report) }?;
        pointers::check_array(report.failed_sectors, report.failed_capacity)?;
        Ok(Some(Self(report)))
    }
}

impl Reporter for Filling<'_> {
    fn begin(&mut self, shards: usize, groups: usize) -> Result<Tally<'_>> {
        /// # Safety
        /// `list` is null or has `count` entries, for which zero is a value.
        unsafe fn cleared<'a, T>(list: *mut T, count: usize) -> Result<&'a mut [T]> {
            if list.is_null() {
                return Ok(&mut []);
            }
            // SAFETY: the caller's promises.
            unsafe {
                list.write_bytes(0, count);
                array_mut(list, count)
            }
        }
        // SAFETY: the caller of `new` vouched for the lists. An `Outcome` is a byte, and 0 is `Clean`.
        unsafe {
            Ok(Tally {
                shard_bytes: cleared(self.0.shard_bytes, shards)?,
                outcomes: cleared(self.0.group_outcomes.cast(), groups)?,
                failed_sectors: array_mut(self.0.failed_sectors, self.0.failed_capacity)?,
                totals: Totals::default(),
            })
        }
    }

    fn finish(&mut self, totals: Totals) {
        self.0.failed_count = totals.failed_count;
        self.0.corrected_bytes = totals.corrected_bytes;
        self.0.spare_checks = totals.spare_checks.unwrap_or(0);
    }
}

/// # Safety
/// `options` is null, or valid with a workspace that nothing else uses.
pub(super) unsafe fn correct_options<'a>(options: *const hierec_correct_options) -> Result<CorrectOptions<'a>> {
    const SIZE_IN_1_0: usize = std::mem::offset_of!(hierec_correct_options, min_spare_checks);
    // SAFETY: the caller's promise.
    let Some(options) = unsafe { pointers::options(options, &[SIZE_IN_1_0]) }? else {
        return Ok(CorrectOptions::new());
    };
    let flags = options.flags;
    ensure(
        flags & !(HIEREC_CORRECT_NO_RANK | HIEREC_CORRECT_LOCATE_ONLY | HIEREC_CORRECT_LOCAL_ONLY) == 0,
        Error::Option,
    )?;
    let settings = Settings {
        sector_size: sector_size(options.sector_size),
        max_errors: options.max_errors as usize,
        min_spare_checks: options.min_spare_checks,
        rank_method: flags & HIEREC_CORRECT_NO_RANK == 0,
        locate_only: flags & HIEREC_CORRECT_LOCATE_ONLY != 0,
        local_only: flags & HIEREC_CORRECT_LOCAL_ONLY != 0,
    };
    // SAFETY: the caller's promise.
    Ok(CorrectOptions { settings, workspace: unsafe { options.workspace.as_mut() }.map(|workspace| &mut workspace.0) })
}

fn sector_size(given: u32) -> usize {
    if given == 0 { Settings::DEFAULT.sector_size } else { given as usize }
}

/// # Safety
/// As `hierec_correct`.
unsafe fn correct(
    code: *const hierec_code,
    scope: impl FnOnce(&Code) -> Result<Scope>,
    (shards, count, len): (*const *mut u8, usize, usize),
    states: *const u8,
    options: *const hierec_correct_options,
    report: *mut hierec_report,
) -> i32 {
    // SAFETY: the caller's promises.
    guard(|| unsafe {
        let code = &borrow(code)?.0;
        let (scope, mut report) = (scope(code)?, Filling::new(report)?);
        let parts = Parts {
            shards: &mut Table::new(shards, count, len),
            states: pointers::states(states, count, scope.buffers())?,
            report: report.as_mut().map(|report| report as &mut dyn Reporter),
        };
        batch::correct_one(&code.codec, scope, parts, correct_options(options)?)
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
/// As `hierec_reconstruct`; the report's lists are as long as it says.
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
    // SAFETY: the caller's promises.
    unsafe {
        correct(code, |code| Ok(Scope::stripe(&code.codec.spec)), (shards, shard_count, len), states, options, report)
    }
}

/// As `hierec_correct` with one group alone: `shards`, `states` and the report cover only that group.
///
/// # Returns
/// As `hierec_correct`, or `HIEREC_ERR_INDEX`.
///
/// # Safety
/// As `hierec_correct`.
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
    // SAFETY: the caller's promises.
    unsafe {
        correct(code, |code| Scope::local(&code.codec.spec, group), (shards, shard_count, len), states, options, report)
    }
}

/// As `hierec_correct_local`, up to the group's global bound. After its shards, `shards` and `states` list summaries
/// that add up to those of all other groups (see `hierec_plan_new_group`). These are trusted, only read, and must be
/// present. The report does not cover them.
///
/// # Returns
/// As `hierec_correct_local`.
///
/// # Safety
/// As `hierec_correct`. `shard_count` includes the streams.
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
    // SAFETY: the caller's promises.
    unsafe {
        correct(
            code,
            |code| code.summary_scope(group, shard_count),
            (shards, shard_count, len),
            states,
            options,
            report,
        )
    }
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
/// `code` is live.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_workspace_new(
    code: *const hierec_code,
    sector_size: u32,
    out: *mut *mut hierec_workspace,
) -> i32 {
    // SAFETY: the caller's promises.
    unsafe { create(out, || Workspace::new(&borrow(code)?.0, self::sector_size(sector_size)).map(hierec_workspace)) }
}

/// Frees a workspace.
///
/// # Safety
/// `workspace` is NULL, or live and in use by no call.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hierec_workspace_free(workspace: *mut hierec_workspace) {
    // SAFETY: the caller's promises.
    unsafe { destroy(workspace) }
}
