//! Groups on separate devices, which exchange summaries instead of shards.

use crate::common::layouts::equal;
use crate::common::model::{Model, xor};
use crate::common::rng::Rng;
use crate::common::{FILL, Shards, assert_same, faults, states, without};
use crate::plans::reads;
use crate::support::{blamed, for_codes};
use hierec::{Code, CorrectOptions, Error, Plan, Report};

/// What the device of group `g` computes from its own shards, of which `lost` are absent.
fn summarize(code: &Code, g: usize, own: &[Vec<u8>], lost: &[usize]) -> Shards {
    let mut shards = without(own, lost);
    shards.resize(own.len() + code.stream_count(), vec![FILL; own[0].len()]);
    let streams = Vec::from_iter(own.len()..shards.len());
    Plan::for_group(code, g, &states(shards.len(), &streams, lost), None).unwrap().run(&mut shards).unwrap();
    shards.split_off(own.len())
}

/// Group `g`'s shards, then the summaries of the others: each of them, or their sum.
fn with_summaries(model: &Model, code: &Code, stripe: &[Vec<u8>], g: usize, rng: &mut Rng) -> Shards {
    let others = model.all_groups().filter(|&j| j != g);
    let mut summaries: Vec<_> = others.map(|j| summarize(code, j, &stripe[model.shards_of(j)], &[])).collect();
    if summaries.is_empty() || rng.one_in(3) {
        let zero = vec![vec![0; stripe[0].len()]; model.stream_count()];
        summaries = vec![summaries.iter().fold(zero, |sum, summary| xor(sum, summary))];
    }
    [stripe[model.shards_of(g)].to_vec(), summaries.concat()].concat()
}

#[test]
fn a_group_computes_its_summary_alone_even_with_local_losses() {
    for_codes(300, (5, 10, 6), |model, rng| {
        let (code, stripe) = (model.code(), model.stripe(rng.between(1, 150), rng));
        let mut sum = vec![vec![0; stripe[0].len()]; model.stream_count()];
        for g in model.all_groups() {
            let (own, count) = (&stripe[model.shards_of(g)], rng.between(0, model.local_bound(g)));
            let summary = summarize(&code, g, own, &rng.sample(0..own.len(), count));
            assert_same(&summary, &model.summary(g, &stripe), g);
            sum = xor(sum, &summary);
        }
        assert!(sum.concat().iter().all(|&byte| byte == 0));
    });
}

#[test]
fn groups_encode_from_their_own_data_and_their_streams_from_each_other_group() {
    for_codes(300, (5, 10, 6), |model, rng| {
        let (code, stripe) = (model.code(), model.stripe(rng.between(1, 150), rng));
        let (len, count) = (stripe[0].len(), model.stream_count());
        // Before any parity exists, each device sends its data times each B.
        let send = |g| {
            let (k, n) = (model.data_of(g).len(), model.shards_of(g).len());
            let mut shards = stripe[model.data_of(g)].to_vec();
            shards.resize(n + count, vec![FILL; len]);
            let wanted: Vec<_> = model.fed_streams(g).map(|(stream, _)| n + stream).collect();
            let absent: Vec<_> = (k..n + count).filter(|i| !wanted.contains(i)).collect();
            let plan = Plan::for_group(&code, g, &states(n + count, &wanted, &absent), None).unwrap();
            plan.run(&mut shards).unwrap();
            shards.split_off(n)
        };
        let sent: Vec<Shards> = model.all_groups().map(send).collect();
        for g in model.all_groups().filter(|_| model.groups.len() > 1) {
            let (own, mine) = (&stripe[model.shards_of(g)], model.streams_of(g));
            let parity = Vec::from_iter(model.data_of(g).len()..own.len());
            let (mut shards, mut absent) = (without(own, &parity), vec![]);
            for j in model.all_groups().filter(|&j| j != g) {
                for (stream, bytes) in sent[j].iter().enumerate() {
                    absent.extend((!mine.contains(&stream)).then_some(shards.len()));
                    shards.push(if mine.contains(&stream) { bytes.clone() } else { vec![] });
                }
            }
            let plan = Plan::for_group(&code, g, &states(shards.len(), &parity, &absent), None).unwrap();
            plan.run(&mut shards).unwrap();
            assert_same(&shards[..own.len()], own, g);
        }
    });
}

#[test]
fn a_group_is_rebuilt_up_to_its_global_bound_and_no_further() {
    for_codes(500, (5, 10, 6), |model, rng| {
        let (code, stripe) = (model.code(), model.stripe(rng.between(1, 150), rng));
        let (g, extra) = (rng.below(model.groups.len()), rng.below(2));
        let sound = with_summaries(&model, &code, &stripe, g, rng);
        let lost = rng.sample(0..model.shards_of(g).len(), model.global_bound(g) + extra);
        let mut shards = sound.clone();
        let plan = Plan::for_group(&code, g, &faults::lose(&mut shards, &lost), None);
        if lost.len() > model.global_bound(g) {
            assert_eq!(plan.err(), Some(Error::Unrecoverable));
        } else {
            plan.unwrap().run(&mut shards).unwrap();
            assert_same(&shards, &sound, lost);
        }
    });
}

