//! Bad input gets a status of its own, and nothing is written.

use crate::common::layouts::{equal, layout};
use crate::common::model::{Model, group};
use crate::common::rng::Rng;
use crate::common::{Shards, assert_same, states};
use hierec::{Code, CorrectOptions, Error, Group, Matrix, Plan, Shard, State, Workspace};

type Outcome = Result<(), Error>;

fn code() -> Code {
    Code::new(&equal(2, 3, 3, 1)).unwrap()
}

/// Shards that no call would leave unchanged.
fn noise(count: usize) -> Shards {
    (0..count).map(|i| Rng::new(i as u64).bytes(40)).collect()
}

#[track_caller]
fn assert_refused(mut shards: Shards, error: Error, call: impl FnOnce(&mut Shards) -> Outcome) {
    let received = shards.clone();
    assert_eq!(call(&mut shards), Err(error));
    assert_same(&shards, &received, error);
}

/// Each call that writes to a whole stripe. All of them write shard 3 and use shard 4.
fn writing_calls<B: hierec::Buffer>() -> [fn(&mut [B]) -> Outcome; 5] {
    [
        |shards| code().encode(shards),
        |shards| code().update(0, 0, None, Some(&[1; 40]), shards),
        |shards| code().reconstruct(shards, &states(12, &[3], &[5])),
        |shards| Plan::new(&code(), &states(12, &[3], &[5]), None)?.run(shards),
        |shards| code().correct(shards, Some(&states(12, &[3], &[])), CorrectOptions::new(), None),
    ]
}

#[test]
fn layouts() {
    let huge = u32::MAX;
    for (groups, error) in [
        (vec![], Error::NoGroups),
        (layout(&[(4, 2, 1), (0, 2, 1)]), Error::NoData),
        (equal(1, 4, 0, 0), Error::NoParity),
        (equal(2, 4, 2, 2), Error::Coupling),
        (equal(2, 4, 2, 3), Error::Coupling),
        (equal(1, 255, 2, 0), Error::FieldTooSmall),
        (layout(&[(1, 2, 1), (253, 2, 1)]), Error::FieldTooSmall),
        (equal(254, 1, 2, 1), Error::FieldTooSmall),
        (equal(256, 1, 1, 0), Error::TooManyGroups),
        ([equal(16, 250, 5, 0), equal(1, 16, 1, 0)].concat(), Error::TooManyShards),
        (vec![Group::new(huge, 2, 0)], Error::Overflow),
        (vec![Group::new(1 << 31, 1 << 31, 0)], Error::Overflow),
        (vec![Group::new(1, huge, huge - 1); 2], Error::Overflow),
    ] {
        assert_eq!(Code::new(&groups).err(), Some(error), "{groups:?}");
    }
    assert_eq!(Code::isal(0, 2).err(), Some(Error::NoData));
    assert_eq!(Code::isal(4, 0).err(), Some(Error::NoParity));
    assert_eq!(Code::isal(200, 57).err(), Some(Error::FieldTooSmall));
    assert_eq!(Code::isal(huge, huge).err(), Some(Error::Overflow));
}

#[test]
fn points() {
    let refusal = |change: fn(&mut Model)| {
        let mut model = Model::new(&equal(2, 3, 3, 1));
        change(&mut model);
        model.try_code().unwrap_err()
    };
    assert_eq!(refusal(|m| m.matrices[1].a[3] = 0), Error::RepeatedPoint);
    assert_eq!(refusal(|m| m.matrices[1].b[3] = 4), Error::RepeatedPoint);
    assert_eq!(refusal(|m| m.matrices[0].b[3] = 3), Error::RepeatedPoint);
    assert_eq!(refusal(|m| m.matrices[0].c[3] = 0), Error::ZeroScale);
    assert_eq!(refusal(|m| m.matrices[1].d[3] = 0), Error::ZeroScale);
    assert_eq!(refusal(|m| m.matrices[0].a.truncate(3)), Error::PointCount);
    assert_eq!(refusal(|m| m.matrices[0].b.push(99)), Error::PointCount);
    assert_eq!(refusal(|m| m.matrices[1].c.clear()), Error::PointCount);
    assert_eq!(refusal(|m| m.matrices[1].d.push(1)), Error::PointCount);
    assert_eq!(refusal(|m| m.matrices.truncate(1)), Error::PointCount);
}

