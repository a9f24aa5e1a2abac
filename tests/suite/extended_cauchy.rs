//! The production decoder against the paper's algorithms, on codes too large for brute force.

use crate::common::agree::{Call, Subject};
use crate::common::brute_force::{BruteForce, Rules};
use crate::common::layouts::{equal, layout};
use crate::common::model::{Model, sizes};
use crate::common::rng::Rng;
use crate::common::{assert_same, cases, column, faults, missing, paper, thinned};
use crate::support::for_codes;
use hierec::{Error, Report, State};

/// The extended Cauchy code (k, v, r): a group whose further checks come from a summary.
fn extended(k: usize, v: usize, r: usize, rng: &mut Rng) -> Subject {
    if v == r {
        return Subject::new(Model::random(&equal(1, k, r, 0), rng), Call::Whole);
    }
    let groups = layout(&[(k, r, 0), (1, v - r + 1, v - r)]);
    Subject::new(Model::random(&groups, rng), Call::Summarized(0))
}

/// Asserts that the library, without the rank method, turns a column into `expected` or refuses it.
fn assert_decodes(subject: &Subject, received: &[Vec<u8>], states: &[State], expected: Option<&[u8]>) {
    let (mut shards, word) = (received.to_vec(), column(received, 0));
    let status = subject.correct(&mut shards, states, Rules::COLUMNS_ONLY.options(), &mut Report::new());
    let case = (subject.call, &subject.model, states, &word);
    assert_eq!(status, expected.map(|_| ()).ok_or(Error::Uncorrectable), "{case:?}");
    let expected = expected.unwrap_or(&word);
    assert_eq!(column(&shards, 0)[..expected.len()], *expected, "{case:?}");
}

/// Decodes `s` errors and `t` erasures both ways. Returns whether Algorithm 1 met several solutions.
fn compare(subject: &Subject, s: usize, t: usize, rng: &mut Rng) -> bool {
    let (n, v) = (subject.model.shards_of(0).len(), subject.model.global_bound(0));
    let mut shards = subject.stripe(1, rng);
    let (sent, places) = (column(&shards, 0), rng.sample(0..n, s + t));
    let (lost, wrong) = places.split_at(t);
    faults::spoil(&mut shards, wrong, s, 0, rng);
    let states = faults::lose(&mut shards, lost);
    let received = column(&shards, 0);
    let decoded = paper::heavy(&subject.model, 0, &received[..n], lost, &received[n..]);
    let word = decoded.as_ref().map(|decoded| &decoded.word[..]);
    if 2 * s + t <= v {
        assert_eq!(word, Some(&sent[..n]), "Algorithm 1, s = {s}, t = {t}: {:?}", subject.model);
    }
    assert_decodes(subject, &shards, &states, word);
    decoded.is_some_and(|decoded| decoded.several)
}

#[test]
fn every_small_shape_with_every_count_of_errors_and_erasures() {
    let (rng, mut branches) = (&mut Rng::new(1), [0; 2]);
    let shapes = (1..=8).flat_map(|k| (1..=9).flat_map(move |v| (1..=v).map(move |r| (k, v, r))));
    for (k, v, r) in thinned(shapes) {
        let subject = extended(k, v, r, rng);
        for t in 0..=v.min(k + r) {
            for s in 0..=((v - t) / 2 + 2).min(k + r - t) {
                branches[usize::from(compare(&subject, s, t, rng))] += 1;
            }
        }
    }
    assert!(branches.iter().all(|&count| count > 20), "{branches:?}");
}

