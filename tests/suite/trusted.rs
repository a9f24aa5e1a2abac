//! Faults past the promises, and what the caller can set against them: trusted shards and a least number of spare checks.

use crate::common::agree::Subject;
use crate::common::layouts::equal;
use crate::common::rng::Rng;
use crate::common::{Shards, assert_same, faults, states};
use crate::support::{blamed, correct, encoded};
use hierec::{Code, CorrectOptions, Error, Plan, Report, Shard, State};

/// One data shard holds a small file, and the others are zero.
fn short_stripe(data: usize, parity: usize) -> (Code, Shards) {
    let code = Subject::whole(&equal(1, data, parity, 0)).code;
    let mut shards = vec![vec![0; 4096]; data + parity];
    Rng::new(1).fill(&mut shards[0][..300]);
    code.encode(&mut shards).unwrap();
    (code, shards)
}

/// The damage passes for other damage, unless the data is trusted or a spare check is asked for.
fn assert_guarded(code: &Code, received: &Shards, min_spare_checks: u64) {
    let (status, report) = correct(code, &mut received.clone(), None, CorrectOptions::new());
    assert_eq!((status, blamed(&report)[0], report.spare_checks()), (Ok(()), 0, min_spare_checks - 1));

    let mut trusted = states(received.len(), &[], &[]);
    trusted[..code.groups()[0].data as usize].fill(State::Trusted);
    let careful = CorrectOptions::new().min_spare_checks(min_spare_checks);
    for (states, options) in [(Some(&trusted[..]), CorrectOptions::new()), (None, careful)] {
        let mut shards = received.clone();
        let (status, report) = correct(code, &mut shards, states, options);
        assert_eq!((status, report.failed_sectors()), (Err(Error::Uncorrectable), &[0][..]));
        assert_same(&shards, received, states);
    }
}

#[test]
fn zeroed_parity_does_not_erase_a_small_file() {
    for (data, parity, min_spare_checks) in [(6, 3, 2), (10, 4, 1)] {
        let (code, mut shards) = short_stripe(data, parity);
        shards[data..data + 3].iter_mut().for_each(|shard| shard.fill(0));
        assert_guarded(&code, &shards, min_spare_checks);
    }
}

#[test]
fn a_write_that_reached_two_of_five_shards_is_not_undone() {
    let (code, old) = encoded(&equal(1, 10, 4, 0), 4096);
    let mut shards = old.clone();
    Rng::new(2).fill(&mut shards[0]);
    code.encode(&mut shards).unwrap();
    shards[11..].clone_from_slice(&old[11..]);
    assert_guarded(&code, &shards, 1);
}

#[test]
fn empty_shards_may_share_one_read_only_page() {
    static ZEROS: [u8; 4096] = [0; 4096];
    let (code, sound) = short_stripe(10, 4);
    let mut shards = sound.clone();
    faults::trash(&mut shards, &[0, 11], 0..4096, &mut Rng::new(3));
    let mut states = faults::lose(&mut shards, &[13]);
    states[1..10].fill(State::Trusted);
    let lend = |(i, shard)| if (1..10).contains(&i) { Shard::Read(&ZEROS) } else { Shard::Write(shard) };
    let mut lent: Vec<Shard> = shards.iter_mut().map(Vec::as_mut_slice).enumerate().map(lend).collect();
    assert_eq!(code.correct(&mut lent, Some(&states), CorrectOptions::new(), None), Ok(()));
    assert_same(&shards, &sound, "mended");
}

#[test]
fn to_other_calls_a_trusted_shard_is_present() {
    let (code, sound) = encoded(&equal(2, 6, 2, 1), 100);
    let mut shards = sound.clone();
    let plain = faults::lose(&mut shards, &[1, 2]);
    let trusted =
        Vec::from_iter(plain.iter().map(|&state| if state == State::Present { State::Trusted } else { state }));
    assert_eq!(Plan::new(&code, &trusted, None).unwrap().reads(), Plan::new(&code, &plain, None).unwrap().reads());
    code.reconstruct(&mut shards, &trusted).unwrap();
    assert_same(&shards, &sound, "rebuilt");
    assert_eq!(code.verify(&shards, Some(&[State::Trusted; 16])), Ok(()));
    shards[0][0] ^= 1;
    assert_eq!(code.verify(&shards, Some(&trusted)), Err(Error::Corrupt));
}

#[test]
fn a_sector_with_too_few_spare_checks_is_refused_even_if_it_is_clean() {
    let (code, mut shards) = encoded(&equal(1, 10, 4, 0), 100);
    let states = faults::lose(&mut shards, &[0, 1, 2]);
    let (received, mut report) = (shards.clone(), Report::new());
    let least = |checks| CorrectOptions::new().min_spare_checks(checks);
    assert_eq!(code.correct(&mut shards, Some(&states), least(2), None), Err(Error::Uncorrectable));
    assert_same(&shards, &received, "refused");
    assert_eq!(code.correct(&mut shards, Some(&states), least(1), Some(&mut report)), Ok(()));
    assert_eq!(report.spare_checks(), 1);
}
