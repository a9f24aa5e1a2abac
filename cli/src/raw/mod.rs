//! Raw shards, which other libraries wrote. They have no label, checksum or digest, so the code's own checks are all
//! the evidence there is.

pub mod codes;
mod garbage;
mod guess;
mod locate;
mod mend;
mod open;
mod signatures;

use std::path::PathBuf;

use hierec::Code;

use crate::chunk::Chunk;
use crate::error::{Error, Result};
use crate::files::ShardFile;
use crate::layout::{Layout, data_shards};
use crate::pipeline;
use crate::repair::Repair;
use crate::report::{Report, ShardReport, Status};
use crate::terminal::progress;
use guess::Evidence;
pub use locate::locate;
use mend::{Mender, Verdict};
pub use signatures::sign;

/// `hierec verify --code`, or `hierec repair --code`. A repair mends all or nothing.
pub fn check(paths: &[PathBuf], name: &str, layout: &Layout, allow_unconfirmed: bool, repair: bool) -> Result<Report> {
    let code = codes::open(name, layout)?;
    let (paths, files) = open::shards(paths, &code)?;
    let shard_len = open::shard_len(files.iter().flatten().map(ShardFile::len), &code);
    let shard = |(path, file): (&PathBuf, &Option<ShardFile>)| ShardReport {
        path: Some(path.clone()),
        missing: file.is_none(),
        ..ShardReport::default()
    };
    let mut report = Report::new(layout.clone(), shard_len, paths.iter().zip(&files).map(shard).collect());
    let mut repair = repair.then(|| Repair::new(&files, shard_len, |shard| Ok(paths[shard].clone()))).transpose()?;

    let sink = |chunk: &Chunk| repair.as_mut().map_or(Ok(()), |repair| repair.put_chunk(chunk));
    let evidence = scan(&code, &files, allow_unconfirmed, &mut report, sink)?;
    for (shard, file) in report.shards.iter_mut().zip(&files) {
        shard.damage.push(shard_len..file.as_ref().map_or(0, ShardFile::len));
    }

    report.fitting_code = evidence.fitting_code(&code)?;
    if let Some(doubt) = evidence.doubt(&code, report.fitting_code)? {
        report.conclude(Status::BeyondRepair, doubt);
    } else if !report.lost.is_empty() {
        report.conclude(Status::BeyondRepair, "The damage is beyond repair.");
    } else if shard_len == 0 && files.iter().flatten().count() <= data_shards(&code).len() {
        report.conclude(
            Status::BeyondRepair,
            "The shards that are left are empty, and too few to show that the others were.",
        );
    } else if !report.unconfirmed.is_empty() && !allow_unconfirmed {
        let advice = "If you are sure of the code and the order, --allow-unconfirmed accepts it.";
        report.conclude(Status::BeyondRepair, format!("The repair could not be checked, so it is refused. {advice}"));
    } else {
        report.conclude_check(repair.is_some());
        if !report.unconfirmed.is_empty() {
            report.message += " The result could not be checked: it is wrong if there is more damage.";
        }
        if let Some(mut repair) = repair {
            report.undo = repair.save_undo()?;
            let advice = |undo: &PathBuf| format!("\nTo put the old bytes back: hierec undo {}", undo.display());
            let advice = report.undo.as_ref().map(advice).unwrap_or_default();
            repair.commit().map_err(|error| Error::Io(format!("{error}{advice}")))?;
            report.message += &advice;
        }
    }
    Ok(report)
}

/// Reads and mends every stripe, and gives each chunk to `sink` until a stripe is refused.
fn scan(
    code: &Code,
    files: &[Option<ShardFile>],
    allow_unconfirmed: bool,
    report: &mut Report,
    mut sink: impl FnMut(&Chunk) -> Result<()> + Send,
) -> Result<Evidence> {
    let (mut unread, bar) = (0..report.shard_len, progress("Reading", Some(report.shard_len * files.len() as u64)));
    let (mut mender, mut evidence) = (Mender::new(code), Evidence::default());
    let mut read = |chunk: &mut Chunk| Ok(chunk.read(files, &mut unread));
    let mut mend = |chunk: &mut Chunk| {
        for stripe in chunk.stripes() {
            let range = chunk.range_of(stripe);
            let (mut sectors, found) = chunk.stripe(stripe);
            let verdict = mender.mend(&mut sectors, found)?;
            evidence.add(&sectors, found, verdict, &mender);
            match verdict {
                Verdict::Confirmed => {}
                Verdict::Unconfirmed => report.unconfirmed.push(range),
                Verdict::Inconsistent | Verdict::TooFew => report.lost.push(range),
            }
        }
        chunk.is_sound = report.lost.is_empty() && (allow_unconfirmed || report.unconfirmed.is_empty());
        chunk.note_damage(&mut report.shards);
        Ok(true)
    };
    let mut deliver = |chunk: &mut Chunk| {
        bar.inc((chunk.len() * files.len()) as u64);
        if chunk.is_sound { sink(chunk).map(|()| true) } else { Ok(true) }
    };
    pipeline::run(Chunk::pool(files.len()), [&mut read, &mut mend, &mut deliver])?;
    Ok(evidence)
}
