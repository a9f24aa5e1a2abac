//! The options of correction.

use crate::common::agree::{Call, Subject};
use crate::common::layouts::{equal, usual};
use crate::common::rng::Rng;
use crate::common::{assert_same, cases, faults};
use crate::support::{blamed, correct, encoded, for_codes};
use hierec::{CorrectOptions, Error, Outcome, Report, Workspace};

/// Whether 10+4 mends so many shards of garbage. If not, they must stay as they came.
fn mends(bad: usize, options: CorrectOptions) -> bool {
    let (code, stripe) = encoded(&equal(1, 10, 4, 0), 200);
    let mut received = stripe.clone();
    faults::trash(&mut received, &[1, 12, 7][..bad], 0..200, &mut Rng::new(1));
    let mut shards = received.clone();
    let (status, _) = correct(&code, &mut shards, None, options);
    assert!(matches!(status, Ok(()) | Err(Error::Uncorrectable)));
    assert_same(&shards, if status.is_ok() { &stripe } else { &received }, bad);
    status.is_ok()
}

#[test]
fn the_cap_limits_bad_shards_and_zero_only_detects() {
    for cap in [0, 1, 2, 3, u32::MAX] {
        for bad in 0..=3 {
            assert_eq!(mends(bad, CorrectOptions::new().max_errors(cap)), bad <= cap as usize);
        }
    }
}

#[test]
fn the_cap_counts_each_column_over_all_groups_and_spares_erasures() {
    let (code, stripe) = encoded(&equal(2, 6, 5, 1), 22);
    let mut shards = stripe.clone();
    (0..22).for_each(|i| shards[i][i] ^= 1);
    let states = faults::lose(&mut shards, &[3, 20]);
    let capped = || CorrectOptions::new().max_errors(1);
    assert_eq!(correct(&code, &mut shards, Some(&states), capped()).0, Ok(()));
    assert_same(&shards, &stripe, "one in each column");
    shards[0][9] ^= 1;
    shards[11][9] ^= 1;
    assert_eq!(correct(&code, &mut shards, None, capped()).0, Err(Error::Uncorrectable));
}

#[test]
fn without_the_rank_method_half_the_distance_is_the_limit() {
    assert!(mends(2, CorrectOptions::new().rank_method(false)));
    assert!(!mends(3, CorrectOptions::new().rank_method(false)));
    assert!(mends(3, CorrectOptions::new()));
}

#[test]
fn the_sector_size_sets_what_is_refused_together() {
    let (rng, sizes) = (&mut Rng::new(2), [512, 513, 520, 4096, 5000, 65_536, 1 << 20]);
    for size in sizes.into_iter().take(if crate::common::light() { 5 } else { 7 }) {
        let len = 2 * size + 100;
        let (code, stripe) = encoded(&equal(1, 3, 3, 0), len);
        let mut shards = stripe.clone();
        faults::trash(&mut shards, &[0, 1], 0..size, rng);
        faults::trash(&mut shards, &[2, 3, 4], size..2 * size, rng);
        faults::trash(&mut shards, &[1, 5], 2 * size..len, rng);
        let mut expected = stripe.clone();
        (2..5).for_each(|i| expected[i][size..2 * size].copy_from_slice(&shards[i][size..2 * size]));
        let (status, report) = correct(&code, &mut shards, None, CorrectOptions::new().sector_size(size));
        assert_eq!((status, report.failed_sectors()), (Err(Error::Uncorrectable), &[1][..]), "{size}");
        assert_same(&shards, &expected, size);
    }
}

#[test]
fn a_large_sector_is_judged_as_a_whole() {
    // Any one column has a single error, but for the last: only all bytes together name the shards.
    let size = 70_000;
    let (code, stripe) = encoded(&equal(1, 3, 3, 0), size);
    for (other, expected) in [(1, Ok(())), (2, Err(Error::Uncorrectable))] {
        let mut received = stripe.clone();
        received[0][0] ^= 1;
        received[1][30_000] ^= 2;
        received[other][50_000] ^= 3;
        (0..2).for_each(|i| received[i][size - 1] ^= 7 + i as u8);
        let mut shards = received.clone();
        assert_eq!(correct(&code, &mut shards, None, CorrectOptions::new().sector_size(size)).0, expected);
        assert_same(&shards, if expected.is_ok() { &stripe } else { &received }, other);
    }
}

