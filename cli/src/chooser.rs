//! `hierec layout`: what a layout costs and what it survives. docs/layouts.md explains the figures.

use hierec::{Code, Error, GroupInfo, Plan, State};
use itertools::Itertools;
use serde_json::json;

use crate::error::{Result, refuse};
use crate::layout::{Layout, data_shards};
use crate::terminal::Output;

const MAX_ROWS: usize = 8;

struct Chooser {
    code: Code,
    groups: Vec<GroupInfo>,
    /// The most patterns that a row tries.
    limit: u64,
}

impl Chooser {
    /// How many shards are read to rebuild those listed, if they can be rebuilt.
    fn repair_reads(&self, lost: &[usize]) -> Result<Option<usize>> {
        let mut states = vec![State::Present; self.code.shard_count()];
        lost.iter().for_each(|&shard| states[shard] = State::Rebuild);
        match Plan::new(&self.code, &states, None) {
            Err(Error::Unrecoverable) => Ok(None),
            plan => Ok(Some(plan?.reads().len())),
        }
    }

    /// Damage escapes the bounds when one group passes its global bound or two pass their local ones. This is the most
    /// shards with which neither can happen, where each counts `weight`: 1 when lost, 2 when wrong.
    fn within_bounds(&self, weight: usize) -> usize {
        let one = self.groups.iter().map(|group| group.global_bound / weight);
        let two =
            self.groups.iter().tuple_combinations().map(|(a, b)| a.local_bound / weight + b.local_bound / weight + 1);
        one.chain(two).min().unwrap_or(0)
    }

    /// Within the bounds, a column is still refused when group a is past its local bound and a second answer has group
    /// b there instead. Two answers differ in more places than the local bound in both groups, which takes a certain
    /// number of true errors in each. This is the most errors that stay below that.
    fn errors_with_one_answer(&self) -> usize {
        let pairs = self.groups.iter().tuple_combinations().flat_map(|(a, b)| [(a, b), (b, a)]);
        let limits = pairs.filter_map(|(a, b)| {
            let in_a = a.local_bound + 1 - a.local_bound / 2;
            let in_b = (b.local_bound + 1).saturating_sub(b.global_bound / 2);
            (in_a <= a.global_bound / 2).then_some(in_a + in_b - 1)
        });
        limits.fold(self.within_bounds(2), usize::min)
    }