#[test]
fn shard_counts() {
    for count in [0, 11, 13] {
        for call in writing_calls() {
            assert_refused(noise(count), Error::ShardCount, |shards| call(shards));
        }
        let (code, states, options) = (code(), states(count, &[], &[]), CorrectOptions::new);
        assert_eq!(code.verify(&noise(count), None), Err(Error::ShardCount));
        assert_eq!(code.verify(&noise(12), Some(&states)), Err(Error::ShardCount));
        assert_refused(noise(12), Error::ShardCount, |shards| code.reconstruct(shards, &states));
        assert_refused(noise(12), Error::ShardCount, |s| code.correct(s, Some(&states), options(), None));
        assert_refused(noise(count), Error::ShardCount, |s| code.correct_local(0, s, None, options(), None));
        assert_refused(noise(count), Error::ShardCount, |s| code.correct_group(0, s, None, options(), None));
        assert_eq!(Plan::new(&code, &states, None).err(), Some(Error::ShardCount));
        assert_eq!(Plan::new(&code, &[State::Present; 12], Some(&vec![1; count])).err(), Some(Error::ShardCount));
        assert_eq!(Plan::for_group(&code, 0, &states, None).err(), Some(Error::ShardCount));
    }
    assert_eq!(Plan::for_group(&code(), 0, &[State::Present; 5000], None).err(), Some(Error::TooManyShards));
}

#[test]
fn unequal_slices() {
    for (shard, len) in [(3, 39), (3, 41), (4, 39), (4, 41), (4, 0)] {
        let mut shards = noise(12);
        shards[shard].resize(len, 0);
        for call in writing_calls() {
            assert_refused(shards.clone(), Error::Length, |shards| call(shards));
        }
        assert_eq!(code().verify(&shards, None), Err(Error::Length));
    }
}

#[test]
fn outputs_that_are_read_only_and_shards_that_are_not_given() {
    for (given, error) in [(true, Error::ReadOnly), (false, Error::Null)] {
        for call in 0..5 {
            assert_refused(noise(12), error, |shards| {
                let mut lent: Vec<_> = shards.iter_mut().map(|shard| Shard::Write(shard)).collect();
                lent[3] = if given { Shard::Read(&[0; 40]) } else { Shard::None };
                writing_calls()[call](&mut lent)
            });
        }
    }
}

#[test]
fn indices() {
    let (code, options) = (code(), CorrectOptions::new);
    for (g, shard) in [(2, 12), (usize::MAX, usize::MAX)] {
        assert_eq!(code.group_info(g).err(), Some(Error::Index));
        assert_eq!(code.points(g).err(), Some(Error::Index));
        assert_eq!(code.shard_info(shard).err(), Some(Error::Index));
        assert_eq!(code.split_group(g, group(1, 1, 0)).err(), Some(Error::Index));
        assert_eq!(Plan::for_split(&code, g, group(1, 1, 0)).err(), Some(Error::Index));
        assert_eq!(Plan::for_group(&code, g, &[State::Present; 6], None).err(), Some(Error::Index));
        assert_refused(noise(6), Error::Index, |s| code.correct_local(g, s, None, options(), None));
        assert_refused(noise(8), Error::Index, |s| code.correct_group(g, s, None, options(), None));
        assert_refused(noise(12), Error::Index, |s| code.update(shard, 0, None, Some(&[1; 40]), s));
    }
}

#[test]
fn updates() {
    let update = |shard, offset, old: usize, new: usize| {
        move |shards: &mut Shards| code().update(shard, offset, Some(&vec![1; old]), Some(&vec![2; new]), shards)
    };
    assert_refused(noise(12), Error::NotData, update(3, 0, 40, 40));
    assert_refused(noise(12), Error::Length, update(0, 0, 40, 39));
    assert_refused(noise(12), Error::Length, update(0, 1, 40, 40));
    assert_refused(noise(12), Error::Length, update(0, 41, 0, 0));
    assert_refused(noise(12), Error::Overflow, update(0, usize::MAX, 2, 2));
}