#[test]
fn locating_reports_the_same_and_writes_nothing() {
    for_codes(600, (3, 8, 5), |model, rng| {
        let call = Call::random(&model, rng);
        let subject = Subject::new(model, call);
        let mut shards = subject.stripe(rng.pick(&[5, 100, 1100]), rng);
        let states = faults::anything(&subject.checks, &mut shards, rng);
        let (received, mut located, mut mended) = (shards.clone(), Report::new(), Report::new());
        let options = || CorrectOptions::new().sector_size(512);
        let status = subject.correct(&mut shards, &states, options().locate_only(true), &mut located);
        assert_same(&shards, &received, &states);
        assert_eq!(subject.correct(&mut shards, &states, options(), &mut mended), status);
        assert_eq!(located, mended);
    });
}

#[test]
fn locating_takes_read_only_shards() {
    let (code, mut shards) = encoded(&equal(1, 10, 4, 0), 100);
    shards[6][50] ^= 1;
    let (mut borrowed, mut report) = (Vec::from_iter(shards.iter().map(Vec::as_slice)), Report::new());
    code.correct(&mut borrowed, None, CorrectOptions::new().locate_only(true), Some(&mut report)).unwrap();
    assert_eq!(blamed(&report), [6]);
}

#[test]
fn local_only_asks_no_other_group() {
    let (rng, groups) = (&mut Rng::new(3), equal(2, 6, 3, 1));
    let local_only = || CorrectOptions::new().local_only(true);
    let (code, stripe) = encoded(&groups, 100);

    // Halves of two stripes pass their own checks, but not those between the groups.
    let mixed = [&stripe[..9], &Subject::whole(&groups).stripe(100, rng)[9..]].concat();
    let mut shards = mixed.clone();
    faults::trash(&mut shards, &[2, 12], 0..100, rng);
    assert_eq!(correct(&code, &mut shards, None, CorrectOptions::new()).0, Err(Error::Uncorrectable));
    let (status, report) = correct(&code, &mut shards, None, local_only());
    assert_eq!((status, report.group_outcomes()), (Ok(()), &[Outcome::Local; 2][..]));
    assert_same(&shards, &mixed, "mixed");

    let mut shards = stripe.clone();
    faults::trash(&mut shards, &[2, 3], 0..100, rng);
    let (status, report) = correct(&code, &mut shards, None, local_only());
    assert_eq!((status, report.group_outcomes()), (Err(Error::Uncorrectable), &[Outcome::Failed, Outcome::Clean][..]));
    let states = faults::lose(&mut shards, &[2, 3, 4]);
    assert_eq!(correct(&code, &mut shards, Some(&states), local_only()).0, Err(Error::Unrecoverable));
}

#[test]
fn local_only_mends_all_that_the_local_bounds_allow() {
    for_codes(300, (4, 10, 7), |model, rng| {
        let stripe = model.stripe(rng.between(1, 200), rng);
        let mut shards = stripe.clone();
        let states = faults::within_bounds(&model.checks(), false, &mut shards, 0..stripe[0].len(), rng);
        let options = CorrectOptions::new().local_only(true);
        assert_eq!(correct(&model.code(), &mut shards, Some(&states), options).0, Ok(()));
        assert_same(&shards, &stripe, &states);
    });
}

#[test]
fn a_workspace_carries_nothing_from_call_to_call() {
    let rng = &mut Rng::new(4);
    let mut subjects = vec![];
    for groups in usual() {
        let model = crate::common::model::Model::random(&groups, rng);
        subjects.extend(
            [Call::Whole, Call::Local(0), Call::random(&model, rng)].map(|call| Subject::new(model.clone(), call)),
        );
    }
    let mut workspace = Workspace::new(&subjects[0].code, 512).unwrap();
    let mut subject = &subjects[0];
    for _ in 0..cases(600) {
        if rng.one_in(3) {
            subject = &subjects[rng.below(subjects.len())];
        }
        let mut shards = subject.stripe(rng.pick(&[3, 70, 700]), rng);
        let states = faults::anything(&subject.checks, &mut shards, rng);
        let (mut copy, mut fresh, mut reused) = (shards.clone(), Report::new(), Report::new());
        let options = || CorrectOptions::new().sector_size(512);
        let status = subject.correct(&mut copy, &states, options(), &mut fresh);
        assert_eq!(subject.correct(&mut shards, &states, options().workspace(&mut workspace), &mut reused), status);
        assert_same(&shards, &copy, &states);
        assert_eq!(reused, fresh);
    }
}
