//! The shard files that `encode` writes.

mod decode;
mod encode;
mod format;
mod gather;
mod mend;
mod names;
mod scan;

use std::path::PathBuf;

pub use decode::decode;
pub use encode::encode;

use crate::error::Result;
use crate::repair::Repair;
use crate::report::{Report, Status};
use gather::Gathered;

/// `hierec verify`, or `hierec repair`.
pub fn check(paths: &[PathBuf], repair: bool) -> Result<Report> {
    let gathered = Gathered::from_paths(paths)?;
    let start = || Repair::new(&gathered.files, gathered.set.shard_len(), |shard| gathered.path_for(shard));
    let mut repair = repair.then(start).transpose()?;
    let mut report = scan::scan(&gathered, |chunk| repair.as_mut().map_or(Ok(()), |repair| repair.put_chunk(chunk)))?;
    if report.status == Status::BeyondRepair {
        return Ok(report);
    }
    report.conclude_check(repair.is_some());
    if let Some(mut repair) = repair {
        for (shard, offset) in gathered.bad_labels.iter().copied() {
            repair.put(shard, offset, &gathered.set.label(shard))?;
        }
        for (shard, path) in report.shards.iter_mut().zip(repair.commit()?) {
            shard.path = Some(path);
        }
    }
    Ok(report)
}