#[test]
fn large_shapes_at_and_just_past_the_bound() {
    let rng = &mut Rng::new(2);
    let random = |_| {
        let v = rng.between(1, 40);
        (rng.between(1, 256 - v), v, rng.between(1, v))
    };
    let mut shapes: Vec<_> = (0..cases(150)).map(random).collect();
    shapes.extend(thinned([(254, 2, 2), (252, 4, 1), (128, 128, 128), (128, 128, 60), (1, 255, 255)]));
    for (k, v, r) in shapes {
        let subject = extended(k, v, r, rng);
        for t in [0, rng.between(0, v.min(k + r))] {
            let most = (v - t) / 2;
            for s in [rng.between(0, most), most, most + 1] {
                compare(&subject, s.min(k + r - t), t, rng);
            }
        }
    }
}

#[test]
fn local_decoding_is_algorithm_2() {
    for_codes(1500, (3, 40, 12), |model, rng| {
        let g = rng.below(model.groups.len());
        let subject = Subject::new(model, Call::Local(g));
        let mut shards = subject.stripe(1, rng);
        let states = faults::within_bounds(&subject.checks, false, &mut shards, [0], rng);
        let places = Vec::from_iter(0..shards.len());
        faults::spoil(&mut shards, &places, rng.below(3), 0, rng);
        let decoded = paper::local(&subject.model, g, &column(&shards, 0), &missing(&states));
        assert_decodes(&subject, &shards, &states, decoded.as_ref().map(|(word, _)| &word[..]));
    });
}

/// One column within the global bounds, or a little past them.
fn damaged_column(subject: &Subject, rng: &mut Rng) -> (Vec<Vec<u8>>, Vec<State>) {
    let mut shards = subject.stripe(1, rng);
    let states = faults::within_bounds(&subject.checks, true, &mut shards, [0], rng);
    let places = Vec::from_iter(0..shards.len());
    faults::spoil(&mut shards, &places, rng.below(3), 0, rng);
    (shards, states)
}

#[test]
fn global_decoding_is_algorithm_3_with_each_group_as_the_heavy_one() {
    for_codes(1500, (5, 20, 7), |model, rng| {
        let subject = Subject::new(model, Call::Whole);
        let (shards, states) = damaged_column(&subject, rng);
        let answers = paper::global(&subject.model, &column(&shards, 0), &missing(&states));
        assert_decodes(&subject, &shards, &states, (answers.len() == 1).then(|| &answers[0][..]));
    });
}

#[test]
fn the_two_references_agree() {
    for_codes(500, (3, 3, 3), |model, rng| {
        let subject = Subject::new(model, Call::Whole);
        let (shards, states) = damaged_column(&subject, rng);
        let answers = paper::global(&subject.model, &column(&shards, 0), &missing(&states));
        let verdict = BruteForce::new(&subject.checks, &states).correct(&shards, Rules::COLUMNS_ONLY).unwrap();
        assert_eq!(verdict.failed.is_empty(), answers.len() == 1);
        if let [word] = &answers[..] {
            assert_same(&verdict.shards, &Vec::from_iter(word.chunks(1).map(Vec::from)), &states);
        }
    });
}

/// The paper's Theorem 1 says that none of these is one.
#[test]
fn extended_cauchy_codes_are_generalized_reed_solomon_codes() {
    let rng = &mut Rng::new(3);
    for _ in 0..cases(300) {
        let r = rng.between(3, 12);
        let v = rng.between(r + 2, 2 * r - 1);
        let k = 2 * (v - r) + 2 + rng.below(20);
        let points = rng.sample(0..=255, k + v);
        assert!(paper::is_reed_solomon(&points[..k], &points[k..], r), "{k} {v} {r} {points:?}");
    }
}

/// The paper gives r + δ + 1.
#[test]
fn the_local_code_has_distance_r_plus_one() {
    for_codes(100, (1, 8, 6), |model, rng| {
        // Its δ coupling symbols are always erased, so r − δ + 1 shards complete a codeword.
        let ((k, r, d), checks) = (sizes(model.groups[0]), model.group_checks(0, 0));
        let lost = rng.sample(0..k + r, r - d + 1);
        assert!(checks.determine(&lost[1..], &lost[1..]) && !checks.determine(&lost, &lost));
    });
}
