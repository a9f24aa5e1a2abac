//! Results as terminal text, as Markdown and as a chart.

pub mod chart;
pub mod curves;
pub mod markdown;
mod svg;
pub mod text;

use std::fs;

use crate::native::hierec::PROFILES;
use crate::native::isal;
use crate::race::Timing;
use crate::sweep::{FAMILIES, PAR};
use crate::table::{Row, Target};
use crate::work::Outcome;

/// A row with its outcome, or with the reason why it was skipped.
pub type Measured = (Row, Result<Outcome, String>);

/// A case of the sweep by its id, with its outcome.
pub type Swept = (String, Outcome);

/// What a run measures on.
pub struct Machine {
    /// The CPU and both libraries, in one line.
    pub line: String,
    /// The CPU and the kernel, as the name of a file.
    pub stem: String,
}

impl Machine {
    /// This one, on which hierec has that kernel and profile.
    pub fn new((kernel, profile): (&str, &str)) -> Self {
        let info = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
        let field = |name| {
            let value = info.lines().filter_map(|line| line.split_once(':')).find(|(key, _)| key.trim() == name);
            value.map_or("unknown", |(_, value)| value.trim())
        };
        let (name, family, model) = (field("model name"), field("cpu family"), field("model"));
        let vendor = field("vendor_id").trim_start_matches("Authentic").trim_start_matches("Genuine").to_lowercase();
        let ours = format!("hierec kernel {kernel}, profile {profile}");
        Self {
            line: format!("{name} (family {family}, model {model}), {ours}, ISA-L {}", isal::VERSION),
            stem: format!("{vendor}-{family}-{model}-{kernel}"),
        }
    }
}

/// The speed of each profile as a multiple of the peer's, in a row that races them.
fn profile_ratios(outcome: &Outcome) -> impl Iterator<Item = f64> {
    outcome.timings[2..].iter().map(|profile| profile.speedup_over(&outcome.timings[1]))
}

/// For each profile, the geometric mean of its ratios, and the lowest.
fn profile_totals(rows: &[Measured]) -> Vec<(&'static str, f64, f64)> {
    let raced = rows.iter().filter(|(row, _)| row.races_profiles()).filter_map(|(_, outcome)| outcome.as_ref().ok());
    let ratios: Vec<Vec<f64>> = raced.map(|outcome| profile_ratios(outcome).collect()).collect();
    let total = |(index, name): (usize, &'static str)| {
        let own = || ratios.iter().map(|row: &Vec<f64>| row[index]);
        let mean: f64 = own().map(f64::ln).sum::<f64>() / ratios.len() as f64;
        (name, mean.exp(), own().fold(f64::MAX, f64::min))
    };
    PROFILES.into_iter().enumerate().filter(|_| !ratios.is_empty()).map(total).collect()
}

/// Three significant digits, or all before the point.
fn figure(value: f64) -> String {
    let decimals = [9.995, 99.95].iter().filter(|&&bound| value < bound).count();
    format!("{value:.decimals$}")
}

/// A side's speed without its unit.
fn speed(outcome: &Outcome, timing: &Timing) -> String {
    match outcome.bytes.map(|bytes| bytes as f64 / timing.seconds() / 1e9) {
        Some(rate) if rate < 1.0 => format!("{rate:.3}"),
        Some(rate) => figure(rate),
        None => format!("{} µs", figure(timing.seconds() * 1e6)),
    }
}

fn ratio(row: &Row, outcome: &Outcome) -> String {
    let share = outcome.share_of_limit();
    match row.target {
        Target::Speed(_) => format!("{}×{}", figure(outcome.ratio()), percent(share)),
        Target::Time(_) => format!("{}× time", figure(1.0 / outcome.ratio())),
    }
}

fn target(row: &Row) -> String {
    match row.target {
        Target::Speed(least) => format!("{least}×"),
        Target::Time(most) => format!("{most}× time"),
    }
}

fn percent(share: Option<f64>) -> String {
    share.map_or(String::new(), |share| format!(", {:.0}%", share * 100.0))
}

fn verdict(row: &Row, outcome: &Outcome) -> &'static str {
    if row.is_met(outcome) { "met" } else { "short" }
}

/// One family of the sweep.
struct Summary<'a> {
    family: &'static str,
    description: &'static str,
    cases: usize,
    below: usize,
    median: f64,
    worst: &'a Swept,
}

fn by_ratio(cases: &[Swept]) -> Vec<&Swept> {
    let mut sorted: Vec<&Swept> = cases.iter().collect();
    sorted.sort_by(|a, b| a.1.ratio().total_cmp(&b.1.ratio()));
    sorted
}

fn summaries(cases: &[Swept]) -> Vec<Summary<'_>> {
    let summary = |(family, description): (&'static str, &'static str)| {
        let mut members = by_ratio(cases);
        members.retain(|(id, _)| id.split('/').next() == Some(family));
        let (worst, median) = (*members.first()?, members[members.len() / 2].1.ratio());
        let below = members.iter().filter(|(_, outcome)| outcome.ratio() < PAR).count();
        Some(Summary { family, description, cases: members.len(), below, median, worst })
    };
    FAMILIES.into_iter().filter_map(summary).collect()
}
