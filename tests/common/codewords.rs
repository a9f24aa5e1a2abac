//! Damage built from a code's lightest codewords. Part of such a word has the same syndrome as the rest of it, so this
//! is where one kind of damage passes for another.

use super::brute_force::Errors;
use super::field::mul;
use super::model::Checks;
use super::rng::Rng;

/// The lightest words that `rounds` eliminations find, each on a few groups with their shards in random order. This is
/// Prange's information-set search.
pub fn lightest(checks: &Checks, rounds: usize, rng: &mut Rng) -> Vec<Errors> {
    let mut words: Vec<Errors> = vec![];
    for round in 0..rounds {
        let groups = rng.sample(&checks.groups, [2, 1, 2, 3][round % 4]);
        let shards = rng.sample(groups.iter().flat_map(|group| group.shards.clone()), usize::MAX);
        let support = |word: Vec<u8>| shards.iter().copied().zip(word).filter(|&(_, value)| value != 0).collect();
        let found = checks.system(&shards).kernel.into_iter().map(support).filter(|word: &Errors| !word.is_empty());
        words.extend(found.min_by_key(Vec::len));
    }
    if words.is_empty() {
        // Summaries that determine their group leave it no codeword, and then any pattern serves.
        words.push(checks.groups[0].shards.clone().map(|i| (i, rng.nonzero())).collect());
    }
    words.sort_by_key(Vec::len);
    words.truncate(rounds.div_ceil(4));
    words
}

/// Up to `most` shards that share a group with one of the word's.
fn neighbours(checks: &Checks, word: &Errors, most: usize, rng: &mut Rng) -> Vec<usize> {
    let groups = checks.groups.iter().filter(|group| word.iter().any(|(i, _)| group.shards.contains(i)));
    let count = rng.between(0, most);
    rng.sample(groups.flat_map(|group| group.shards.clone()), count)
}

/// Shards to lose, and as much of the word as the column bounds then allow.
pub fn part_within_bounds(checks: &Checks, word: &Errors, rng: &mut Rng) -> (Vec<usize>, Errors) {
    let some = rng.pick(word).0;
    let room_of = |group: &super::model::Bounds| if group.shards.contains(&some) { group.reach } else { group.local };
    let mut room: Vec<usize> = checks.groups.iter().map(room_of).collect();
    let mut spend = |shard: usize, price: usize| {
        let left = &mut room[checks.groups.iter().position(|group| group.shards.contains(&shard)).unwrap()];
        left.checked_sub(price).map(|rest| *left = rest).is_some()
    };
    let mut lost = neighbours(checks, word, 3, rng);
    lost.retain(|&i| spend(i, 1));
    let mut errors = rng.sample(word.iter().copied(), word.len());
    errors.retain(|(i, _)| !lost.contains(i) && spend(*i, 2));
    (lost, errors)
}

/// Adds another multiple of `errors` to each of `columns`.
pub fn add_multiples(shards: &mut [Vec<u8>], errors: &Errors, columns: impl Iterator<Item = usize>, rng: &mut Rng) {
    for at in columns {
        let factor = rng.nonzero();
        errors.iter().for_each(|&(i, value)| shards[i][at] ^= mul(factor, value));
    }
}

/// Shards to lose around the word, and some of its own to fill with garbage, which the rank method promises to find.
pub fn findable_garbage(checks: &Checks, word: &Errors, rng: &mut Rng) -> (Vec<usize>, Vec<usize>) {
    let (mut lost, count) = (neighbours(checks, word, 4, rng), rng.between(1, word.len().div_ceil(2)));
    let mut bad = rng.sample(word.iter().map(|error| error.0), count);
    lost.retain(|i| !bad.contains(i));
    while !checks.recover_with_one_more(&[&lost[..], &bad].concat()) && lost.pop().or_else(|| bad.pop()).is_some() {}
    (lost, bad)
}
