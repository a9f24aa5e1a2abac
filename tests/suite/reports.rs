//! Reports, with figures worked out from the definitions.

use crate::common::layouts::equal;
use crate::common::rng::Rng;
use crate::common::{assert_same, faults};
use crate::support::{blamed, correct, encoded};
use hierec::Outcome::{Clean, Failed, Global, Local};
use hierec::{CorrectOptions, Error, Group, Report};

/// The report after losing `lost` and filling `bad` with garbage.
fn report(groups: &[Group], lost: &[usize], bad: &[usize]) -> Report {
    let (code, stripe) = encoded(groups, 300);
    let mut shards = stripe.clone();
    faults::trash(&mut shards, bad, 0..300, &mut Rng::new(1));
    let states = faults::lose(&mut shards, lost);
    let (status, report) = correct(&code, &mut shards, Some(&states), CorrectOptions::new());
    assert_eq!((status, report.failed_count(), blamed(&report)), (Ok(()), 0, bad.to_vec()));
    assert_same(&shards, &stripe, (lost, bad));
    report
}

#[test]
fn outcomes_tell_how_each_group_was_mended() {
    let outcomes = |lost: &[usize], bad: &[usize]| report(&equal(3, 6, 3, 1), lost, bad).group_outcomes().to_vec();
    assert_eq!(outcomes(&[], &[]), [Clean, Clean, Clean]);
    assert_eq!(outcomes(&[0, 1, 2, 9], &[]), [Clean, Clean, Clean]);
    assert_eq!(outcomes(&[], &[0, 26]), [Local, Clean, Local]);
    assert_eq!(outcomes(&[], &[9, 10]), [Clean, Global, Clean]);
    assert_eq!(outcomes(&[9], &[10]), [Clean, Global, Clean]);
    assert_eq!(outcomes(&[], &[0, 1, 9, 10, 20]), [Global, Global, Local]);
}

#[test]
fn spare_checks_fall_with_the_damage() {
    let plain = |lost: &[usize], bad: &[usize]| report(&equal(1, 10, 4, 0), lost, bad).spare_checks();
    assert_eq!([plain(&[], &[]), plain(&[3], &[]), plain(&[0, 1, 2, 3], &[])], [4, 3, 0]);
    assert_eq!([plain(&[], &[5]), plain(&[3], &[5]), plain(&[], &[5, 6])], [2, 1, 0]);
    assert_eq!([plain(&[], &[5, 6, 7]), plain(&[3], &[5, 6])], [1, 1]);
    let paired = |lost: &[usize], bad: &[usize]| report(&equal(2, 6, 3, 1), lost, bad).spare_checks();
    assert_eq!([paired(&[], &[]), paired(&[0], &[]), paired(&[], &[0])], [6, 3, 2]);
    assert_eq!([paired(&[], &[0, 9]), paired(&[], &[0, 1]), paired(&[], &[0, 1, 2])], [2, 0, 1]);
}

#[test]
fn bytes_are_counted_for_each_shard_and_the_worst_sector_sets_the_spare_checks() {
    let (code, mut shards) = encoded(&equal(1, 10, 4, 0), 3 * 4096);
    for (i, at) in [(2, 0), (2, 5000), (13, 5000), (2, 12_287)] {
        shards[i][at] ^= 0x10;
    }
    let (_, report) = correct(&code, &mut shards, None, CorrectOptions::new());
    assert_eq!(report.shard_bytes(), [0, 0, 3, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 1]);
    assert_eq!((report.corrected_bytes(), report.spare_checks()), (4, 0));
}

#[test]
fn every_group_of_a_refused_sector_fails() {
    let (code, mut shards) = encoded(&equal(3, 6, 3, 1), 8192);
    shards[0][5000] ^= 1;
    faults::trash(&mut shards, &[9, 10, 11, 12, 13, 14], 0..4096, &mut Rng::new(2));
    let (status, report) = correct(&code, &mut shards, None, CorrectOptions::new());
    assert_eq!((status, report.group_outcomes()), (Err(Error::Uncorrectable), &[Failed; 3][..]));
    assert_eq!((report.failed_sectors(), blamed(&report)), (&[0][..], vec![0]));
}

#[test]
fn the_first_failed_sectors_are_listed_and_all_are_counted() {
    let (code, mut shards) = encoded(&equal(1, 1, 1, 0), 2200 * 512);
    (1..2200).step_by(2).for_each(|sector| shards[0][sector * 512] ^= 1);
    let sized = [0, 3, 5000].map(|room| (Report::with_failed_capacity(room).unwrap(), room));
    for (mut report, room) in sized.into_iter().chain([(Report::new(), 1024)]) {
        let status = code.correct(&mut shards, None, CorrectOptions::new().sector_size(512), Some(&mut report));
        assert_eq!((status, report.failed_count()), (Err(Error::Uncorrectable), 1100));
        assert_eq!(report.failed_sectors(), Vec::from_iter((1..2200).step_by(2).take(room)));
    }
}

#[test]
fn a_report_tells_of_the_last_call_alone() {
    let (code, stripe) = encoded(&equal(2, 6, 3, 1), 8192);
    let mut shards = stripe.clone();
    shards[0][0] ^= 1;
    faults::trash(&mut shards, &Vec::from_iter(0..18), 4096..8192, &mut Rng::new(3));
    let (_, mut report) = correct(&code, &mut shards, None, CorrectOptions::new());
    assert_eq!((report.failed_count(), report.corrected_bytes()), (1, 1));

    code.correct_local(1, &mut stripe[9..].to_vec(), None, CorrectOptions::new(), Some(&mut report)).unwrap();
    assert_eq!((report.shard_bytes(), report.group_outcomes()), (&[0; 9][..], &[Clean][..]));
    assert_eq!((report.failed_count(), report.corrected_bytes(), report.spare_checks()), (0, 0, 2));
    assert!(report.failed_sectors().is_empty());
}
