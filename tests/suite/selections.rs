//! Encoding and updating only some of the parity.

use crate::common::layouts::{degenerate, equal, usual};
use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::{Shards, assert_same, without};
use crate::support::for_codes;
use hierec::{BatchOptions, Code, Error, Stripe};

/// The calls are given the data, the selected parity, and empty buffers for the rest.
fn assert_selects(model: &Model, selection: &[usize], len: usize, rng: &mut Rng) {
    let code = model.code().select_parity(&Vec::from_iter(selection.iter().map(|&shard| shard as u32))).unwrap();
    let held = |mut shards: Shards| {
        model.parity().into_iter().filter(|shard| !selection.contains(shard)).for_each(|shard| shards[shard].clear());
        shards
    };
    let (mut stripe, case) = (model.stripe(len, rng), (selection, len, &model.groups));
    let mut shards = held(without(&stripe, &model.parity()));
    code.encode_batch(&mut [Stripe::new(&mut shards)], BatchOptions::new()).unwrap();
    assert_same(&shards, &held(stripe.clone()), case);
    let mut shards = held(without(&stripe, &model.parity()));
    code.encode(&mut shards).unwrap();
    assert_same(&shards, &held(stripe.clone()), case);

    let (shard, start) = (rng.pick(&model.data()), rng.below(len));
    let (old, new) = (stripe[shard][start..].to_vec(), rng.bytes(len - start));
    code.update(shard, start, Some(&old), Some(&new), &mut shards).unwrap();
    shards[shard][start..].copy_from_slice(&new);
    stripe[shard][start..].copy_from_slice(&new);
    model.encode(&mut stripe);
    assert_same(&shards, &held(stripe.clone()), case);
    assert_eq!((code.verify(&stripe, None), code.descriptor()), (Ok(()), model.code().descriptor()));
}

#[test]
fn each_group_each_shard_none_and_all() {
    let rng = &mut Rng::new(1);
    for groups in [usual(), degenerate(), vec![equal(12, 5, 3, 2), equal(2, 45, 12, 10)]].concat() {
        let model = Model::new(&groups);
        let parity = model.parity();
        let of_group = |g| Vec::from_iter(model.shards_of(g).filter(|shard| parity.contains(shard)));
        let single = parity.iter().step_by(3).map(|&shard| vec![shard]);
        for selection in
            model.all_groups().map(of_group).chain(single).chain([vec![], parity[1..].to_vec(), parity.clone()])
        {
            assert_selects(&model, &selection, rng.pick(&[70, 70, 512, 4099]), rng);
        }
    }
}

#[test]
fn any_selection_in_any_order() {
    for_codes(300, (8, 10, 7), |model, rng| {
        let selection = Vec::from_iter((0..rng.below(model.parity().len() + 1)).map(|_| rng.pick(&model.parity())));
        assert_selects(&model, &selection, rng.between(1, 700), rng);
    });
}

#[test]
fn a_selection_is_of_the_whole_code_and_does_not_pass_to_others() {
    let (model, rng) = (Model::new(&equal(2, 4, 2, 1)), &mut Rng::new(2));
    let (first, stripe) = (model.code().select_parity(&[4]).unwrap(), model.stripe(64, rng));
    let mut shards = without(&stripe, &[5, 10]);
    first.select_parity(&[5]).unwrap().encode(&mut shards).unwrap();
    assert_same(&shards, &without(&stripe, &[10]), "selected again");
    Code::from_descriptor(first.descriptor()).unwrap().encode(&mut shards).unwrap();
    assert_same(&shards, &stripe, "from the descriptor");

    for (selection, error) in [(&[0][..], Error::NotParity), (&[4, 12], Error::Index), (&[4; 13], Error::ShardCount)] {
        assert_eq!(first.select_parity(selection).err(), Some(error));
    }
}