    /// Whether `lost` is survived with any `more` shards of `groups`. A group within its local bound mends itself, so
    /// only patterns with no loss or more than that in each group are tried. When `budget` runs out, the answer is no.
    fn all_survive(&self, lost: &[usize], more: usize, groups: &[GroupInfo], budget: &mut u64) -> Result<bool> {
        if more == 0 {
            return Ok(self.repair_reads(lost)?.is_some());
        }
        for (position, info) in groups.iter().enumerate() {
            let later = &groups[position + 1..];
            let shards = info.first_shard..info.first_shard + (info.group.data + info.group.parity) as usize;
            let counts = (info.local_bound + 1..=more).rev().filter(|&here| here == more || !later.is_empty());
            for here in counts.flat_map(|here| shards.clone().combinations(here)) {
                let Some(left) = budget.checked_sub(1) else { return Ok(false) };
                *budget = left;
                if !self.all_survive(&[lost, &here].concat(), more - here.len(), later, budget)? {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }

    /// The bounds promise some losses. Trying the patterns that escape them may prove more.
    fn losses_always_survived(&self) -> Result<usize> {
        let (mut losses, mut budget) = (self.within_bounds(1), 10 * self.limit);
        while self.all_survive(&[], losses + 1, &self.groups, &mut budget)? {
            losses += 1;
        }
        Ok(losses)
    }

    /// Tries every way to lose `lost` shards, or a sample. Returns how many were survived, of how many, and whether
    /// those were all.
    fn survival(&self, lost: usize) -> Result<(u64, u64, bool)> {
        let shards = self.code.shard_count();
        let step =
            |ways: u64, i: usize| Some(ways * (shards - lost + i) as u64 / i as u64).filter(|&n| n <= self.limit);
        let ways = (1..=lost).try_fold(1, step);
        let mut random = fastrand::Rng::with_seed(1);
        let patterns: Box<dyn Iterator<Item = Vec<usize>>> = match ways {
            Some(_) => Box::new((0..shards).combinations(lost)),
            None => Box::new((0..self.limit).map(|_| random.choose_multiple(0..shards, lost))),
        };
        let survived = patterns.map(|lost| Ok(u64::from(self.repair_reads(&lost)?.is_some()))).sum::<Result<u64>>()?;
        Ok((survived, ways.unwrap_or(self.limit), ways.is_some()))
    }
}

pub fn run(typed: &str, patterns: Option<u32>, output: Output) -> Result<()> {
    let layout: Layout = match typed.parse() {
        Ok(layout) => layout,
        Err(reason) => refuse!("invalid layout '{typed}': {reason}"),
    };
    let code = layout.code()?;
    let (shards, data) = (code.shard_count(), data_shards(&code).len());
    let parity = shards - data;
    // A pattern takes longer in a wide stripe.
    let limit = patterns.map_or(20_000 * 128 * 128 / (shards as u64).max(128).pow(2), u64::from);
    let chooser = Chooser { code, groups: GroupInfo::for_layout(&layout.0)?, limit };

    let overhead = 100.0 * parity as f64 / data as f64;
    let mut text = format!("{data} data + {parity} parity shards, overhead {overhead:.1}%\n\n");
    text += "groups   data  parity  coupling  local bound  global bound  reads to repair one shard\n";
    let mut groups = Vec::new();
    for run in chooser.groups.chunk_by(|a, b| a.group == b.group) {
        let (count, GroupInfo { group, first_shard, local_bound, global_bound, .. }) = (run.len(), run[0]);
        let hierec::Group { data, parity, coupling } = group;
        let reads = chooser.repair_reads(&[first_shard])?.unwrap_or(0);
        text += &format!("{count:6} {data:6} {parity:7} {coupling:9} {local_bound:12} {global_bound:13}  {reads}\n");
        groups.push(json!({
            "count": count, "data": data, "parity": parity, "coupling": coupling,
            "local_bound": local_bound, "global_bound": global_bound, "repair_reads": reads,
        }));
    }

    let (losses, errors) = (chooser.losses_always_survived()?, chooser.errors_with_one_answer());
    text += &format!("\nAlways survived, in any shards:\n  lost shards                  {losses}\n");
    text += &format!("  wrong bytes in each column   {errors}");
    if chooser.within_bounds(2) > errors {
        text += &format!(" ({} unless two groups both explain the column)", chooser.within_bounds(2));
    }
    text += &format!("\n  sectors of random garbage    {}\n\nLarger losses survived:\n", losses - 1);

    let (span, mut larger) = (parity - losses, Vec::new());
    let rows = span.min(MAX_ROWS);
    for lost in (0..rows).map(|row| losses + 1 + row * (span - 1) / (rows - 1).max(1)) {
        let (survived, tried, exact) = chooser.survival(lost)?;
        // The share is rounded down, so that 100% means every pattern tried.
        let share = (survived * 10_000 / tried) as f64 / 100.0;
        let method = if exact { "exact" } else { "sampled" };
        text += &format!("  {lost:3} lost  {share:6.2}%  {survived} of {tried}, {method}\n");
        larger.push(json!({ "lost": lost, "survived": survived, "tried": tried, "exact": exact }));
    }
    text += &format!("  {:3} lost or more: none\n", parity + 1);

    let always = json!({ "lost_shards": losses, "wrong_bytes": errors, "bad_sectors": losses - 1 });
    let json = json!({
        "status": "ok", "layout": layout.to_string(), "data": data, "parity": parity, "groups": groups,
        "always_survived": always, "larger_losses": larger,
    });
    output.print(text, json)
}
