//! What a code says of itself, and layouts at the limits.

use crate::common::fuzzing::assert_sound;
use crate::common::layouts::{equal, largest, layout};
use crate::common::model::{Cauchy, Model};
use crate::common::rng::Rng;
use crate::common::{assert_same, faults, light, thinned};
use crate::support::{correct, encoded, for_codes};
use hierec::{Code, CorrectOptions, Points, Role};

#[test]
fn a_code_describes_its_groups_and_shards() {
    for_codes(200, (6, 20, 8), |model, _| {
        let code = model.code();
        assert_eq!(Model::of(&code), model);
        assert_eq!(code.shard_count(), model.shard_count());
        assert_eq!(code.stream_count(), model.stream_count());
        for g in model.all_groups() {
            let info = code.group_info(g).unwrap();
            assert_eq!(info.group, model.groups[g]);
            assert_eq!(info.first_shard, model.shards_of(g).start);
            assert_eq!(info.first_stream, model.streams_of(g).start);
            assert_eq!(info.local_bound, model.local_bound(g));
            assert_eq!(info.global_bound, model.global_bound(g));
            for i in model.shards_of(g) {
                let info = code.shard_info(i).unwrap();
                let role = if model.data_of(g).contains(&i) { Role::Data } else { Role::Parity };
                assert_eq!((info.group, info.role), (g, role));
            }
        }
    });
}

#[test]
fn the_bounds_of_the_published_example() {
    let info = Code::new(&equal(2, 3, 3, 1)).unwrap().group_info(1).unwrap();
    assert_eq!((info.local_bound, info.global_bound), (2, 4));
}

#[test]
fn default_points_begin_with_a_row_and_a_column_of_ones() {
    for matrix in Model::of(&Code::new(&layout(&[(10, 4, 1), (200, 50, 3)])).unwrap()).matrices {
        assert!(matrix.row(0).iter().all(|&entry| entry == 1));
        assert!((0..matrix.a.len()).all(|x| matrix.entry(x, 0) == 1));
    }
}

#[test]
fn the_isal_code_has_consecutive_points_and_no_scales() {
    for (k, r) in [(1, 1), (10, 4), (200, 56)] {
        let all: Vec<u8> = (0..=255).collect();
        let (a, b, groups) = (&all[..k], &all[k..k + r], equal(1, k, r, 0));
        let code = Code::isal(k as u32, r as u32).unwrap();
        assert_eq!(Code::from_points(&groups, &[Points { a, b, c: None, d: None }]).as_ref(), Ok(&code));
        let matrices = vec![Cauchy { a: a.into(), b: b.into(), c: vec![1; k], d: vec![1; r] }];
        assert_eq!(Model::of(&code), Model { groups, matrices });
        assert_sound(&code, &mut Rng::new(1));
    }
}

#[test]
fn codes_are_equal_when_their_points_are() {
    let groups = equal(2, 6, 2, 1);
    let code = Code::new(&groups).unwrap();
    assert_eq!(code, code.clone());
    assert_eq!(code, Model::new(&groups).try_code().unwrap());
    assert_ne!(code, Model::generalized(&groups, &mut Rng::new(1)).code());
    assert_ne!(code, Code::new(&equal(2, 6, 3, 1)).unwrap());
}

#[test]
fn the_largest_layouts_encode_rebuild_and_correct() {
    let rng = &mut Rng::new(2);
    let layouts = if light() { vec![equal(30, 8, 2, 1)] } else { largest() };
    for groups in layouts {
        let (model, (code, stripe)) = (Model::new(&groups), encoded(&groups, 3));
        assert_sound(&code, rng);
        let g = rng.below(groups.len());
        let (places, mut shards) = (Vec::from_iter(model.shards_of(g)), stripe.clone());
        (0..3).for_each(|at| faults::spoil(&mut shards, &places, model.global_bound(g) / 2, at, rng));
        assert_eq!(correct(&code, &mut shards, None, CorrectOptions::new()).0, Ok(()), "{groups:?}");
        assert_same(&shards, &stripe, &groups);
    }
}

#[test]
fn random_points_may_use_the_whole_field() {
    let rng = &mut Rng::new(3);
    for groups in thinned([layout(&[(250, 4, 1), (3, 2, 1)]), equal(1, 200, 56, 0), equal(3, 100, 96, 20)]) {
        assert_sound(&Model::generalized(&groups, rng).code(), rng);
    }
}
