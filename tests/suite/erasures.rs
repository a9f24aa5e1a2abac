//! Rebuilding lost shards.

use crate::common::agree::{Call, Subject};
use crate::common::layouts::{degenerate, equal, layout};
use crate::common::model::{FORMATS, Model};
use crate::common::rng::Rng;
use crate::common::{assert_same, cases, faults, light, missing, states, subsets, thinned, with_state, without};
use crate::support::{LENGTHS, Placed, encoded, for_codes};
use hierec::{Code, Error, Plan, Shard, State};

/// Asserts that the wanted shards come back exactly if they are determined, and that nothing else is
/// written. Returns whether they are.
fn rebuilds(subject: &Subject, stripe: &[Vec<u8>], states: &[State]) -> bool {
    let (lost, wanted) = (missing(states), with_state(states, State::Rebuild));
    let determined = subject.checks.determine(&lost, &wanted);
    let mut shards = without(stripe, &lost);
    let status = subject.code.reconstruct(&mut shards, states);
    let case = (&subject.model, states);
    assert_eq!(status, if determined { Ok(()) } else { Err(Error::Unrecoverable) }, "{case:?}");
    let still_lost = if determined { with_state(states, State::Absent) } else { lost };
    assert_same(&shards, &without(stripe, &still_lost), case);
    determined
}

fn survives(subject: &Subject, rebuild: &[usize], absent: &[usize]) -> bool {
    let stripe = subject.stripe(67, &mut Rng::new(1));
    rebuilds(subject, &stripe, &states(stripe.len(), rebuild, absent))
}

#[test]
fn every_pattern_of_small_codes() {
    let rng = &mut Rng::new(2);
    for groups in degenerate().into_iter().chain([equal(1, 4, 2, 0), equal(2, 3, 3, 1), equal(3, 2, 2, 1)]) {
        let subject = Subject::whole(&groups);
        let stripe = subject.stripe(5, rng);
        let all = Vec::from_iter(0..stripe.len());
        for lost in thinned((0..=all.len()).flat_map(|size| subsets(&all, size))) {
            rebuilds(&subject, &stripe, &states(all.len(), &lost, &[]));
            let absent = rng.sample(lost.iter().copied(), lost.len() / 2 + 1);
            rebuilds(&subject, &stripe, &states(all.len(), &lost, &absent));
        }
    }
}

#[test]
fn every_choice_of_wanted_and_absent_shards() {
    for groups in [equal(1, 4, 2, 0), equal(2, 2, 2, 1), layout(&[(1, 2, 1), (2, 1, 0), (1, 2, 1)])] {
        let subject = Subject::whole(&groups);
        let stripe = subject.stripe(3, &mut Rng::new(3));
        let count = stripe.len() as u32;
        for number in thinned(0..3usize.pow(count)) {
            let state = |i| [State::Present, State::Rebuild, State::Absent][number / 3usize.pow(i) % 3];
            rebuilds(&subject, &stripe, &Vec::from_iter((0..count).map(state)));
        }
    }
}

#[test]
fn random_patterns_of_unequal_layouts() {
    for_codes(700, (6, 12, 6), |model, rng| {
        let subject = Subject::new(model, Call::Whole);
        let stripe = subject.stripe(rng.between(1, 200), rng);
        let lost = faults::determined_losses(&subject.checks, rng);
        assert!(rebuilds(&subject, &stripe, &states(stripe.len(), &lost, &[])));
        for _ in 0..4 {
            let count = rng.between(1, subject.checks.rows + 2);
            let lost = rng.sample(0..stripe.len(), count);
            rebuilds(&subject, &stripe, &states(stripe.len(), &lost, &lost[..rng.below(lost.len())]));
        }
    });
}

#[test]
fn wide_stripes_with_many_inputs_and_outputs() {
    let rng = &mut Rng::new(4);
    for groups in [equal(1, 70, 20, 0), equal(40, 6, 2, 1), equal(3, 100, 12, 4)] {
        let subject = Subject::whole(&groups);
        let stripe = subject.stripe(131, rng);
        for _ in 0..cases(25) {
            let lost = faults::determined_losses(&subject.checks, rng);
            assert!(rebuilds(&subject, &stripe, &states(stripe.len(), &lost, &[])));
        }
    }
}

#[test]
fn any_length_and_alignment() {
    for len in thinned(0..=260).chain(LENGTHS) {
        let (code, stripe) = encoded(&equal(2, 6, 2, 1), len);
        for lost in [&[3][..], &[0, 1, 7, 9]] {
            let mut placed = Placed::new(&without(&stripe, lost), |i| len * i + 1);
            code.reconstruct(&mut placed.slices(), &states(16, lost, &[])).unwrap();
            assert_same(&placed.slices(), &stripe, lost);
        }
    }
}

