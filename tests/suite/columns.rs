//! Correction within the local and global bounds, and just past them.

use crate::common::agree::{Call, Subject};
use crate::common::brute_force::{BruteForce, Rules};
use crate::common::layouts::{degenerate, equal, layout, usual};
use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::{assert_same, cases, faults, fuzzing, states, subsets, thinned};
use crate::support::{LENGTHS, Placed, blamed, correct, encoded, for_codes};
use hierec::{CorrectOptions, Error, Outcome, State};

/// Every pattern of lost shards and of up to `most` wrong places among the rest.
fn every_pattern(subject: &Subject, most: usize, rng: &mut Rng) {
    let (checks, stripe) = (&subject.checks, subject.stripe(1, rng));
    let all = Vec::from_iter(0..checks.groups.last().unwrap().shards.end);
    for lost in thinned((0..=2 * most).flat_map(|t| subsets(&all, t))) {
        let states = states(stripe.len(), &lost, &[]);
        let reference = BruteForce::new(checks, &states);
        let present: Vec<_> = all.iter().copied().filter(|i| !lost.contains(i)).collect();
        for wrong in thinned((0..=most - lost.len().div_ceil(2)).flat_map(|s| subsets(&present, s))) {
            let mut shards = stripe.clone();
            faults::lose(&mut shards, &lost);
            faults::spoil(&mut shards, &wrong, wrong.len(), 0, rng);
            let verdict = subject.agrees_with(&reference, &shards, &states, Rules::DEFAULT);

            let load = |g: usize| {
                let inside = |set: &[usize]| set.iter().filter(|i| checks.groups[g].shards.contains(i)).count();
                2 * inside(&wrong) + inside(&lost)
            };
            let heavy: Vec<_> = (0..checks.groups.len()).filter(|&g| load(g) > checks.groups[g].local).collect();
            if heavy.len() <= 1 && heavy.iter().all(|&g| load(g) <= checks.groups[g].reach) {
                let verdict = verdict.unwrap();
                assert!(verdict.shards == stripe || verdict.ambiguous_columns == 1, "{lost:?} {wrong:?}");
            }
        }
    }
}

#[test]
fn every_pattern_of_places_in_small_stripes() {
    let rng = &mut Rng::new(1);
    for groups in [equal(1, 4, 2, 0), equal(1, 5, 4, 0), equal(2, 3, 3, 1), equal(2, 4, 2, 1)] {
        every_pattern(&Subject::whole(&groups), 3, rng);
    }
    every_pattern(&Subject::whole(&equal(3, 2, 2, 1)), 3, rng);
    let unequal = Model::generalized(&layout(&[(2, 4, 1), (2, 4, 2)]), rng);
    every_pattern(&Subject::new(unequal, Call::Whole), 4, rng);
}

#[test]
fn every_pattern_of_places_in_one_group() {
    let rng = &mut Rng::new(2);
    let model = Model::generalized(&layout(&[(3, 3, 1), (4, 5, 1), (1, 2, 1)]), rng);
    for call in [Call::Local(0), Call::Local(1), Call::Summarized(0), Call::Summarized(1)] {
        every_pattern(&Subject::new(model.clone(), call), 4, rng);
    }
}

#[test]
fn degenerate_layouts_agree_with_brute_force() {
    let rng = &mut Rng::new(3);
    for groups in degenerate() {
        every_pattern(&Subject::whole(&groups), 2, rng);
        for _ in 0..cases(200) {
            let model = Model::random(&groups, rng);
            let call = Call::random(&model, rng);
            fuzzing::decode_with(&Subject::new(model, call), rng);
        }
    }
}

#[test]
fn places_may_differ_from_byte_to_byte() {
    for_codes(1000, (5, 16, 8), |model, rng| {
        let call = Call::random(&model, rng);
        let subject = Subject::new(model, call);
        let len = if rng.one_in(10) { rng.between(500, 1100) } else { rng.between(1, 100) };
        let stripe = subject.stripe(len, rng);
        let (mut shards, step) = (stripe.clone(), rng.pick(&[1, 1, 7, 60]));
        let states = faults::within_bounds(&subject.checks, true, &mut shards, (0..len).step_by(step), rng);
        subject.restores(&stripe, &shards, &states, Rules { sector: 512, rank: rng.one_in(2), ..Rules::DEFAULT });
    });
}

#[test]
fn damage_within_the_local_bounds_is_never_refused() {
    let rng = &mut Rng::new(4);
    for groups in usual().into_iter().chain([equal(30, 8, 3, 1), equal(2, 70, 20, 3)]) {
        let subject = Subject::whole(&groups);
        for _ in 0..cases(8) {
            let stripe = subject.stripe(300, rng);
            let mut shards = stripe.clone();
            let states = faults::within_bounds(&subject.checks, false, &mut shards, 0..300, rng);
            assert_eq!(subject.restores(&stripe, &shards, &states, Rules::DEFAULT), 0);
        }
    }
}

#[test]
fn two_errors_at_other_places_in_every_column() {
    let (rng, all) = (&mut Rng::new(5), Vec::from_iter(0..14));
    for len in LENGTHS.into_iter().chain(thinned(66..200)) {
        let (code, stripe) = encoded(&equal(1, 10, 4, 0), len);
        let mut shards = stripe.clone();
        (0..len).for_each(|at| faults::spoil(&mut shards, &all, 2, at, rng));
        let mut placed = Placed::new(&shards, |_| rng.below(64));
        code.correct(&mut placed.slices(), None, CorrectOptions::new(), None).unwrap();
        assert_same(&placed.slices(), &stripe, len);
    }
}

