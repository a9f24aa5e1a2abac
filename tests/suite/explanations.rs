//! Sectors that two promises claim: they are refused, unless the caller rules one explanation out.

use crate::common::agree::Subject;
use crate::common::brute_force::Rules;
use crate::common::layouts::{equal, layout};
use crate::common::model::FORMATS;
use crate::common::rng::Rng;
use crate::common::{Shards, assert_same, cases, codewords, faults};
use crate::support::{blamed, correct, pool};
use hierec::{BatchOptions, CorrectOptions, Error, Format, Group, Report, State, Stripe};

/// A sound stripe, and the same with shards lost and others full of garbage, within the bad-sector promise.
fn garbled(subject: &Subject, lost: &[usize], bad: &[usize], len: usize) -> (Shards, Shards, Vec<State>) {
    assert!(subject.checks.recover_with_one_more(&[lost, bad].concat()));
    let rng = &mut Rng::new(11);
    let sound = subject.stripe(len, rng);
    let mut received = sound.clone();
    (0..len).for_each(|at| faults::spoil(&mut received, bad, bad.len(), at, rng));
    let states = faults::lose(&mut received, lost);
    (sound, received, states)
}

/// In format 1, shards 16, 23, 32 and 39 carry a codeword, so garbage in 39 is also errors in 16 and 23.
#[test]
fn garbage_on_a_light_codeword_is_refused_in_format_1_and_mended_in_format_2() {
    for (format, len) in FORMATS.into_iter().flat_map(|format| [17, 512, 4096].map(|len| (format, len))) {
        let subject = Subject::in_format(&equal(6, 6, 2, 1), format);
        let (sound, received, states) = garbled(&subject, &[17, 18, 32], &[39], len);
        let (status, expected) =
            if format == Format::V1 { (Err(Error::Uncorrectable), &received) } else { (Ok(()), &sound) };
        let mut shards = received.clone();
        assert_eq!(correct(&subject.code, &mut shards, Some(&states), CorrectOptions::new()).0, status);
        assert_same(&shards, expected, format);

        let (mut shards, pool) = (received.clone(), pool(2));
        let stripes = &mut [Stripe::new(&mut shards).with_states(&states)];
        assert_eq!(subject.code.correct_batch(stripes, CorrectOptions::new(), BatchOptions::new().pool(&pool)), status);
        assert_same(&shards, expected, format);
    }
}

#[test]
fn an_explanation_that_the_caller_rules_out_does_not_count() {
    let subject = Subject::whole(&equal(6, 6, 2, 1));
    let (_, received, states) = garbled(&subject, &[17, 18, 32], &[39], 100);
    let blames = |options: CorrectOptions, trusted: Option<usize>| {
        let mut states = states.clone();
        trusted.into_iter().for_each(|i| states[i] = State::Trusted);
        let (status, report) = correct(&subject.code, &mut received.clone(), Some(&states), options);
        status.map(|()| blamed(&report))
    };
    assert_eq!(blames(CorrectOptions::new(), None), Err(Error::Uncorrectable));
    assert_eq!(blames(CorrectOptions::new().locate_only(true), None), Err(Error::Uncorrectable));
    assert_eq!(blames(CorrectOptions::new().max_errors(1), None), Ok(vec![39]));
    assert_eq!(blames(CorrectOptions::new(), Some(23)), Ok(vec![39]));
    assert_eq!(blames(CorrectOptions::new().rank_method(false), None), Ok(vec![16, 23]));
    assert_eq!(blames(CorrectOptions::new(), Some(39)), Ok(vec![16, 23]));
}

/// Garbage in shards 11 and 22 with shard 12 lost is, in every column, also three errors in the third group.
#[test]
fn garbage_that_is_also_damage_within_the_bounds_is_refused() {
    let subject = Subject::whole(&layout(&[(5, 3, 2), (8, 1, 0), (8, 1, 0), (3, 4, 3)]));
    let (sound, received, states) = garbled(&subject, &[12], &[11, 22], 40);
    assert_eq!(subject.restores(&sound, &received, &states, Rules::DEFAULT), 1);
    assert_eq!(subject.restores(&sound, &received, &states, Rules { cap: Some(2), ..Rules::DEFAULT }), 0);
}

