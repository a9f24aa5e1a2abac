//! Adding and splitting groups, and migrating stored stripes.

use crate::common::agree::{Call, Subject};
use crate::common::brute_force::Rules;
use crate::common::fuzzing::assert_sound;
use crate::common::layouts::{self, equal, layout};
use crate::common::model::{Model, group};
use crate::common::rng::Rng;
use crate::common::{FILL, Shards, assert_same, faults, thinned};
use crate::support::{encoded, for_codes};
use hierec::{Code, Group, Plan, Shard};

/// Runs a migration with the data shards read-only.
fn migrate(plan: &Plan, shards: &mut [Vec<u8>], data: &[usize]) {
    let shards = shards.iter_mut().enumerate();
    let mut lent: Vec<_> =
        shards.map(|(i, shard)| if data.contains(&i) { Shard::Read(shard) } else { Shard::Write(shard) }).collect();
    plan.run(&mut lent).unwrap();
}

fn assert_encoded(code: &Code, stripe: &Shards) {
    let mut expected = stripe.clone();
    Model::of(code).encode(&mut expected);
    assert_same(stripe, &expected, code.groups());
}

fn add(code: &Code, stripe: &mut Shards, new: Group, rng: &mut Rng) -> Code {
    let grown = code.add_group(new).unwrap();
    let (before, after, len) = (Model::of(code), Model::of(&grown), stripe[0].len());
    assert_eq!(after.groups, [&before.groups[..], &[new]].concat());
    for (old, kept) in before.matrices.iter().zip(&after.matrices) {
        assert_eq!(&kept.select(&Vec::from_iter(0..kept.a.len()), &Vec::from_iter(0..old.b.len())), old);
    }
    stripe.extend((0..new.data).map(|_| rng.bytes(len)));
    stripe.resize(grown.shard_count(), vec![FILL; len]);
    migrate(&Plan::for_add(&grown).unwrap(), stripe, &after.data());
    assert_encoded(&grown, stripe);
    grown
}

/// The plan sees group `g`'s shards alone, so the other groups' bytes stay.
fn split(code: &Code, stripe: &mut Shards, g: usize, first: Group) -> Code {
    let (halved, model) = (code.split_group(g, first).unwrap(), Model::of(code));
    assert_eq!(Model::of(&halved), model.split(g, first));
    let (own, k) = (&mut stripe[model.shards_of(g)], model.data_of(g).len());
    migrate(&Plan::for_split(code, g, first).unwrap(), own, &Vec::from_iter(0..k));
    own[first.data as usize..k + first.parity as usize].rotate_right(first.parity as usize);
    assert_encoded(&halved, stripe);
    halved
}

/// Each group mends its local bound alone, and its global bound with the others at their local ones.
fn assert_bounds_hold(code: &Code, stripe: &Shards, rng: &mut Rng) {
    let model = Model::of(code);
    let whole = Subject { code: code.clone(), ..Subject::new(model.clone(), Call::Whole) };
    for g in model.all_groups() {
        let info = code.group_info(g).unwrap();
        assert_eq!((info.local_bound, info.global_bound), (model.local_bound(g), model.global_bound(g)));
        let bound = |j| if j == g { model.global_bound(j) } else { model.local_bound(j) };
        let lost: Vec<_> = model.all_groups().flat_map(|j| rng.sample(model.shards_of(j), bound(j))).collect();
        let mut shards = stripe.clone();
        let states = faults::lose(&mut shards, &lost);
        code.reconstruct(&mut shards, &states).unwrap();
        assert_same(&shards, stripe, lost);

        let local = Subject::new(model.clone(), Call::Local(g));
        for (subject, sound) in [(&whole, &stripe[..]), (&local, &stripe[model.shards_of(g)])] {
            let mut shards = sound.to_vec();
            let states = faults::within_bounds(&subject.checks, true, &mut shards, 0..sound[0].len(), rng);
            subject.restores(sound, &shards, &states, Rules::COLUMNS_ONLY);
        }
    }
}

#[test]
fn adding_to_a_default_code_gives_the_default_code() {
    for_codes(200, (6, 20, 8), |Model { groups, .. }, _| {
        let grow = |code: Code, &group| code.add_group(group).unwrap();
        for format in crate::common::model::FORMATS {
            let grown = groups[1..].iter().fold(Code::with_format(&groups[..1], format).unwrap(), grow);
            assert_eq!(Model::of(&grown), Model::in_format(&groups, format));
            assert_eq!(grown.to_descriptor(), Code::with_format(&groups, format).unwrap().to_descriptor());
        }
    });
}

#[test]
fn an_added_group_of_zeros_changes_no_old_byte() {
    for_codes(200, (4, 8, 5), |model, rng| {
        let (stripe, grown) = (model.stripe(50, rng), model.code().add_group(group(3, 3, rng.below(3))).unwrap());
        let mut shards = stripe.clone();
        shards.resize(grown.shard_count(), vec![0; 50]);
        grown.encode(&mut shards).unwrap();
        assert_same(&shards[..stripe.len()], &stripe, "old groups");
    });
}

#[test]
fn adding_finds_the_last_unused_points() {
    let rng = &mut Rng::new(1);
    let model = Model::generalized(&layout(&[(248, 4, 1), (2, 2, 1)]), rng);
    let grown = add(&model.code(), &mut model.stripe(9, rng), group(2, 3, 2), rng);
    assert_sound(&grown, rng);
    assert_eq!(grown.add_group(group(1, 2, 1)).err(), Some(hierec::Error::FieldTooSmall));
}

#[test]
fn every_split_of_a_group() {
    let (groups, rng) = (layout(&[(2, 2, 1), (4, 7, 3), (3, 3, 2)]), &mut Rng::new(2));
    let (code, stripe) = encoded(&groups, 37);
    for first in thinned(layouts::splits(groups[1])) {
        let mut shards = stripe.clone();
        assert_bounds_hold(&split(&code, &mut shards, 1, first), &shards, rng);
    }
}

#[test]
fn migrations_of_long_shards_and_large_groups() {
    let rng = &mut Rng::new(3);
    for (groups, len) in
        thinned([(equal(2, 70, 30, 12), 150), (equal(2, 4, 4, 2), 70_001), (equal(1, 100, 100, 50), 700)])
    {
        let (code, mut stripe) = encoded(&groups, len);
        let half = Group::new(groups[0].data / 2, groups[0].parity / 2, groups[0].coupling / 2);
        let halved = split(&code, &mut stripe, 0, half);
        add(&halved, &mut stripe, half, rng);
    }
}

#[test]
fn chains_of_adds_and_splits() {
    for_codes(200, (2, 9, 8), |model, rng| {
        let (mut code, mut stripe) = (model.code(), model.stripe(rng.between(1, 70), rng));
        for _ in 0..rng.between(1, 6) {
            let g = rng.below(code.groups().len());
            let firsts = layouts::splits(code.groups()[g]);
            code = if firsts.is_empty() || rng.one_in(3) {
                add(&code, &mut stripe, layouts::random(1, 9, 6, rng)[0], rng)
            } else {
                split(&code, &mut stripe, g, rng.pick(&firsts))
            };
            assert_sound(&code, rng);
            code = Code::from_descriptor(&code.to_descriptor()).unwrap();
        }
        assert_bounds_hold(&code, &stripe, rng);
    });
}