#[test]
fn one_flipped_byte_at_four_plus_two() {
    let (code, stripe) = encoded(&equal(1, 4, 2, 0), 4200);
    for (i, value) in thinned((0..6).flat_map(|i| (1..=255).map(move |value| (i, value)))) {
        let mut shards = stripe.clone();
        shards[i][[0, 63, 4095, 4096, 4199][usize::from(value) % 5]] ^= value;
        let (status, report) = correct(&code, &mut shards, None, CorrectOptions::new());
        assert_eq!((status, blamed(&report), report.corrected_bytes()), (Ok(()), vec![i], 1));
        assert_same(&shards, &stripe, (i, value));
    }
}

#[test]
fn the_shard_whose_point_is_zero() {
    let rng = &mut Rng::new(6);
    // Point 0 goes to each data shard, the coupling, each parity shard and the column towards group 1.
    for zero in 0..10 {
        let mut model = Model::new(&layout(&[(3, 5, 1), (2, 2, 1)]));
        let matrix = &mut model.matrices[0];
        let mut points = [&matrix.a[..], &matrix.b].concat();
        points.swap(0, zero);
        (matrix.a, matrix.b) = (points[..4].to_vec(), points[4..].to_vec());
        for call in [Call::Whole, Call::Local(0)] {
            let subject = Subject::new(model.clone(), call);
            let most = subject.checks.groups[0].reach / 2;
            let sets = (1..=most).flat_map(|size| subsets(&Vec::from_iter(0..8), size));
            for wrong in thinned(sets) {
                let stripe = subject.stripe(1, rng);
                let mut shards = stripe.clone();
                faults::spoil(&mut shards, &wrong, most, 0, rng);
                let lost = if wrong.len() < most { rng.sample(0..8, 2) } else { vec![] };
                let states = faults::lose(&mut shards, &lost);
                assert_eq!(subject.restores(&stripe, &shards, &states, Rules::COLUMNS_ONLY), 0);
            }
        }
    }
}

#[test]
fn a_local_miscorrection_is_undone_by_the_global_checks() {
    let (subject, rng) = (Subject::whole(&equal(2, 6, 3, 1)), &mut Rng::new(7));
    let local = subject.model.group_checks(0, 0);
    for places in thinned(subsets(&Vec::from_iter(0..9), 3)) {
        // Two thirds of a local codeword look like an error in its third place.
        let (stripe, word) = (subject.stripe(40, rng), local.system(&places).kernel.remove(0));
        let mut shards = stripe.clone();
        (0..2).for_each(|i| shards[places[i]][17] ^= word[i]);

        let mut alone = shards[..9].to_vec();
        subject.code.correct_local(0, &mut alone, None, CorrectOptions::new(), None).unwrap();
        assert_ne!(alone[places[2]], stripe[places[2]]);

        let (status, report) = correct(&subject.code, &mut shards, None, CorrectOptions::new());
        assert_eq!((status, report.group_outcomes()), (Ok(()), &[Outcome::Global, Outcome::Clean][..]));
        assert_same(&shards, &stripe, &places);
    }
}

#[test]
fn a_column_that_two_heavy_groups_explain_is_refused() {
    let (subject, rng) = (Subject::whole(&equal(2, 6, 3, 1)), &mut Rng::new(8));
    let mut found = 0;
    while found < cases(25) {
        // A codeword on 3 + 3 shards is the sum of an error 2 + 1 and an error 1 + 2.
        let places = [rng.sample(0..9, 3), rng.sample(9..18, 3)].concat();
        let Some(word) = subject.checks.system(&places).kernel.pop() else { continue };
        let mut shards = subject.stripe(70, rng);
        [0, 1, 3].into_iter().for_each(|i| shards[places[i]][33] ^= word[i]);
        // The other columns are easy, and must not be mended either.
        shards[4][0] ^= 1;
        let verdict = subject.agrees(&shards, &[State::Present; 18], Rules::COLUMNS_ONLY).unwrap();
        assert_eq!((verdict.ambiguous_columns, verdict.failed), (1, vec![0]));
        subject.agrees(&shards, &[State::Present; 18], Rules::DEFAULT);
        found += 1;
    }
}

#[test]
fn other_groups_are_corrected_when_erasures_alone_pass_the_bounds() {
    let (code, stripe) = encoded(&equal(3, 4, 3, 1), 50);
    for (rebuild, absent) in [(&[0, 1, 2, 7, 8, 9][..], &[][..]), (&[], &[0, 1, 2, 3, 4, 5])] {
        let mut shards = stripe.clone();
        faults::lose(&mut shards, rebuild);
        (0..50).for_each(|at| shards[14 + at % 7][at] ^= 9);
        let states = states(21, rebuild, absent);
        let options = CorrectOptions::new().rank_method(false);
        assert_eq!(correct(&code, &mut shards, Some(&states), options).0, Ok(()));
        assert_same(&shards, &stripe, &states);
    }
}

#[test]
fn undetermined_shards_stop_a_correction_before_it_writes() {
    let (code, mut shards) = encoded(&equal(2, 6, 3, 1), 50);
    shards[10][3] ^= 1;
    let states = faults::lose(&mut shards, &[0, 1, 2, 3, 4]);
    let received = shards.clone();
    assert_eq!(correct(&code, &mut shards, Some(&states), CorrectOptions::new()).0, Err(Error::Unrecoverable));
    assert_same(&shards, &received, "refused");
}
