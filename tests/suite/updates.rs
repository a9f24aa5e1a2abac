//! Bringing parity up to date.

use crate::common::layouts::{degenerate, equal, usual};
use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::{assert_same, thinned};
use crate::support::{LENGTHS, Placed, for_codes};
use hierec::Code;
use std::ops::Range;

/// Changes `bytes` of a data shard. The call gets the parity shards and no other.
fn assert_updates(model: &Model, code: &Code, len: usize, bytes: Range<usize>, rng: &mut Rng) {
    let (mut before, shard) = (model.stripe(len, rng), rng.pick(&model.data()));
    let (mut after, old, new) = (before.clone(), before[shard][bytes.clone()].to_vec(), rng.bytes(bytes.len()));
    after[shard][bytes.clone()].copy_from_slice(&new);
    model.encode(&mut after);
    for i in model.data() {
        before[i].clear();
        after[i].clear();
    }
    let mut placed = Placed::new(&before, |_| rng.below(64));
    code.update(shard, bytes.start, Some(&old), Some(&new), &mut placed.slices()).unwrap();
    assert_same(&placed.slices(), &after, (shard, bytes, &model.groups));
}

#[test]
fn a_whole_shard() {
    let rng = &mut Rng::new(1);
    for groups in [usual(), degenerate(), vec![equal(1, 5, 40, 0), equal(30, 3, 3, 2)]].concat() {
        let model = Model::new(&groups);
        thinned(LENGTHS.into_iter().rev()).for_each(|len| assert_updates(&model, &model.code(), len, 0..len, rng));
    }
}

#[test]
fn every_range_of_a_shard() {
    let (model, rng) = (Model::new(&equal(2, 2, 2, 1)), &mut Rng::new(2));
    let code = model.code();
    for bytes in thinned((0..=70).flat_map(|start| (start..=70).map(move |end| start..end))) {
        assert_updates(&model, &code, 70, bytes, rng);
    }
}

#[test]
fn ranges_in_unequal_layouts() {
    for_codes(500, (6, 10, 9), |model, rng| {
        let len = if rng.one_in(30) { 20_000 } else { rng.below(700) };
        let start = rng.between(0, len);
        assert_updates(&model, &model.code(), len, start..rng.between(start, len), rng);
    });
}

#[test]
fn encoding_shard_by_shard_as_the_data_arrives() {
    for_codes(200, (4, 8, 6), |model, rng| {
        let (code, stripe) = (model.code(), model.stripe(rng.below(300), rng));
        let mut shards = stripe.clone();
        model.parity().into_iter().for_each(|i| shards[i].fill(0));
        let blank = shards.clone();
        for i in rng.sample(model.data(), usize::MAX) {
            code.update(i, 0, None, Some(&stripe[i]), &mut shards).unwrap();
        }
        assert_same(&shards, &stripe, "all arrived");
        for i in model.data() {
            code.update(i, 0, Some(&stripe[i]), None, &mut shards).unwrap();
        }
        assert_same(&shards, &blank, "all withdrawn");
    });
}