#[test]
fn damage_along_the_lightest_codewords_is_mended_or_refused() {
    let (rng, mut refused) = (&mut Rng::new(14), [0; 2]);
    for groups in [equal(3, 2, 2, 1), equal(5, 6, 2, 1), equal(4, 8, 3, 1), equal(2, 3, 3, 2)] {
        for (format, refused) in FORMATS.into_iter().zip(&mut refused) {
            let subject = Subject::in_format(&groups, format);
            let (sound, words) = (subject.stripe(512, rng), codewords::lightest(&subject.checks, 40, rng));
            for word in words.iter().cycle().take(cases(250)) {
                let (mut shards, (lost, errors)) =
                    (sound.clone(), codewords::part_within_bounds(&subject.checks, word, rng));
                codewords::add_multiples(&mut shards, &errors, 0..rng.pick(&[2, 17, 512]), rng);
                let states = faults::lose(&mut shards, &lost);
                *refused += subject.restores(&sound, &shards, &states, Rules::DEFAULT);

                let (mut shards, (lost, bad)) =
                    (sound.clone(), codewords::findable_garbage(&subject.checks, word, rng));
                faults::trash(&mut shards, &bad, 0..512, rng);
                let states = faults::lose(&mut shards, &lost);
                *refused += subject.restores(&sound, &shards, &states, Rules::DEFAULT);
            }
        }
    }
    assert!(refused[0] > 0, "the damage never came near a second explanation");
}

/// With a shard lost, some single errors in these codes are also errors in another group. One damaged column has rank 1 either way.
#[test]
fn the_rank_of_one_column_does_not_settle_its_ambiguity() {
    let mut ambiguous = 0;
    for last in [(1, 1, 0), (2, 1, 0), (8, 1, 0)] {
        let groups = [(6, 2, 1), (10, 4, 3), last].map(|(k, r, delta)| Group::new(k, r, delta));
        let subject = Subject::whole(&groups);
        let sound = subject.stripe(9, &mut Rng::new(12));
        for (lost, bad) in (0..sound.len()).flat_map(|lost| (0..sound.len()).map(move |bad| (lost, bad))) {
            let mut received = sound.clone();
            received[bad][4] ^= 0x21;
            let states = faults::lose(&mut received, &[lost]);
            if faults::is_ambiguous(&subject.model, &received, &[lost], 4..5) {
                let status = subject.correct(&mut received, &states, CorrectOptions::new(), &mut Report::new());
                assert_eq!(status, Err(Error::Uncorrectable), "{groups:?}, {lost} lost, {bad} bad");
                ambiguous += 1;
            }
        }
    }
    assert!(ambiguous > 0);
}

/// All five columns are within the bounds, two of them ambiguous. By chance they also span the check columns of shards 1,
/// 5, 6 and 22, which would mend column 0 wrongly.
#[test]
fn a_sector_that_only_ambiguity_keeps_from_the_columns_is_refused() {
    let subject = Subject::whole(&[Group::new(6, 2, 1), Group::new(10, 4, 3), Group::new(1, 1, 0)]);
    let mut received = subject.stripe(5, &mut Rng::new(13));
    for (shard, at, error) in [(2, 0, 2), (4, 0, 243), (1, 1, 61), (5, 1, 135), (22, 2, 92), (6, 3, 112), (22, 4, 143)]
    {
        received[shard][at] ^= error;
    }
    let states = faults::lose(&mut received, &[23]);
    let status = subject.correct(&mut received, &states, CorrectOptions::new(), &mut Report::new());
    assert_eq!(status, Err(Error::Uncorrectable));
}
