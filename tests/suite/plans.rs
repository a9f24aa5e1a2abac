//! Plans: what they read, and running them.

use crate::common::field::Span;
use crate::common::layouts::{degenerate, equal};
use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::{Shards, assert_same, cases, faults, states, subsets, thinned, with_state, without};
use crate::support::{correct, encoded, for_codes};
use hierec::{Code, CorrectOptions, Error, Plan, State};

pub fn reads(plan: &Plan) -> Vec<usize> {
    plan.reads().iter().map(|&i| i as usize).collect()
}

/// Judges plans by the generator: a shard is determined when its row lies in the span of others.
struct Judge {
    model: Model,
    code: Code,
    generator: Shards,
    stripe: Shards,
}

impl Judge {
    fn new(model: Model) -> Self {
        let stripe = model.stripe(9, &mut Rng::new(1));
        Self { code: model.code(), generator: model.generator(), stripe, model }
    }

    fn suffice(&self, known: impl IntoIterator<Item = usize>, wanted: &[usize]) -> bool {
        let span = Span::of(self.generator[0].len(), known.into_iter().map(|i| &self.generator[i]));
        wanted.iter().all(|&i| span.contains(&self.generator[i]))
    }

    /// Asserts that a plan exists exactly when it can, spares no read, and needs no other shard.
    fn plan(&self, states: &[State], costs: Option<&[u32]>) -> Option<Vec<usize>> {
        let (present, wanted) = (with_state(states, State::Present), with_state(states, State::Rebuild));
        let (plan, case) = (Plan::new(&self.code, states, costs), (&self.model, states, costs));
        if !self.suffice(present.clone(), &wanted) {
            assert_eq!(plan.err(), Some(Error::Unrecoverable), "{case:?}");
            return None;
        }
        let plan = plan.unwrap_or_else(|error| panic!("{error:?}: {case:?}"));
        let reads = reads(&plan);
        assert!(reads.is_sorted_by(|a, b| a < b) && reads.iter().all(|i| present.contains(i)), "{case:?}");
        for spare in &reads {
            let rest = reads.iter().copied().filter(|i| i != spare);
            assert!(!self.suffice(rest, &wanted), "{spare} of {reads:?} is needless: {case:?}");
        }
        let mut expected = vec![vec![]; states.len()];
        reads.iter().chain(&wanted).for_each(|&i| expected[i] = self.stripe[i].clone());
        let mut shards = without(&expected, &wanted);
        plan.run(&mut shards).unwrap();
        assert_same(&shards, &expected, case);

        let within = |g, shards: &[usize]| -> Vec<usize> {
            shards.iter().copied().filter(|i| self.model.shards_of(g).contains(i)).collect()
        };
        let local = |g| self.suffice(within(g, &present), &within(g, &wanted));
        if costs.is_none() && self.model.all_groups().all(local) {
            let strays = |g| within(g, &wanted).is_empty() && !within(g, &reads).is_empty();
            assert!(!self.model.all_groups().any(strays), "{reads:?} leaves the group: {case:?}");
        }
        Some(reads)
    }
}

#[test]
fn one_lost_shard_takes_data_plus_coupling_reads_from_its_group() {
    for (groups, count) in [(equal(2, 6, 2, 1), 7), (equal(4, 8, 3, 1), 9), (equal(1, 10, 4, 0), 10)] {
        let judge = Judge::new(Model::new(&groups));
        for lost in 0..judge.stripe.len() {
            let reads = judge.plan(&states(judge.stripe.len(), &[lost], &[]), None).unwrap();
            assert_eq!(reads.len(), count, "{lost} of {groups:?}");
        }
    }
}

#[test]
fn nothing_wanted_reads_nothing() {
    let judge = Judge::new(Model::new(&equal(2, 6, 2, 1)));
    assert_eq!(judge.plan(&states(16, &[], &[]), None), Some(vec![]));
    assert_eq!(judge.plan(&[State::Absent; 16], None), Some(vec![]));
}

#[test]
fn every_loss_in_degenerate_layouts() {
    let rng = &mut Rng::new(2);
    for groups in degenerate().into_iter().chain([equal(2, 3, 2, 1)]) {
        let judge = Judge::new(Model::new(&groups));
        let all = Vec::from_iter(0..judge.stripe.len());
        for lost in thinned((1..=all.len()).flat_map(|size| subsets(&all, size))) {
            judge.plan(&states(all.len(), &lost, &[]), None);
            let absent = rng.sample(lost.iter().copied(), lost.len() - 1);
            judge.plan(&states(all.len(), &lost, &absent), None);
        }
    }
}

