//! The forms in which a Rust caller can pass shards and take reports.

use crate::common::layouts::equal;
use crate::common::rng::Rng;
use crate::common::{assert_same, faults, without};
use crate::support::{correct, encoded, pool};
use hierec::{
    BatchOptions, BorrowedReport, Buffer, Code, CorrectOptions, Error, Matrix, Memory, Plan, Report, Shard, Stripe,
};
use std::io::{IoSlice, IoSliceMut};

#[derive(Clone)]
#[repr(align(4096))]
struct Page([u8; 4096]);

impl AsMut<[u8]> for Page {
    fn as_mut(&mut self) -> &mut [u8] {
        &mut self.0
    }
}

impl Buffer for Page {
    fn memory(&mut self) -> Memory<'_> {
        Memory::from(self.as_mut())
    }
}

#[test]
fn references_and_a_users_own_type_serve_as_shards() {
    let (code, sound) = encoded(&equal(1, 3, 2, 0), 4096);
    let blank = without(&sound, &[3, 4]);
    let mut vectors = blank.clone();
    code.encode(&mut Vec::from_iter(vectors.iter_mut())).unwrap();
    assert_same(&vectors, &sound, "&mut Vec<u8>");

    let arrays = || Vec::from_iter(blank.iter().map(|shard| <[u8; 4096]>::try_from(&shard[..]).unwrap()));
    let mut lent = arrays();
    code.encode(&mut Vec::from_iter(lent.iter_mut())).unwrap();
    assert_same(&lent, &sound, "&mut [u8; N]");

    let [mut owned, mut lent] = [(); 2].map(|()| Vec::from_iter(arrays().into_iter().map(Page)));
    code.encode(&mut owned).unwrap();
    code.encode(&mut Vec::from_iter(lent.iter_mut())).unwrap();
    for pages in [owned, lent] {
        assert_same(&Vec::from_iter(pages.iter().map(|page| page.0)), &sound, "pages");
    }
}

#[test]
fn verification_and_matrices_take_vectored_shards() {
    let (code, mut shards) = encoded(&equal(2, 3, 2, 1), 300);
    for expected in [Ok(()), Err(Error::Corrupt)] {
        let pieces = Vec::from_iter(
            shards.iter().zip(7..).map(|(shard, size)| Vec::from_iter(shard.chunks(size).map(IoSlice::new))),
        );
        assert_eq!(code.verify(&Vec::from_iter(pieces.iter().map(|list| Shard::ReadVectored(list))), None), expected);
        shards[9][299] ^= 1;
    }

    let (matrix, mut sum) = (Matrix::new(&[1, 1], 2, 1).unwrap(), [0; 5]);
    let second = [IoSlice::new(&[1, 2]), IoSlice::new(&[3, 4, 5])];
    let inputs = [Shard::Read(&[8; 5]), Shard::ReadVectored(&second)];
    let mut pieces = Vec::from_iter(sum.chunks_mut(3).map(IoSliceMut::new));
    matrix.multiply(&inputs, &mut [Shard::WriteVectored(&mut pieces)]).unwrap();
    assert_eq!(sum, [9, 10, 11, 12, 13]);
    assert_eq!(matrix.multiply(&inputs, &mut [Shard::Read(&sum)]), Err(Error::ReadOnly));
}

#[test]
fn a_cloned_plan_outlives_the_first() {
    let (code, sound) = encoded(&equal(2, 3, 2, 1), 100);
    let mut shards = sound.clone();
    let first = Plan::new(&code, &faults::lose(&mut shards, &[0, 1]), None).unwrap();
    let (copy, reads) = (first.clone(), first.reads().to_vec());
    drop(first);
    copy.run(&mut shards).unwrap();
    assert_eq!((copy.reads(), shards), (&reads[..], sound));
}

#[test]
fn a_borrowed_report_says_what_an_owned_one_does() {
    let (code, mut received) = encoded(&equal(2, 6, 3, 1), 64 * 4096);
    faults::trash(&mut received, &[2, 3], 0..40 * 4096, &mut Rng::new(1));
    faults::trash(&mut received, &[9, 10, 11, 12], 30 * 4096..35 * 4096, &mut Rng::new(2));
    let (status, owned) = correct(&code, &mut received.clone(), None, CorrectOptions::new());
    assert_eq!(owned.failed_count(), 5);
    for pool in [None, Some(pool(2))] {
        let (mut shard_bytes, mut outcomes, mut failed, mut totals) = ([7; 19], [7; 2], [7; 3], [7; 3]);
        let [failed_count, corrected, spare] = &mut totals;
        let report = BorrowedReport::new(failed_count, corrected, spare);
        let report = report.shard_bytes(&mut shard_bytes).group_outcomes(&mut outcomes).failed_sectors(&mut failed);
        let (mut shards, options) = (received.clone(), CorrectOptions::new());
        let borrowed_status = match &pool {
            None => code.correct(&mut shards, None, options.report(report), None),
            Some(pool) => {
                let stripes = &mut [Stripe::new(&mut shards).with_borrowed_report(report)];
                code.correct_batch(stripes, options, BatchOptions::new().pool(pool))
            }
        };
        assert_eq!((borrowed_status, totals), (status, [5, owned.corrected_bytes(), owned.spare_checks()]));
        assert_eq!(
            (&shard_bytes[..18], shard_bytes[18], &failed[..]),
            (owned.shard_bytes(), 7, &owned.failed_sectors()[..3])
        );
        assert!(owned.group_outcomes().iter().map(|&outcome| outcome as u8).eq(outcomes));
    }
}

#[test]
fn two_reports_for_one_stripe_conflict() {
    let (code, mut shards, [mut x, mut y, mut z]) = (Code::isal(2, 2).unwrap(), [[0]; 4], [0; 3]);
    let options = CorrectOptions::new().report(BorrowedReport::new(&mut x, &mut y, &mut z));
    assert_eq!(code.correct(&mut shards, None, options, Some(&mut Report::new())), Err(Error::Option));
    let options = CorrectOptions::new().report(BorrowedReport::new(&mut x, &mut y, &mut z));
    assert_eq!(code.correct_batch(&mut [Stripe::new(&mut shards)], options, BatchOptions::new()), Err(Error::Option));
}

#[test]
fn messages_do_not_speak_of_c() {
    for error in [Error::Null, Error::Option] {
        assert!(!error.to_string().contains("NULL") && !error.to_string().contains("hierec.h"), "{error}");
    }
}
