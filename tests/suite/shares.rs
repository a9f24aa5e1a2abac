//! A plan's weights, and rebuilding one share at a time.

use hierec::{Code, Error, Format, Group, Matrix, Plan, Shard};

use crate::common::field::combine;
use crate::common::layouts::{equal, splits};
use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::{assert_same, faults, states};
use crate::support::{LENGTHS, for_codes};

/// Holds the weights and the shares against a run, on `count` shards that need not be a stripe.
fn check(plan: &Plan, count: usize, len: usize, rng: &mut Rng) {
    let before: Vec<_> = (0..count).map(|_| rng.bytes(len)).collect();
    let mut after = before.clone();
    plan.run(&mut after).unwrap();
    let pick = |shards: &[Vec<u8>], list: &[u32]| Vec::from_iter(list.iter().map(|&i| shards[i as usize].clone()));
    let (inputs, wanted, weights) = (pick(&before, plan.reads()), pick(&after, plan.writes()), plan.weights().unwrap());
    assert!((0..count).all(|shard| plan.writes().contains(&(shard as u32)) || before[shard] == after[shard]));

    assert_eq!(weights.len(), inputs.len() * wanted.len());
    let rows = (0..wanted.len()).map(|j| &weights[j * inputs.len()..][..inputs.len()]);
    assert_same(&Vec::from_iter(rows.map(|row| combine(row, &inputs, len))), &wanted, "by the weights");
    if let Ok(matrix) = Matrix::new(weights, inputs.len(), wanted.len()) {
        let mut outputs = vec![vec![1; len]; wanted.len()];
        matrix.multiply(&inputs, &mut outputs).unwrap();
        assert_same(&outputs, &wanted, "through a matrix");
    }

    let mut pieces = vec![];
    for &shard in plan.reads() {
        let cut = if rng.one_in(2) { len } else { rng.below(len + 1) };
        pieces.extend([(shard as usize, 0..cut), (shard as usize, cut..len)]);
    }
    let (mut sums, mut list) = (vec![vec![0; len]; wanted.len()], Vec::from_iter((0..count).map(|_| Shard::None)));
    plan.writes().iter().zip(&mut sums).for_each(|(&shard, sum)| list[shard as usize] = Shard::Write(sum));
    for (shard, range) in rng.sample(pieces, usize::MAX) {
        plan.add_share(shard, range.start, &before[shard][range], &mut list).unwrap();
    }
    assert_same(&sums, &wanted, "by shares");
}

#[test]
fn shares_in_any_order_give_the_bytes_of_a_rebuild() {
    for_codes(150, (5, 12, 7), |model, rng| {
        let (lost, count) = (faults::determined_losses(&model.checks(), rng), model.shard_count());
        let (wanted, absent) = lost.split_at(rng.below(lost.len() + 1));
        let plan = Plan::new(&model.code(), &states(count, wanted, absent), None).unwrap();
        assert!(plan.writes().len() == wanted.len() && plan.writes().is_sorted());
        check(&plan, count, rng.pick(&LENGTHS), rng);
    });
}

#[test]
fn so_do_those_of_summaries_adds_and_splits() {
    for_codes(50, (3, 6, 5), |model, rng| {
        let (code, own, streams) = (model.code(), model.shards_of(0).len(), model.stream_count());
        let summary = states(own + streams, &Vec::from_iter(own..own + streams), &[]);
        check(&Plan::for_group(&code, 0, &summary, None).unwrap(), own + streams, 300, rng);
        let grown = code.add_group(Group::new(3, 2, 1)).unwrap();
        check(&Plan::for_add(&grown).unwrap(), grown.shard_count(), 300, rng);
        for first in rng.sample(splits(code.groups()[0]), 1) {
            check(&Plan::for_split(&code, 0, first).unwrap(), own, 300, rng);
        }
    });
}

#[test]
fn a_plan_may_read_more_shards_than_a_matrix_takes() {
    let code = Model::in_format(&equal(40, 30, 2, 1), Format::V2).code();
    let plan = Plan::new(&code, &states(1280, &[0, 1, 2, 3, 4, 5, 700], &[]), None).unwrap();
    assert!(plan.reads().len() > Matrix::MAX_SIDE);
    check(&plan, 1280, 70, &mut Rng::new(1));
}

#[test]
fn a_bad_share_changes_nothing() {
    let plan = Plan::new(&Code::isal(2, 2).unwrap(), &states(4, &[0], &[]), None).unwrap();
    let mut shards = [[0; 8]; 4];
    assert_eq!(plan.reads(), [1, 2]);
    assert_eq!(plan.add_share(0, 0, &[1; 8], &mut shards), Err(Error::NotRead));
    assert_eq!(plan.add_share(3, 0, &[1; 8], &mut shards), Err(Error::NotRead));
    assert_eq!(plan.add_share(4, 0, &[1; 8], &mut shards), Err(Error::Index));
    assert_eq!(plan.add_share(1, 1, &[1; 8], &mut shards), Err(Error::Length));
    assert_eq!(plan.add_share(1, 0, &[1; 8], &mut shards[..3]), Err(Error::ShardCount));
    assert_eq!(plan.add_share(1, 0, &[1; 8], &mut [&[0; 8][..]; 4]), Err(Error::ReadOnly));
    assert_eq!(shards, [[0; 8]; 4]);
}
