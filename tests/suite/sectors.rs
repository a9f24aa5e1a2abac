//! Whole bad sectors, the rank method, and the ways in which disks go wrong.

use crate::common::agree::{Call, Subject};
use crate::common::brute_force::Rules;
use crate::common::layouts::{equal, usual};
use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::{Shards, assert_same, cases, faults, light, subsets, thinned};
use crate::support::{blamed, correct, encoded, for_codes};
use hierec::{Code, CorrectOptions, Error, State};

/// Whether garbage in the shards of `bad` is found. If not, it must be refused and left alone.
fn finds(code: &Code, stripe: &[Vec<u8>], bad: &[usize], rng: &mut Rng) -> bool {
    let mut received = stripe.to_vec();
    faults::trash(&mut received, bad, 0..stripe[0].len(), rng);
    let mut shards = received.clone();
    let (status, report) = correct(code, &mut shards, None, CorrectOptions::new());
    match status {
        Ok(()) => assert_eq!(blamed(&report), bad),
        Err(error) => assert_eq!(error, Error::Uncorrectable),
    }
    assert_same(&shards, if status.is_ok() { stripe } else { &received }, bad);
    status.is_ok()
}

/// How many of the ways to fill `size` shards with garbage are found, and how many there are.
fn share_found(subject: &Subject, size: usize) -> (usize, usize) {
    let rng = &mut Rng::new(size as u64);
    let stripe = subject.stripe(96, rng);
    let sets: Vec<_> = thinned(subsets(&Vec::from_iter(0..stripe.len()), size)).collect();
    let found = sets.iter().filter(|bad| {
        let found = finds(&subject.code, &stripe, bad, rng);
        assert_eq!(found, subject.checks.recover_with_one_more(bad), "{bad:?}");
        found
    });
    (found.count(), sets.len())
}

#[test]
fn ten_plus_four_finds_any_three_bad_shards_and_refuses_four() {
    let subject = Subject::whole(&equal(1, 10, 4, 0));
    for size in 1..=3 {
        let (found, all) = share_found(&subject, size);
        assert_eq!(found, all);
    }
    assert_eq!(share_found(&subject, 4).0, 0);
}

#[test]
fn two_groups_find_any_three_bad_shards_and_any_four_that_are_not_in_one_group() {
    let subject = Subject::whole(&equal(2, 6, 3, 1));
    let (found, all) = share_found(&subject, 3);
    assert_eq!(found, all);
    let (found, all) = share_found(&subject, 4);
    // Four in one group span all four checks that reach it, so its other shards fit as well: 2 × C(9, 4) sets.
    assert!(light() || (all, all - found) == (3060, 252), "{found} of {all}");
}

#[test]
fn garbage_is_found_whenever_one_more_shard_could_be_lost() {
    for_codes(1500, (5, 12, 8), |model, rng| {
        let call = if rng.one_in(3) { Call::Local(rng.below(model.groups.len())) } else { Call::Whole };
        let subject = Subject::new(model, call);
        let stripe = subject.stripe(rng.pick(&[64, 99, 512, 600]), rng);
        let (mut shards, (lost, bad)) = (stripe.clone(), faults::findable_garbage(&subject.checks, rng));
        faults::trash(&mut shards, &bad, 0..stripe[0].len(), rng);
        let states = faults::lose(&mut shards, &lost);
        assert_eq!(subject.restores(&stripe, &shards, &states, Rules { sector: 512, ..Rules::DEFAULT }), 0);
    });
}

#[test]
fn dozens_of_bad_shards_in_wide_stripes() {
    let rng = &mut Rng::new(1);
    for (groups, bad) in thinned([
        (equal(1, 40, 20, 0), Vec::from_iter(30..49)),
        (equal(1, 150, 70, 0), Vec::from_iter(100..169)),
        (equal(30, 8, 4, 1), (0..360).filter(|i| i % 12 < 2).collect()),
    ]) {
        let (code, stripe) = encoded(&groups, 200);
        assert!(finds(&code, &stripe, &bad, rng));
    }
}

