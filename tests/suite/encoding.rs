//! Encoding and verification with the kernel under test.

use crate::common::agree::{Call, Subject};
use crate::common::layouts::{degenerate, equal, layout, usual};
use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::{assert_same, faults, states, thinned, without};
use crate::support::{LENGTHS, Placed, encoded, for_codes};
use hierec::{Code, Error, Shard};

/// Encodes over 0xAA, and verifies before and after one bit is flipped.
fn assert_encodes(model: &Model, code: &Code, len: usize, offset: impl FnMut(usize) -> usize) {
    let rng = &mut Rng::new(len as u64);
    let stripe = model.stripe(len, rng);
    let mut placed = Placed::new(&without(&stripe, &model.parity()), offset);
    code.encode(&mut placed.slices()).unwrap();
    let mut shards = placed.slices();
    assert_same(&shards, &stripe, &model.groups);
    assert_eq!(code.verify(&shards, None), Ok(()));
    if len > 0 {
        shards[rng.below(stripe.len())][len - 1] ^= 1 << rng.below(8);
        assert_eq!(code.verify(&shards, None), Err(Error::Corrupt), "{len} {:?}", model.groups);
    }
}

#[test]
fn the_kernel_is_the_expected_one() {
    let (code, _) = encoded(&equal(1, 4, 2, 0), 0);
    let known = ["scalar", "ssse3", "avx2", "avx512", "avx2-gfni", "avx512-gfni", "neon"];
    assert!(known.contains(&code.kernel_name()));
    for variable in ["HIEREC_KERNEL", "HIEREC_EXPECT_KERNEL"] {
        if let Some(name) = std::env::var(variable).ok().filter(|name| !name.is_empty()) {
            assert_eq!(code.kernel_name(), name, "{variable}");
        }
    }
}

#[test]
fn every_tail_aligned_and_off_by_one() {
    for model in usual().iter().map(|groups| Model::new(groups)) {
        let code = model.code();
        for len in thinned(0..=520) {
            assert_encodes(&model, &code, len, |_| 0);
            assert_encodes(&model, &code, len, |_| 1);
        }
    }
}

#[test]
fn usual_and_degenerate_layouts_at_edge_lengths() {
    for model in usual().iter().chain(&degenerate()).map(|groups| Model::new(groups)) {
        LENGTHS.iter().for_each(|&len| assert_encodes(&model, &model.code(), len, |i| 7 * i));
    }
}

#[test]
fn long_shards() {
    for (groups, len) in thinned(usual().into_iter().zip([65_537, 300_001, 1 << 20, 70_000, 32_768])) {
        let model = Model::new(&groups);
        assert_encodes(&model, &model.code(), len, |_| 0);
    }
}

#[test]
fn any_number_of_inputs_and_outputs() {
    let rng = &mut Rng::new(3);
    let data = [1, 2, 3, 4, 5, 8, 16, 17, 31, 32, 33, 63, 64, 65, 129, 200];
    let shapes = data.into_iter().flat_map(|k| (1..=10).chain([16, 17, 33]).map(move |r| (k, r)));
    for (k, r) in thinned(shapes) {
        for groups in [equal(1, k, r, 0), equal(2, k, r, rng.below(r.min(9)))] {
            for model in
                [Model::new(&groups), Model::in_format(&groups, hierec::Format::V2), Model::generalized(&groups, rng)]
            {
                assert_encodes(&model, &model.code(), 291, |_| 0);
            }
        }
    }
}

#[test]
fn any_number_of_equal_groups() {
    let shapes = (1..=6).flat_map(|r| (0..r).map(move |d| (r, d)));
    let layouts = shapes.flat_map(|(r, d)| (1..=9).chain([16, 17, 40]).map(move |count| (count, r, d)));
    for (count, r, d) in thinned(layouts) {
        let model = Model::new(&equal(count, 1 + (count + r) % 8, r, d));
        assert_encodes(&model, &model.code(), 403, |_| 0);
    }
}

#[test]
fn unequal_layouts_and_explicit_points() {
    for_codes(1000, (6, 20, 9), |model, rng| {
        assert_encodes(&model, &model.code(), rng.below(400), |_| rng.below(64));
    });
}

#[test]
fn verification_sees_every_byte() {
    let (code, mut shards) = encoded(&layout(&[(3, 2, 1), (2, 3, 1)]), 777);
    for states in [states(10, &[], &[]), states(10, &[0], &[])] {
        for (i, at) in thinned((1..10).flat_map(|i| (0..777).map(move |at| (i, at)))) {
            shards[i][at] ^= 0x80;
            assert_eq!(code.verify(&shards, Some(&states)), Err(Error::Corrupt), "{i} {at}");
            shards[i][at] ^= 0x80;
        }
        assert_eq!(code.verify(&shards, Some(&states)), Ok(()));
    }
}

#[test]
fn verification_uses_every_check_left_and_no_other() {
    for_codes(2000, (4, 6, 5), |model, rng| {
        let subject = Subject::new(model, Call::Whole);
        let mut shards = subject.stripe(rng.between(1, 70), rng);
        let states = faults::anything(&subject.checks, &mut shards, rng);
        subject.verifies_as_the_model(&shards, &states);
    });
}

#[test]
fn verification_without_a_check_is_an_error() {
    let (code, shards) = encoded(&equal(1, 4, 2, 0), 10);
    assert_eq!(code.verify(&shards, Some(&states(6, &[0], &[5]))), Err(Error::NoChecks));
    assert_eq!(code.verify(&shards, Some(&states(6, &[], &[0, 1, 2, 3, 4, 5]))), Err(Error::NoChecks));
}

#[test]
fn any_kind_of_buffer_serves() {
    let (code, stripe) = encoded(&equal(1, 2, 2, 0), 40);
    let blank = without(&stripe, &[2, 3]);
    let mut boxes: Vec<Box<[u8]>> = blank.iter().map(|shard| shard[..].into()).collect();
    code.encode(&mut boxes).unwrap();
    assert_same(&boxes, &stripe, "boxes");
    let mut arrays: Vec<[u8; 40]> = blank.iter().map(|shard| shard[..].try_into().unwrap()).collect();
    code.encode(&mut arrays).unwrap();
    assert_same(&arrays, &stripe, "arrays");
    let [mut p, mut q] = [[0; 40]; 2];
    let (x, y) = (Shard::Read(&stripe[0]), Shard::Read(&stripe[1]));
    code.encode(&mut [x, y, Shard::Write(&mut p), Shard::Write(&mut q)]).unwrap();
    assert_same(&[p, q], &stripe[2..], "borrowed data");
}

#[test]
fn one_input_may_stand_for_several_shards() {
    let model = Model::new(&equal(1, 3, 1, 0));
    let mut stripe = vec![Rng::new(4).bytes(100); 4];
    model.encode(&mut stripe);
    let (same, mut parity) = (|| Shard::Read(&stripe[0]), [0; 100]);
    model.code().encode(&mut [same(), same(), same(), Shard::Write(&mut parity)]).unwrap();
    assert_eq!(parity[..], stripe[3]);
}
