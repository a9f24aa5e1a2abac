//! Damage to stripes, inside the promises and past them.

use super::model::{Bounds, Checks, Model};
use super::rng::Rng;
use super::{FILL, codewords, column, missing, paper, states};
use hierec::State;
use std::ops::Range;

/// Makes `count` bytes of a column wrong, at random places among `places`.
pub fn spoil(shards: &mut [Vec<u8>], places: &[usize], count: usize, at: usize, rng: &mut Rng) {
    for i in rng.sample(places.iter().copied(), count) {
        shards[i][at] ^= rng.nonzero();
    }
}

/// Fills `bytes` of each shard in `places` with garbage.
pub fn trash(shards: &mut [Vec<u8>], places: &[usize], bytes: Range<usize>, rng: &mut Rng) {
    places.iter().for_each(|&i| rng.fill(&mut shards[i][bytes.clone()]));
}

/// Wipes the shards of `lost`, and returns states that want them back.
pub fn lose(shards: &mut [Vec<u8>], lost: &[usize]) -> Vec<State> {
    lost.iter().for_each(|&i| shards[i].fill(FILL));
    states(shards.len(), lost, &[])
}

fn present(group: &Bounds, lost: &[usize]) -> Vec<usize> {
    group.shards.clone().filter(|i| !lost.contains(i)).collect()
}

/// Losses, and errors in `columns`, that keep every column within the local bounds or, with
/// `global`, let one group use its reach. Places and heavy group change from column to column.
pub fn within_bounds(
    checks: &Checks,
    global: bool,
    shards: &mut [Vec<u8>],
    columns: impl IntoIterator<Item = usize>,
    rng: &mut Rng,
) -> Vec<State> {
    let groups = &checks.groups;
    let bound = |g: usize, heavy| if global && g == heavy { groups[g].reach } else { groups[g].local };
    let (mut heavy, mut lost) = (rng.below(groups.len()), vec![]);
    for (g, group) in groups.iter().enumerate() {
        let count = if rng.one_in(2) { 0 } else { rng.between(0, bound(g, heavy)) };
        lost.extend(rng.sample(group.shards.clone(), count));
    }
    let present: Vec<_> = groups.iter().map(|group| present(group, &lost)).collect();
    let lost_in = |g: usize| groups[g].shards.len() - present[g].len();
    let heavy_may_change = lost_in(heavy) <= groups[heavy].local;
    for at in columns {
        if heavy_may_change {
            heavy = rng.below(groups.len());
        }
        for (g, places) in present.iter().enumerate() {
            let room = (bound(g, heavy) - lost_in(g)) / 2;
            let count = if rng.one_in(2) { room } else { rng.between(0, room) };
            spoil(shards, places, count, at, rng);
        }
    }
    lose(shards, &lost)
}

/// Shards to lose that the rest determine, up to as many as there are checks.
pub fn determined_losses(checks: &Checks, rng: &mut Rng) -> Vec<usize> {
    let (mut span, count) = (checks.span(&[]), rng.between(1, checks.rows));
    let mut lost = rng.sample(0..checks.columns.len(), count);
    lost.retain(|&i| span.insert(&checks.columns[i]));
    lost
}

/// Shards to lose and shards to fill with garbage, which the rank method promises to find.
pub fn findable_garbage(checks: &Checks, rng: &mut Rng) -> (Vec<usize>, Vec<usize>) {
    let mut lost = determined_losses(checks, rng);
    while !lost.is_empty() && !checks.recover_with_one_more(&lost) {
        lost.pop();
    }
    let keep = if rng.one_in(2) { 0 } else { rng.between(0, lost.len() / 2) };
    let bad = lost.split_off(keep);
    (lost, bad)
}

/// Any mix of losses and errors in a few columns, often just past the bounds.
pub fn anything(checks: &Checks, shards: &mut [Vec<u8>], rng: &mut Rng) -> Vec<State> {
    let (len, count) = (shards[0].len(), rng.between(1, 8));
    let columns = rng.sample(0..len, count);
    let some = if rng.one_in(2) { &columns[..] } else { &[] };
    let mut states = if rng.one_in(3) {
        vec![State::Present; shards.len()]
    } else {
        within_bounds(checks, true, shards, some.iter().copied(), rng)
    };
    let places: Vec<usize> = checks.groups.iter().flat_map(|group| group.shards.clone()).collect();
    let count = if rng.one_in(4) { rng.between(1, checks.rows) } else { 0 };
    rng.sample(&places, count).into_iter().for_each(|&i| states[i] = State::Rebuild);
    for i in missing(&states) {
        states[i] = rng.pick(&[State::Rebuild, State::Rebuild, State::Absent]);
    }
    let count = rng.pick(&[0, 1, 1, 2, 2, 3, checks.rows.saturating_sub(1), checks.rows / 2 + 1]);
    let bad = rng.sample(places.iter().copied(), count);
    match rng.below(4) {
        0 => columns.iter().for_each(|&at| spoil(shards, &places, count, at, rng)),
        1 => columns.iter().for_each(|&at| spoil(shards, &bad, count, at, rng)),
        2 => columns.iter().for_each(|&at| spoil(shards, &bad, rng.between(0, count), at, rng)),
        // The same errors in each column: a stack of rank one.
        _ => bad.iter().for_each(|&i| {
            let value = rng.nonzero();
            columns.iter().for_each(|&at| shards[i][at] ^= value);
        }),
    }
    states
}

/// Losses, and part of a light codeword or garbage on its shards, in most columns. The promises may not cover it.
pub fn in_many_columns(checks: &Checks, shards: &mut [Vec<u8>], rng: &mut Rng) -> Vec<State> {
    let (len, word) = (shards[0].len(), codewords::lightest(checks, 4, rng).pop().unwrap());
    let columns = rng.below(len) / 4..len;
    let (lost, mut errors) = codewords::part_within_bounds(checks, &word, rng);
    match rng.below(3) {
        0 => codewords::add_multiples(shards, &errors, columns, rng),
        1 => trash(shards, &Vec::from_iter(errors.iter().map(|error| error.0)), columns, rng),
        _ => {
            errors = word.into_iter().filter(|error| !errors.contains(error)).collect();
            codewords::add_multiples(shards, &errors, columns, rng);
        }
    }
    lose(shards, &lost)
}

/// Adds a part of the lightest codeword on a few random shards to a column. Random error values
/// seldom bring a word near two codewords; this does.
pub fn toward_another_codeword(checks: &Checks, shards: &mut [Vec<u8>], at: usize, rng: &mut Rng) {
    let mut groups = rng.sample(&checks.groups, checks.groups.len());
    groups.truncate(rng.between(1, groups.len()));
    let places = rng.sample(groups.iter().flat_map(|group| group.shards.clone()), checks.rows + 1);
    let Some(word) = checks.system(&places).kernel.into_iter().next() else { return };
    let support: Vec<_> = places.into_iter().zip(word).filter(|&(_, value)| value != 0).collect();
    let count = support.len() / 2 + rng.below(2);
    rng.sample(support, count).into_iter().for_each(|(i, value)| shards[i][at] ^= value);
}

/// Whether two heavy groups explain some column of `bytes`: the one case in which damage within the
/// bounds is refused.
pub fn is_ambiguous(model: &Model, received: &[Vec<u8>], lost: &[usize], bytes: Range<usize>) -> bool {
    bytes.into_iter().any(|at| paper::global(model, &column(received, at), lost).len() > 1)
}