#[test]
fn each_sector_has_its_own_bad_shards() {
    let rng = &mut Rng::new(2);
    let (code, stripe) = encoded(&equal(1, 10, 4, 0), 8 * 4096 + 100);
    let mut shards = stripe.clone();
    for (sector, start) in (0..stripe[0].len()).step_by(4096).enumerate() {
        let bytes = start..stripe[0].len().min(start + 4096);
        faults::trash(&mut shards, &rng.sample(0..14, 3 - sector % 4), bytes, rng);
    }
    assert_eq!(correct(&code, &mut shards, None, CorrectOptions::new()).0, Ok(()));
    assert_same(&shards, &stripe, "mended");
}

#[test]
fn a_stray_byte_in_a_bad_sector_is_not_missed() {
    let rng = &mut Rng::new(3);
    for groups in [equal(1, 10, 4, 0), equal(2, 6, 3, 1)] {
        let (code, stripe) = encoded(&groups, 4096);
        for (bad, at) in
            thinned([&[2][..], &[2, 5]].into_iter().flat_map(|bad| [0, 1, 64, 2000, 4095].map(|at| (bad, at))))
        {
            let mut shards = stripe.clone();
            faults::trash(&mut shards, bad, 0..4096, rng);
            shards[11][at] ^= 1;
            let (status, report) = correct(&code, &mut shards, None, CorrectOptions::new());
            assert_eq!((status, report.shard_bytes()[11]), (Ok(()), 1));
            assert_same(&shards, &stripe, (bad, at));
        }
    }
}

#[test]
fn columns_with_one_answer_keep_it_until_the_rank_method_has_many_columns() {
    // Each column has errors on shards 0, 1 and 2 that are three fifths of a codeword, so it is
    // nearer to that codeword. Together the columns have rank 3, and name those shards.
    let (subject, rng) = (Subject::whole(&equal(1, 10, 4, 0)), &mut Rng::new(4));
    let stripe = subject.stripe(20, rng);
    let mut shards = stripe.clone();
    let first = |shards: &Shards, len: usize| -> Shards { shards.iter().map(|shard| shard[..len].to_vec()).collect() };
    let word = |_| subject.checks.system(&[vec![0, 1, 2], rng.sample(3..14, 2)].concat()).kernel.remove(0);
    for (at, word) in (0..20).map(word).enumerate() {
        (0..3).for_each(|i| shards[i][at] ^= word[i]);
    }
    let verdict = subject.agrees(&first(&shards, 18), &[State::Present; 14], Rules::DEFAULT).unwrap();
    assert_eq!((verdict.sectors_by_rank, &verdict.shard_bytes[..3]), (0, &[0; 3][..]));
    assert_eq!(verdict.shard_bytes.iter().sum::<u64>(), 36);

    // From 3 + 16 columns on, both explanations count.
    assert_eq!(subject.agrees(&first(&shards, 19), &[State::Present; 14], Rules::DEFAULT).unwrap().failed, [0]);

    // One column without an answer hands the sector to the rank method.
    (0..3).for_each(|i| shards[i][19] = !stripe[i][19]);
    let verdict = subject.agrees(&shards, &[State::Present; 14], Rules::DEFAULT).unwrap();
    assert_eq!((verdict.sectors_by_rank, verdict.shards), (1, stripe));
}

#[test]
fn any_damage_to_full_sectors_agrees_with_brute_force() {
    let rng = &mut Rng::new(5);
    for groups in [equal(1, 4, 3, 0), equal(1, 5, 4, 0), equal(2, 3, 2, 1), equal(2, 2, 3, 1)] {
        let subject = Subject::whole(&groups);
        for _ in 0..cases(50) {
            let mut shards = subject.stripe(1100, rng);
            let (all, count) = (Vec::from_iter(0..shards.len()), rng.below(2));
            for _ in 0..rng.between(1, 4) {
                let start = rng.below(1100);
                let bytes = start..1100.min(start + rng.pick(&[1, 40, 512, 1100]));
                faults::trash(&mut shards, &[rng.pick(&all)], bytes, rng);
            }
            let states = faults::lose(&mut shards, &rng.sample(all, count));
            subject.agrees(&shards, &states, Rules { sector: 512, ..Rules::DEFAULT });
        }
    }
}