#[test]
fn a_group_plan_exists_exactly_when_its_shards_and_streams_suffice() {
    for_codes(1000, (4, 5, 4), |model, rng| {
        let (code, stripe) = (model.code(), model.stripe(7, rng));
        let g = rng.below(model.groups.len());
        let (own, mut sound) = (model.shards_of(g).len(), with_summaries(&model, &code, &stripe, g, rng));
        if rng.one_in(4) {
            sound.truncate(own);
        }
        let checks = model.group_checks(g, (sound.len() - own) / model.stream_count().max(1));
        let (wanted, absent) = (rng.between(1, 3), rng.below(4));
        let wanted = rng.sample(0..own, wanted);
        let absent = rng.sample((0..sound.len()).filter(|i| !wanted.contains(i)), absent);
        let lost = [&wanted[..], &absent].concat();
        let costs = rng.one_in(2).then(|| Vec::from_iter(sound.iter().map(|_| rng.pick(&[0, 1, 9, u32::MAX]))));
        let plan = Plan::for_group(&code, g, &states(sound.len(), &wanted, &absent), costs.as_deref());
        assert_eq!(plan.is_ok(), checks.determine(&lost, &wanted), "{g} {wanted:?} {absent:?}");
        let Ok(plan) = plan else { return };
        let unread: Vec<_> = (0..sound.len()).filter(|i| !reads(&plan).contains(i)).collect();
        for spare in reads(&plan) {
            assert!(!checks.determine(&[&unread[..], &[spare]].concat(), &wanted), "{spare} is needless");
        }
        let mut shards = without(&sound, &unread);
        plan.run(&mut shards).unwrap();
        wanted.iter().for_each(|&i| assert_eq!(shards[i], sound[i]));
    });
}

#[test]
fn a_group_is_corrected_up_to_its_global_bound() {
    for_codes(500, (5, 10, 6), |model, rng| {
        let (code, len) = (model.code(), rng.pick(&[1, 40, 150, 4200]));
        let (stripe, g) = (model.stripe(len, rng), rng.below(model.groups.len()));
        let sound = with_summaries(&model, &code, &stripe, g, rng);
        let mut shards = sound.clone();
        let columns = (0..len).rev().step_by(1 + len / 100);
        let states = faults::within_bounds(&model.group_checks(g, 1), true, &mut shards, columns, rng);
        assert_eq!(code.correct_group(g, &mut shards, Some(&states), CorrectOptions::new(), None), Ok(()));
        assert_same(&shards, &sound, states);
    });
}

#[test]
fn dozens_of_separate_summaries() {
    let (model, rng) = (Model::new(&equal(40, 30, 3, 1)), &mut Rng::new(2));
    let (code, stripe) = (model.code(), model.stripe(70, rng));
    let summaries = (1..40).flat_map(|j| summarize(&code, j, &stripe[model.shards_of(j)], &[]));
    let sound = [stripe[..33].to_vec(), summaries.collect()].concat();
    let mut shards = sound.clone();
    let states = faults::lose(&mut shards, &Vec::from_iter(0..33));
    Plan::for_group(&code, 0, &states, None).unwrap().run(&mut shards).unwrap();
    assert_same(&shards, &sound, "the whole group lost");

    let states = faults::lose(&mut shards, &[0, 32]);
    (0..70).for_each(|at| faults::spoil(&mut shards, &Vec::from_iter(1..32), 20, at, rng));
    assert_eq!(code.correct_group(0, &mut shards, Some(&states), CorrectOptions::new(), None), Ok(()));
    assert_same(&shards, &sound, "at the global bound");
}

#[test]
fn summaries_extend_the_rank_method_and_are_never_mended() {
    let (model, rng) = (Model::new(&equal(4, 8, 3, 1)), &mut Rng::new(1));
    let (code, stripe) = (model.code(), model.stripe(200, rng));
    let sound = with_summaries(&model, &code, &stripe, 2, rng);
    let (mut shards, mut report) = (sound.clone(), Report::new());
    faults::trash(&mut shards, &[0, 2, 4, 6, 9], 0..200, rng);
    code.correct_group(2, &mut shards, None, CorrectOptions::new(), Some(&mut report)).unwrap();
    assert_eq!(blamed(&report), [0, 2, 4, 6, 9]);
    assert_same(&shards, &sound, "five bad shards");

    faults::trash(&mut shards, &[11], 0..200, rng);
    let received = shards.clone();
    assert_eq!(code.correct_group(2, &mut shards, None, CorrectOptions::new(), None), Err(Error::Uncorrectable));
    assert_same(&shards, &received, "a bad summary");
}

#[test]
fn streams_cross_the_network_only_past_the_local_bound() {
    let code = Code::new(&equal(4, 8, 3, 1)).unwrap();
    for (lost, crossing) in [(1, 0), (2, 0), (3, 3), (4, 6), (5, 9), (6, 12)] {
        let states = states(11 + 3 * 4, &Vec::from_iter(0..lost), &[]);
        let plan = Plan::for_group(&code, 0, &states, None).unwrap();
        assert_eq!(reads(&plan).iter().filter(|&&i| i >= 11).count(), crossing, "{lost} lost");
    }
}
