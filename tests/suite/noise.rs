//! Random byte errors in sectors of real sizes, at the densities on both sides of each change of method.

use crate::common::agree::{Call, Subject};
use crate::common::brute_force::Rules;
use crate::common::layouts::{equal, layout};
use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::{assert_same, cases, faults, thinned};
use crate::support::{blamed, correct, encoded};
use hierec::{CorrectOptions, State};

#[test]
fn noise_of_any_density_agrees_with_brute_force() {
    let rng = &mut Rng::new(1);
    for groups in [equal(1, 3, 4, 0), equal(2, 2, 3, 1), equal(3, 2, 2, 1), layout(&[(2, 4, 2), (1, 1, 0), (2, 2, 1)])]
    {
        for _ in 0..cases(12) {
            let model = Model::random(&groups, rng);
            let call = Call::random(&model, rng);
            let (subject, len) = (Subject::new(model, call), rng.pick(&[4096, 2049, 4500]));
            let (mut shards, start, odds) =
                (subject.stripe(len, rng), rng.pick(&[0, 70, 1900]), rng.pick(&[1, 4, 6, 12, 200]));
            let columns = Vec::from_iter((start..len).filter(|_| rng.one_in(odds)));
            let mut states = faults::within_bounds(&subject.checks, true, &mut shards, columns, rng);
            let trusted = rng.below(4 * states.len());
            states
                .get_mut(trusted)
                .filter(|state| **state == State::Present)
                .into_iter()
                .for_each(|state| *state = State::Trusted);
            subject.agrees(&shards, &states, Rules { sector: rng.pick(&[4096, 8192]), ..Rules::DEFAULT });
        }
    }
}

#[test]
fn noise_in_wide_groups_and_in_many_is_mended() {
    let rng = &mut Rng::new(2);
    let wide = [
        equal(1, 12, 7, 0),
        equal(1, 128, 128, 0),
        equal(1, 3, 253, 0),
        equal(3, 20, 12, 3),
        equal(30, 4, 3, 1),
        equal(8, 4, 8, 0),
    ];
    for (groups, step) in thinned(wide.iter().flat_map(|groups| [1, 7, 300].map(|step| (groups, step)))) {
        let subject = Subject::new(Model::random(groups, rng), Call::Whole);
        let sound = subject.stripe(2200, rng);
        let mut shards = sound.clone();
        let states = faults::within_bounds(&subject.checks, true, &mut shards, (0..2200).step_by(step), rng);
        subject.restores(&sound, &shards, &states, Rules::DEFAULT);
    }
}

/// Each bad shard is wrong in a burst of its own, so the rank grows slowly, over many rounds of elimination.
#[test]
fn bad_shards_past_the_bounds_are_found_in_bursts() {
    let rng = &mut Rng::new(3);
    for (groups, bad) in [
        (equal(1, 60, 50, 0), Vec::from_iter(5..54)),
        (equal(12, 6, 5, 1), Vec::from_iter((0..132).filter(|i| i % 11 < 4 || *i < 9))),
    ] {
        let (code, sound) = encoded(&groups, 4096);
        let mut shards = sound.clone();
        for (burst, &shard) in bad.iter().enumerate() {
            faults::trash(&mut shards, &[shard], 70 * burst..70 * burst + 60, rng);
        }
        faults::trash(&mut shards, &bad, 4090..4096, rng);
        let (status, report) = correct(&code, &mut shards, None, CorrectOptions::new());
        assert_eq!((status, blamed(&report)), (Ok(()), bad));
        assert_same(&shards, &sound, &groups);
    }
}

/// With more checks than shards, a wrong summary fits no errors in the group at all.
#[test]
fn a_wrong_summary_is_not_explained_by_some_of_its_checks() {
    let (subject, rng) =
        (Subject::new(Model::new(&layout(&[(1, 2, 1), (4, 4, 3)])), Call::Summarized(0)), &mut Rng::new(4));
    let mut refused = 0;
    for (stream, wrong_shards) in (3..7).flat_map(|stream| [0, 1].map(|count| (stream, count))) {
        let mut received = subject.stripe(3, rng);
        received[stream][1] ^= 0x35;
        faults::spoil(&mut received, &[0, 1, 2], wrong_shards, 1, rng);
        refused += subject.agrees(&received, &[State::Present; 7], Rules::DEFAULT).unwrap().failed.len();
    }
    // Only the group's own stream can pass for errors, in its parity.
    assert!(refused >= 6, "{refused}");
}