#[test]
fn only_parity_lost() {
    assert!(survives(&Subject::whole(&equal(1, 10, 4, 0)), &[10, 11, 12, 13], &[]));
    assert!(survives(&Subject::whole(&equal(2, 6, 2, 1)), &[6, 7, 14, 15], &[]));
}

#[test]
fn parity_wanted_while_data_is_absent() {
    let (code, stripe) = encoded(&equal(1, 4, 2, 0), 100);
    let mut p0 = [0xAA; 100];
    let mut shards: Vec<_> = stripe.iter().map(|shard| Shard::Read(shard)).collect();
    (shards[0], shards[4]) = (Shard::None, Shard::Write(&mut p0));
    code.reconstruct(&mut shards, &states(6, &[4], &[0])).unwrap();
    assert_eq!(p0[..], stripe[4]);
}

#[test]
fn all_data_comes_back_from_more_parity() {
    assert!(survives(&Subject::whole(&equal(1, 2, 5, 0)), &[0, 1, 2, 4, 5], &[]));
}

#[test]
fn one_loss_too_many() {
    let subject = Subject::whole(&equal(1, 10, 4, 0));
    assert!(survives(&subject, &[0, 3, 5, 11], &[]));
    assert!(!survives(&subject, &[0, 3, 5, 11, 12], &[]));
    assert!(!survives(&subject, &[0], &[3, 5, 11, 12]));
}

#[test]
fn enough_survivors_by_count_but_not_by_rank() {
    let subject = Subject::whole(&equal(2, 6, 2, 1));
    assert!(survives(&subject, &[0, 1, 2], &[]));
    assert!(!survives(&subject, &[0, 1, 2, 3], &[]));
}

#[test]
fn a_hopeless_group_does_not_stop_another() {
    let subject = Subject::whole(&equal(2, 6, 2, 1));
    assert!(survives(&subject, &[9], &[0, 1, 2, 3, 4, 5, 6, 7]));
    assert!(!survives(&subject, &[9, 0], &[1, 2, 3, 4, 5, 6, 7]));
}

#[test]
fn a_local_repair_ignores_the_other_groups() {
    for_codes(300, (5, 10, 5), |model, rng| {
        let (stripe, g) = (model.stripe(70, rng), rng.below(model.groups.len()));
        let others: Vec<_> = (0..stripe.len()).filter(|i| !model.shards_of(g).contains(i)).collect();
        let mut shards = stripe.clone();
        faults::trash(&mut shards, &others, 0..70, rng);
        let count = rng.between(1, model.local_bound(g));
        let mut states = faults::lose(&mut shards, &rng.sample(model.shards_of(g), count));
        if rng.one_in(2) {
            others.iter().for_each(|&i| (shards[i], states[i]) = (vec![], State::Absent));
        }
        model.code().reconstruct(&mut shards, &states).unwrap();
        assert_same(&shards[model.shards_of(g)], &stripe[model.shards_of(g)], &states);
    });
}

#[test]
fn codes_of_one_layout_do_not_share_repairs() {
    let (rng, groups) = (&mut Rng::new(5), equal(2, 3, 2, 1));
    for _ in 0..20 {
        assert!(survives(&Subject::new(Model::generalized(&groups, rng), Call::Whole), &[0, 1], &[]));
    }
}

/// Six losses escape the bounds only as three in each of two groups.
#[test]
fn format_2_removes_the_fatal_patterns_on_two_groups() {
    if light() {
        return println!("skipped: the light form does not count patterns");
    }
    for (groups, fatal_in_format_1) in [(equal(4, 8, 3, 1), 9), (equal(6, 6, 2, 1), 15)] {
        let model = Model::new(&groups);
        let past_bound = |g| subsets(&Vec::from_iter(model.shards_of(g)), model.local_bound(g) + 1);
        let fatal = |format| {
            let (code, mut fatal) = (Code::with_format(&groups, format).unwrap(), 0);
            for pair in subsets(&Vec::from_iter(model.all_groups()), 2) {
                let (firsts, seconds) = (past_bound(pair[0]), past_bound(pair[1]));
                for lost in
                    firsts.iter().flat_map(|first| seconds.iter().map(move |second| [&first[..], second].concat()))
                {
                    fatal += usize::from(Plan::new(&code, &states(code.shard_count(), &lost, &[]), None).is_err());
                }
            }
            fatal
        };
        assert_eq!(FORMATS.map(fatal), [fatal_in_format_1, 0]);
    }
}