#[test]
fn random_losses_and_costs() {
    for_codes(800, (5, 6, 5), |model, rng| {
        let judge = Judge::new(model);
        let count = judge.stripe.len();
        for _ in 0..3 {
            let size = rng.between(1, judge.model.parity().len());
            let lost = rng.sample(0..count, size);
            let states = states(count, &lost, &lost[..rng.below(size)]);
            let costs: Vec<u32> = (0..count).map(|_| rng.pick(&[0, 1, 1, 1, 5, 1000, u32::MAX])).collect();
            judge.plan(&states, None);
            judge.plan(&states, Some(&costs));
        }
    });
}

#[test]
fn costs_steer_away_from_a_slow_shard() {
    // At (6,2,1) a local repair needs every other shard of the group, so the plan must leave it.
    for groups in [equal(1, 10, 4, 0), equal(2, 6, 3, 1), equal(2, 6, 2, 1)] {
        let judge = Judge::new(Model::new(&groups));
        let count = judge.stripe.len();
        for pair in thinned(subsets(&Vec::from_iter(judge.model.shards_of(0)), 2)) {
            for (lost, slow) in [(pair[0], pair[1]), (pair[1], pair[0])] {
                let mut costs = vec![1; count];
                costs[slow] = 1000;
                let reads = judge.plan(&states(count, &[lost], &[]), Some(&costs)).unwrap();
                assert!(!reads.contains(&slow), "{reads:?} for {lost} of {groups:?}");
            }
        }
    }
}

#[test]
fn equal_costs_keep_a_repair_local() {
    let judge = Judge::new(Model::new(&equal(2, 6, 2, 1)));
    for cost in [0, 1, u32::MAX] {
        let reads = judge.plan(&states(16, &[8], &[]), Some(&[cost; 16]));
        assert_eq!(reads, Some(Vec::from_iter(9..16)));
    }
}

#[test]
fn a_plain_code_reads_its_cheapest_shards() {
    let (judge, rng) = (Judge::new(Model::new(&equal(1, 5, 6, 0))), &mut Rng::new(3));
    for _ in 0..cases(100) {
        let (costs, lost) = (rng.sample(1..=11, 11), rng.below(11));
        let mut cheapest: Vec<usize> = (0..11).filter(|&i| i != lost).collect();
        cheapest.sort_by_key(|&i| costs[i]);
        cheapest[..5].sort();
        assert_eq!(judge.plan(&states(11, &[lost], &[]), Some(&costs)).unwrap(), cheapest[..5]);
    }
}

#[test]
fn a_plan_outlives_its_code_and_serves_any_stripe() {
    let (groups, lost) = (equal(2, 6, 2, 1), [0, 1, 8, 9]);
    let plan = Plan::new(&Code::new(&groups).unwrap(), &states(16, &lost, &[]), None).unwrap();
    for len in [0, 1, 4096, 77] {
        let (_, stripe) = encoded(&groups, len);
        let mut shards = without(&stripe, &lost);
        plan.run(&mut shards).unwrap();
        assert_same(&shards, &stripe, len);
    }
}

#[test]
fn many_threads_share_one_code_and_one_plan() {
    let model = Model::new(&equal(2, 6, 3, 1));
    let (code, checks, lost) = (model.code(), model.checks(), [1, 2, 3, 12]);
    let plan = Plan::new(&code, &states(18, &lost, &[]), None).unwrap();
    let (start, rounds) = (std::sync::Barrier::new(16), cases(100));
    let work = |seed| {
        let rng = &mut Rng::new(seed);
        let stripe = model.stripe(1500, rng);
        start.wait();
        for _ in 0..rounds {
            let mut shards = without(&stripe, &model.parity());
            code.encode(&mut shards).unwrap();
            faults::lose(&mut shards, &lost);
            plan.run(&mut shards).unwrap();
            let states = faults::lose(&mut shards, &faults::determined_losses(&checks, rng));
            code.reconstruct(&mut shards, &states).unwrap();
            assert_same(&shards, &stripe, seed);
            faults::trash(&mut shards, &rng.sample(0..18, 3), 0..1500, rng);
            correct(&code, &mut shards, None, CorrectOptions::new()).0.unwrap();
            assert_same(&shards, &stripe, seed);
        }
    };
    std::thread::scope(|scope| (0..16).for_each(|seed| drop(scope.spawn(move || work(seed)))));
}
