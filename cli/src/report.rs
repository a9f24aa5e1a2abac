//! What a command found in a set of shards, as text and as JSON.

use std::fmt;
use std::path::PathBuf;

use indicatif::HumanBytes;
use itertools::Itertools;
use serde_json::{Value, json};

use crate::layout::Layout;
use crate::ranges::Ranges;
use crate::terminal::{count, json_path};

const MAP_WIDTH: u64 = 32;
const RANGES_SHOWN: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Status {
    Ok,
    Repaired,
    Repairable,
    BeyondRepair,
}

impl Status {
    pub fn exit_status(self) -> u8 {
        match self {
            Self::Ok | Self::Repaired => 0,
            Self::Repairable => 1,
            Self::BeyondRepair => 2,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Ok => "ok",
            Self::Repaired => "repaired",
            Self::Repairable => "repairable",
            Self::BeyondRepair => "beyond-repair",
        }
    }
}

/// A shard as it was found, before any repair.
#[derive(Clone, Default)]
pub struct ShardReport {
    pub path: Option<PathBuf>,
    pub missing: bool,
    /// Offsets in its file.
    pub damage: Ranges,
}

impl ShardReport {
    pub fn is_good(&self) -> bool {
        !self.missing && self.damage.is_empty()
    }

    fn state(&self) -> &'static str {
        match self {
            _ if self.missing => "missing",
            _ if self.is_good() => "good",
            _ => "damaged",
        }
    }
}

pub struct Report {
    pub status: Status,
    /// The last lines of the text, which say what the status means here.
    pub message: String,
    pub layout: Layout,
    pub shard_len: u64,
    pub shards: Vec<ShardReport>,
    /// The files that were given and not used, each with the reason.
    pub left_out: Vec<(PathBuf, String)>,
    /// What cannot be had back: offsets in the encoded file, or in every raw shard.
    pub lost: Ranges,
    /// The offsets in raw shards whose repair no spare check confirms.
    pub unconfirmed: Ranges,
    /// The length and digest of the encoded file.
    pub file: Option<(u64, blake3::Hash)>,
    /// A code that fits the raw shards better than the one that was named.
    pub fitting_code: Option<&'static str>,
    pub undo: Option<PathBuf>,
}

impl Report {
    pub fn new(layout: Layout, shard_len: u64, shards: Vec<ShardReport>) -> Self {
        Self {
            status: Status::Ok,
            message: String::new(),
            layout,
            shard_len,
            shards,
            left_out: Vec::new(),
            lost: Ranges::default(),
            unconfirmed: Ranges::default(),
            file: None,
            fitting_code: None,
            undo: None,
        }
    }

    pub fn conclude(&mut self, status: Status, message: impl Into<String>) {
        (self.status, self.message) = (status, message.into());
    }

    pub fn bad_shards(&self) -> usize {
        self.shards.iter().filter(|shard| !shard.is_good()).count()
    }

    /// Concludes a `verify` or a `repair` in which nothing is lost.
    pub fn conclude_check(&mut self, repaired: bool) {
        let (bad, all) = (self.bad_shards(), count(self.shards.len(), "shard"));
        match (bad, repaired) {
            (0, _) => self.conclude(Status::Ok, format!("All {all} are good.")),
            (_, false) => self.conclude(Status::Repairable, format!("`hierec repair` can restore {bad} of {all}.")),
            (_, true) => self.conclude(Status::Repaired, format!("Repaired {bad} of {all}.")),
        }
    }

    pub fn to_json(&self) -> Value {
        let ranges = |ranges: &Ranges| ranges.list().iter().map(|range| json!([range.start, range.end])).collect_vec();
        let shards = self.shards.iter().enumerate().map(|(index, shard)| {
            json!({
                "index": index, "path": shard.path.as_deref().map(json_path), "state": shard.state(),
                "damage": ranges(&shard.damage),
            })
        });
        let left_out = self.left_out.iter().map(|(path, reason)| json!({ "path": json_path(path), "reason": reason }));
        json!({
            "status": self.status.name(),
            "message": self.message,
            "layout": self.layout.to_string(),
            "length": self.file.map(|(length, _)| length),
            "blake3": self.file.map(|(_, digest)| digest.to_string()),
            "shard_length": self.shard_len,
            "shards": shards.collect_vec(),
            "left_out": left_out.collect_vec(),
            "lost": ranges(&self.lost),
            "unconfirmed": ranges(&self.unconfirmed),
            "fitting_code": self.fitting_code,
            "undo": self.undo.as_deref().map(json_path),
        })
    }

    /// A row of cells that stand for equal parts of the shard. Damage past its end shows in the last.
    fn map(&self, shard: &ShardReport) -> String {
        let mut cells = [if shard.missing { '-' } else { '.' }; MAP_WIDTH as usize];
        let cell = |offset: u64| {
            (u128::from(offset) * u128::from(MAP_WIDTH) / u128::from(self.shard_len.max(1))).min(MAP_WIDTH as u128 - 1)
        };
        for range in shard.damage.list() {
            cells[cell(range.start) as usize..=cell(range.end - 1) as usize].fill('X');
        }
        cells.iter().collect()
    }
}

/// Such as "8.00 KiB at 0..4096, 12288..16384".
fn describe(ranges: &Ranges) -> String {
    let shown = ranges.list().iter().take(RANGES_SHOWN).map(|range| format!("{range:?}")).join(", ");
    let more = if ranges.list().len() > RANGES_SHOWN { " and more, which --json lists" } else { "" };
    format!("{} at {shown}{more}", HumanBytes(ranges.bytes()))
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (path, reason) in &self.left_out {
            writeln!(f, "Left out {}: {reason}", path.display())?;
        }
        if self.bad_shards() > 0 {
            writeln!(f, "shard  0{:>1$}", HumanBytes(self.shard_len).to_string(), MAP_WIDTH as usize - 1)?;
        }
        for (index, shard) in self.shards.iter().enumerate().filter(|(_, shard)| !shard.is_good()) {
            let name = shard.path.as_ref().map(|path| format!("{}: ", path.display())).unwrap_or_default();
            let damage = if shard.missing { "missing".into() } else { describe(&shard.damage) };
            writeln!(f, "{index:5}  {}  {name}{damage}", self.map(shard))?;
        }
        if !self.lost.is_empty() {
            let place = if self.file.is_some() { "Lost from the file" } else { "Beyond repair in the shards" };
            writeln!(f, "{place}: {}", describe(&self.lost))?;
        }
        if !self.unconfirmed.is_empty() {
            writeln!(f, "Not confirmed by a spare check: {}", describe(&self.unconfirmed))?;
        }
        writeln!(f, "{}", self.message)
    }
}
