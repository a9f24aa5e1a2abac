//! Shards given as lists of pieces.

use crate::batches::threadings;
use crate::common::agree::{Call, Subject};
use crate::common::layouts::equal;
use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::{Shards, assert_same, faults, thinned, without};
use crate::support::{correct, encoded, for_codes};
use hierec::{CorrectOptions, Error, Plan, Report, Shard, Stores, Stripe};
use std::io::{IoSlice, IoSliceMut};

/// Cuts each shard in its own way into pieces with their own memory, some empty, and lends them to
/// `call`. Only `writable` shards are lent mutably. Afterwards the pieces are joined again.
fn in_pieces<T>(shards: &mut Shards, writable: &[usize], rng: &mut Rng, call: impl FnOnce(&mut [Shard]) -> T) -> T {
    let mut cut = |shard: &Vec<u8>| -> Shards {
        let (len, count) = (shard.len(), rng.pick(&[0, 0, 1, 2, 5, 40]));
        let mut cuts: Vec<_> = (0..count).map(|_| rng.between(0, len)).collect();
        let near = cuts.first().copied().unwrap_or(0);
        cuts.extend(rng.sample([0, len, near, len.min(near + 1), len.min(512), len.min(4096)], count));
        cuts.extend([0, len]);
        cuts.sort();
        cuts.windows(2).map(|ends| shard[ends[0]..ends[1]].to_vec()).collect()
    };
    let mut pieces: Vec<Shards> = shards.iter().map(&mut cut).collect();
    let (mut written, mut read) = (vec![], vec![]);
    for (i, pieces) in pieces.iter_mut().enumerate() {
        if writable.contains(&i) {
            written.push(Vec::from_iter(pieces.iter_mut().map(|piece| IoSliceMut::new(piece))));
        } else {
            read.push(Vec::from_iter(pieces.iter().map(|piece| IoSlice::new(piece))));
        }
    }
    let (mut written, mut read) = (written.iter_mut(), read.iter());
    let lend = |i| match writable.contains(&i) {
        true => Shard::WriteVectored(written.next().unwrap()),
        false => match &read.next().unwrap()[..] {
            [whole] => Shard::Read(whole),
            list => Shard::ReadVectored(list),
        },
    };
    let result = call(&mut Vec::from_iter((0..shards.len()).map(lend)));
    *shards = pieces.iter().map(|pieces| pieces.concat()).collect();
    result
}

fn assert_encodes_and_rebuilds(model: &Model, len: usize, rng: &mut Rng) {
    let (code, stripe, parity) = (model.code(), model.stripe(len, rng), model.parity());
    let options = threadings().nth(rng.below(5)).unwrap().stores(rng.pick(&[Stores::Auto, Stores::Streaming]));
    let mut shards = without(&stripe, &parity);
    in_pieces(&mut shards, &parity, rng, |lent| code.encode_batch(&mut [Stripe::new(lent)], options)).unwrap();
    assert_same(&shards, &stripe, "encoded");
    in_pieces(&mut shards, &[], rng, |lent| code.verify_batch(&mut [Stripe::new(lent)], options)).unwrap();

    let lost = faults::determined_losses(&model.checks(), rng);
    let states = faults::lose(&mut shards, &lost);
    in_pieces(&mut shards.clone(), &lost, rng, |lent| code.reconstruct(lent, &states)).unwrap();
    let plan = Plan::new(&code, &states, None).unwrap();
    in_pieces(&mut shards, &lost, rng, |lent| plan.run_batch(&mut [Stripe::new(lent)], options)).unwrap();
    assert_same(&shards, &stripe, "rebuilt");

    if len > 0 {
        shards[rng.below(stripe.len())][rng.below(len)] ^= 1;
        let status = in_pieces(&mut shards, &[], rng, |lent| code.verify_batch(&mut [Stripe::new(lent)], options));
        assert_eq!(status, Err(Error::Corrupt));
    }
}

#[test]
fn odd_and_empty_cuts() {
    for_codes(400, (4, 8, 6), |model, rng| assert_encodes_and_rebuilds(&model, rng.pick(&[0, 1, 65, 700, 5000]), rng));
}

#[test]
fn wide_and_long_stripes() {
    let rng = &mut Rng::new(1);
    for (groups, len) in thinned([(equal(30, 8, 2, 1), 300), (equal(1, 60, 4, 0), 999), (equal(1, 61, 4, 0), 999)]) {
        assert_encodes_and_rebuilds(&Model::new(&groups), len, rng);
    }
    for _ in thinned(0..8) {
        assert_encodes_and_rebuilds(&Model::new(&equal(2, 2, 2, 1)), 300_001, rng);
    }
}

#[test]
fn correction_does_not_depend_on_the_cuts() {
    for_codes(400, (3, 8, 6), |model, rng| {
        let subject = Subject::new(model, Call::Whole);
        let len = if rng.one_in(40) { 200_000 } else { rng.pick(&[3, 100, 1500]) };
        let mut shards = subject.stripe(len, rng);
        let (all, start) = (Vec::from_iter(0..shards.len()), rng.below(len));
        let states = faults::anything(&subject.checks, &mut shards, rng);
        let count = rng.below(3);
        faults::trash(&mut shards, &rng.sample(0..all.len(), count), start..len.min(start + 900), rng);
        let options = || CorrectOptions::new().sector_size(512);
        let (mut expected, mut report) = (shards.clone(), Report::new());
        let (status, whole) = correct(&subject.code, &mut expected, Some(&states), options());
        let threading = threadings().nth(rng.below(5)).unwrap();
        let result = in_pieces(&mut shards, &all, rng, |lent| {
            let stripe = Stripe::new(lent).with_states(&states).with_report(&mut report);
            subject.code.correct_batch(&mut [stripe], options(), threading)
        });
        assert_eq!((result, report), (status, whole));
        assert_same(&shards, &expected, states);
    });
}

#[test]
fn updates_cross_cuts() {
    for_codes(200, (3, 6, 5), |model, rng| {
        let (mut shards, shard) = (model.stripe(600, rng), rng.pick(&model.data()));
        let start = rng.below(600);
        let bytes = start..rng.between(start, 600);
        let old = shards[shard][bytes.clone()].to_vec();
        rng.fill(&mut shards[shard][bytes.clone()]);
        let mut expected = shards.clone();
        model.encode(&mut expected);
        let update =
            |lent: &mut [Shard]| model.code().update(shard, start, Some(&old), Some(&expected[shard][bytes]), lent);
        in_pieces(&mut shards, &model.parity(), rng, update).unwrap();
        assert_same(&shards, &expected, start);
    });
}

#[test]
fn pieces_must_add_up_and_be_writable() {
    let ((code, stripe), rng) = (encoded(&equal(1, 4, 2, 0), 100), &mut Rng::new(2));
    for (len, writable, error) in
        [(99, &[4, 5][..], Error::Length), (101, &[4, 5], Error::Length), (100, &[4], Error::ReadOnly)]
    {
        let mut shards = without(&stripe, &[4, 5]);
        shards[2].resize(len, 0);
        let received = shards.clone();
        assert_eq!(in_pieces(&mut shards, writable, rng, |lent| code.encode(lent)), Err(error));
        assert_same(&shards, &received, error);
    }
}
