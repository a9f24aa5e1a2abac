//! Named and random layouts.

use super::model::{group, sizes};
use super::rng::Rng;
use hierec::Group;

pub fn layout(groups: &[(usize, usize, usize)]) -> Vec<Group> {
    groups.iter().map(|&(k, r, d)| group(k, r, d)).collect()
}

pub fn equal(count: usize, k: usize, r: usize, d: usize) -> Vec<Group> {
    vec![group(k, r, d); count]
}

/// A layout as the documents write it, such as `2×(6,2,1)` or `10+4`.
pub fn name(groups: &[Group]) -> String {
    let run = |run: &[Group]| match (run.len(), sizes(run[0])) {
        (1, (k, r, 0)) if groups.len() == 1 => format!("{k}+{r}"),
        (1, (k, r, d)) => format!("({k},{r},{d})"),
        (count, (k, r, d)) => format!("{count}×({k},{r},{d})"),
    };
    groups.chunk_by(|a, b| a == b).map(run).collect::<Vec<_>>().join(" ")
}

/// Layouts that storage systems use, and one of unequal groups.
pub fn usual() -> Vec<Vec<Group>> {
    vec![
        equal(1, 4, 2, 0),
        equal(1, 10, 4, 0),
        equal(2, 6, 2, 1),
        equal(2, 6, 3, 1),
        equal(4, 8, 3, 1),
        layout(&[(1, 2, 1), (12, 5, 2), (3, 1, 0), (7, 4, 3)]),
    ]
}

/// Legal layouts of at most 13 shards in which some part of the construction collapses.
pub fn degenerate() -> Vec<Vec<Group>> {
    vec![
        // A mirror, and more parity than data.
        equal(1, 1, 1, 0),
        equal(1, 2, 5, 0),
        // A coupling that no other group feeds.
        equal(1, 3, 3, 2),
        equal(3, 1, 2, 1),
        // No coupling at all, and a group without one among others.
        equal(2, 2, 2, 0),
        layout(&[(2, 2, 1), (2, 1, 0), (2, 3, 1)]),
        // More streams than the other group has data, and than it has shards.
        layout(&[(3, 4, 3), (1, 1, 0)]),
        layout(&[(1, 1, 0), (2, 4, 3), (1, 3, 2)]),
    ]
}

/// Layouts at the limits of 255 groups, 4096 shards and the field.
pub fn largest() -> Vec<Vec<Group>> {
    vec![
        equal(1, 255, 1, 0),
        equal(1, 128, 128, 0),
        equal(1, 1, 255, 0),
        equal(2, 64, 65, 63),
        equal(16, 128, 128, 0),
        equal(16, 1, 255, 0),
        [equal(17, 232, 7, 1), equal(1, 30, 3, 0)].concat(),
        equal(32, 64, 64, 4),
        equal(32, 1, 127, 4),
        [equal(240, 12, 4, 1), equal(15, 14, 2, 0)].concat(),
        [equal(253, 1, 2, 1), equal(2, 1, 2, 0)].concat(),
    ]
}

/// Up to so many unequal groups, data shards and parity shards, with any coupling.
pub fn random(groups: usize, data: usize, parity: usize, rng: &mut Rng) -> Vec<Group> {
    let count = rng.between(1, groups);
    let mut one = || {
        let (k, r) = (rng.between(1, data), rng.between(1, parity));
        group(k, r, rng.below(r))
    };
    (0..count).map(|_| one()).collect()
}

/// A layout that brute force can decode.
pub fn small(rng: &mut Rng) -> Vec<Group> {
    match rng.below(4) {
        0 => random(1, 7, 6, rng),
        1 => random(4, 2, 2, rng),
        2 => random(2, 4, 4, rng),
        _ => random(3, 3, 3, rng),
    }
}

/// Every `first` that `whole` can be split into.
pub fn splits(whole: Group) -> Vec<Group> {
    let (k, r, d) = sizes(whole);
    let all = (1..k).flat_map(|k1| (1..r).flat_map(move |r1| (0..=d).map(move |d1| (k1, r1, d1))));
    let legal = all.filter(|&(_, r1, d1)| r1 > d1 && r - r1 > d - d1);
    legal.map(|(k1, r1, d1)| group(k1, r1, d1)).collect()
}
