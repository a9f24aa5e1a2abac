//! One pass over a set: read all shards, mend them in memory, and check the digest.

use super::format::{BODY, PAYLOAD, Set};
use super::gather::Gathered;
use super::mend::{Mended, Mender};
use crate::chunk::{Chunk, Found, SECTOR};
use crate::error::Result;
use crate::files::ShardFile;
use crate::layout::Layout;
use crate::pipeline;
use crate::ranges::Ranges;
use crate::report::{Report, ShardReport, Status};
use crate::terminal::progress;

/// Gives each mended chunk to `sink`, until a stripe is lost. The report's status is `BeyondRepair` unless `sink` got
/// the whole file and its digest is right.
pub fn scan(gathered: &Gathered, mut sink: impl FnMut(&Chunk) -> Result<()> + Send) -> Result<Report> {
    let Gathered { set, files, .. } = gathered;
    let mut report = begin_report(gathered);
    // Past the longest file there is nothing to read, whatever length the labels claim.
    let longest = files.iter().flatten().map(|file| file.len()).max().unwrap_or(0);
    let end = (longest / SECTOR as u64 * SECTOR as u64).clamp(BODY, set.body_end());
    let (mut unread, bar) = (BODY..end, progress("Reading", Some(set.id.length)));
    let (mut mender, mut hasher) = (Mender::new(set, &gathered.unlabelled), blake3::Hasher::new());
    let (mut is_sound, mut doubtful) = (true, Ranges::default());

    let mut read = |chunk: &mut Chunk| Ok(chunk.read(files, &mut unread));
    let mut mend = |chunk: &mut Chunk| {
        for stripe in chunk.stripes() {
            let offset = chunk.range_of(stripe).start;
            let (mut sectors, found) = chunk.stripe(stripe);
            let mended = mender.mend(&mut sectors, found, offset)?;
            is_sound &= mended != Mended::No;
            if mended != Mended::Surely {
                note_doubt(set, found, offset, &mut doubtful);
            }
        }
        chunk.is_sound = is_sound;
        chunk.note_damage(&mut report.shards);
        join_data(set, chunk);
        Ok(true)
    };
    let mut hash = |chunk: &mut Chunk| {
        hasher.update(&chunk.data);
        Ok(true)
    };
    let mut deliver = |chunk: &mut Chunk| {
        bar.inc(chunk.data.len() as u64);
        if chunk.is_sound { sink(chunk).map(|()| true) } else { Ok(true) }
    };
    pipeline::run(Chunk::pool(files.len()), [&mut read, &mut mend, &mut hash, &mut deliver])?;

    note_tails(gathered, end, &mut report.shards);
    doubtful.push(set.file_range(end, 0).start..set.id.length);
    if !is_sound || end < set.body_end() || hasher.finalize() != set.id.digest {
        let mut message = "The damage is beyond repair.";
        if doubtful.is_empty() {
            message = "The data does not match its digest, and no check is left to tell where it is wrong.";
            doubtful.push(0..set.id.length);
        }
        report.lost = doubtful;
        report.conclude(Status::BeyondRepair, message);
    }
    Ok(report)
}

fn begin_report(gathered: &Gathered) -> Report {
    let shard = |file: &Option<ShardFile>| ShardReport {
        path: file.as_ref().map(|file| file.path.clone()),
        missing: file.is_none(),
        damage: Ranges::default(),
    };
    let set = &gathered.set;
    let mut report = Report::new(Layout::of(&set.code), set.shard_len(), gathered.files.iter().map(shard).collect());
    report.left_out = gathered.left_out.clone();
    report.file = Some((set.id.length, set.id.digest.into()));
    for &(shard, offset) in &gathered.bad_labels {
        if offset == 0 && !report.shards[shard].missing {
            report.shards[shard].damage.push(0..BODY);
        }
    }
    report
}

/// Notes the damage from `end` on: stripes that no file has, second labels, and bytes past them.
fn note_tails(gathered: &Gathered, end: u64, shards: &mut [ShardReport]) {
    let (body_end, shard_len) = (gathered.set.body_end(), gathered.set.shard_len());
    for (index, (shard, file)) in shards.iter_mut().zip(&gathered.files).enumerate() {
        let Some(file) = file else { continue };
        if gathered.bad_labels.contains(&(index, body_end)) {
            shard.damage.push(end..shard_len);
        }
        shard.damage.push(shard_len..file.len());
    }
}

/// Notes the file's bytes in the stripe's bad sectors. If only parity is bad, that puts all of its data in doubt.
fn note_doubt(set: &Set, found: &[Found], offset: u64, doubtful: &mut Ranges) {
    let is_bad = |position: usize| {
        found[set.data_shards[position]] != Found::Good && !set.file_range(offset, position).is_empty()
    };
    let positions = 0..set.data_shards.len();
    let all = !positions.clone().any(is_bad);
    positions
        .filter(|&position| all || is_bad(position))
        .for_each(|position| doubtful.push(set.file_range(offset, position)));
}

/// Puts the file's bytes in these stripes into `chunk.data`.
fn join_data(set: &Set, chunk: &mut Chunk) {
    let mut data = std::mem::take(&mut chunk.data);
    data.clear();
    for stripe in chunk.stripes() {
        for &shard in &set.data_shards {
            data.extend_from_slice(&chunk.sector(stripe, shard)[..PAYLOAD]);
        }
    }
    let [start, end] = [chunk.range.start, chunk.range.end].map(|offset| set.file_range(offset, 0).start);
    data.truncate((end - start) as usize);
    chunk.data = data;
}