#[test]
fn states_of_summaries() {
    let code = Code::new(&equal(3, 3, 3, 1)).unwrap();
    assert_eq!(Plan::for_group(&code, 0, &states(12, &[7], &[]), None).err(), Some(Error::State));
    for states in [states(9, &[7], &[]), states(9, &[], &[7])] {
        assert_refused(noise(9), Error::State, |s| {
            code.correct_group(0, s, Some(&states), CorrectOptions::new(), None)
        });
    }
}

#[test]
fn sector_sizes() {
    for size in [1, 511, (1 << 20) + 1, usize::MAX] {
        let options = CorrectOptions::new().sector_size(size);
        assert_refused(noise(12), Error::SectorSize, |shards| code().correct(shards, None, options, None));
        assert_eq!(Workspace::new(&code(), size).err(), Some(Error::SectorSize));
    }
}

#[test]
fn adds_and_splits() {
    let code = Code::new(&layout(&[(6, 4, 2), (240, 4, 1)])).unwrap();
    let firsts = layout(&[(0, 2, 1), (6, 2, 1), (7, 2, 1), (3, 0, 0), (3, 4, 2), (3, 2, 2), (3, 2, 0), (3, 4, 3)]);
    for first in firsts.into_iter().chain([Group::new(u32::MAX, u32::MAX, u32::MAX)]) {
        assert_eq!(code.split_group(0, first).err(), Some(Error::Split), "{first:?}");
        assert_eq!(Plan::for_split(&code, 0, first).err(), Some(Error::Split), "{first:?}");
    }
    assert_eq!(code.add_group(group(0, 2, 1)).err(), Some(Error::NoData));
    assert_eq!(code.add_group(group(3, 2, 2)).err(), Some(Error::Coupling));
    assert_eq!(code.add_group(group(3, 11, 10)).err(), Some(Error::FieldTooSmall));
    let full = Code::new(&equal(255, 2, 2, 0)).unwrap();
    assert_eq!(full.add_group(group(1, 1, 0)).err(), Some(Error::TooManyGroups));
    assert_eq!(full.split_group(0, group(1, 1, 0)).err(), Some(Error::TooManyGroups));
}

#[test]
fn matrices() {
    for (len, inputs, outputs) in [
        (0, 0, 1),
        (0, 1, 0),
        (5, 2, 3),
        (7, 2, 3),
        (1025, 1025, 1),
        (1025, 1, 1025),
        (0, 1 << (usize::BITS / 2), 1 << (usize::BITS / 2)),
    ] {
        assert_eq!(Matrix::new(&vec![1; len], inputs, outputs).err(), Some(Error::MatrixSize));
    }
    let matrix = Matrix::new(&[1, 2, 3, 4, 5, 6], 2, 3).unwrap();
    assert_refused(noise(3), Error::ShardCount, |outputs| matrix.multiply(&noise(3), outputs));
    assert_refused(noise(2), Error::ShardCount, |outputs| matrix.multiply(&noise(3), outputs));
    assert_refused(noise(4), Error::ShardCount, |outputs| matrix.multiply_add(&noise(2), outputs));
    assert_refused(noise(3), Error::Length, |outputs| matrix.multiply(&[[0; 39]; 2], outputs));
}

#[test]
fn messages_say_what_to_change() {
    use Error::*;
    for (error, advice) in [
        (NoGroups, "at least one group"),
        (Coupling, "coupling"),
        (FieldTooSmall, "256"),
        (TooManyGroups, "255"),
        (TooManyShards, "4096"),
        (SectorSize, "512"),
        (KernelUnknown, "HIEREC_KERNEL"),
    ] {
        let boxed: Box<dyn std::error::Error> = error.into();
        assert!(boxed.to_string().contains(advice), "{boxed}");
    }
}