/// Applies a fault to each shard in turn, given an older stripe, and expects it to be undone.
fn assert_mended(fault: impl Fn(&mut Shards, &Shards, usize)) {
    for groups in usual() {
        let (code, stripe) = encoded(&groups, 3 * 4096);
        let older = Model::new(&groups).stripe(3 * 4096, &mut Rng::new(6));
        for i in thinned(0..stripe.len()) {
            let mut shards = stripe.clone();
            fault(&mut shards, &older, i);
            let wrong = shards[i].iter().zip(&stripe[i]).filter(|(x, y)| x != y).count();
            let (status, report) = correct(&code, &mut shards, None, CorrectOptions::new());
            assert_eq!((status, blamed(&report)), (Ok(()), vec![i]), "{groups:?}");
            assert_eq!(report.corrected_bytes(), wrong as u64);
            assert_same(&shards, &stripe, (i, &groups));
        }
    }
}

#[test]
fn a_zeroed_sector() {
    assert_mended(|shards, _, i| shards[i][4096..8192].fill(0));
}

#[test]
fn a_stale_sector() {
    assert_mended(|shards, older, i| shards[i][8192..].copy_from_slice(&older[i][8192..]));
}

#[test]
fn a_torn_write() {
    assert_mended(|shards, older, i| shards[i][4608..5120].copy_from_slice(&older[i][4608..5120]));
}

#[test]
fn two_shards_swapped() {
    // Both get the same error, so the stack has rank 1 and only the columns can find them.
    for groups in [equal(1, 10, 4, 0), equal(2, 6, 3, 1)] {
        let (code, stripe) = encoded(&groups, 600);
        for pair in thinned(subsets(&Vec::from_iter(0..stripe.len()), 2)) {
            let mut shards = stripe.clone();
            shards.swap(pair[0], pair[1]);
            let (status, report) = correct(&code, &mut shards, None, CorrectOptions::new());
            assert_eq!((status, blamed(&report)), (Ok(()), pair));
            assert_same(&shards, &stripe, &groups);
        }
    }
}

#[test]
fn a_swap_past_the_bounds_has_no_spare_check_and_the_cap_exposes_it() {
    // The first parity is the data's XOR and does not change, so the second one looks like the bad shard.
    let (code, mut swapped) = encoded(&equal(1, 4, 2, 0), 600);
    swapped.swap(0, 1);
    let (status, report) = correct(&code, &mut swapped.clone(), None, CorrectOptions::new());
    assert_eq!((status, blamed(&report), report.spare_checks()), (Ok(()), vec![5], 0));
    assert_eq!(correct(&code, &mut swapped, None, CorrectOptions::new().max_errors(0)).0, Err(Error::Uncorrectable));
}

#[test]
fn a_refused_sector_stays_as_it_came_and_does_not_stop_the_others() {
    let rng = &mut Rng::new(7);
    let (code, stripe) = encoded(&equal(2, 6, 3, 1), 3 * 4096);
    for hopeless in [4096..8192, 8100..8192, 4096..4200] {
        let mut shards = stripe.clone();
        // Group 0 alone could be mended everywhere.
        faults::trash(&mut shards, &[1], 0..3 * 4096, rng);
        faults::trash(&mut shards, &[9, 10, 11, 12, 13], hopeless, rng);
        let states = faults::lose(&mut shards, &[17]);
        let mut expected = stripe.clone();
        (0..18).for_each(|i| expected[i][4096..8192].copy_from_slice(&shards[i][4096..8192]));
        let (status, report) = correct(&code, &mut shards, Some(&states), CorrectOptions::new());
        assert_eq!((status, report.failed_sectors()), (Err(Error::Uncorrectable), &[1][..]));
        assert_eq!(blamed(&report), [1]);
        assert_same(&shards, &expected, "the middle sector");
    }
}
