//! Every pattern of lost shards and bad sectors that the promise covers, in small codes.

use crate::common::agree::Subject;
use crate::common::layouts::{equal, name};
use crate::common::model::FORMATS;
use crate::common::rng::Rng;
use crate::common::{faults, subsets};
use crate::tally::{Damage, Tally, Trial};
use hierec::rayon::prelude::*;
use hierec::{Format, Group};

const SECTOR: usize = 512;

/// Each set of up to `most` shards, with each way to make up to `most_bad` of them garbage and lose the others.
fn one_code(groups: &[Group], format: Format, most: usize, most_bad: usize, seed: u64) -> Tally {
    let subject = Subject::in_format(groups, format);
    let sound = subject.stripe(SECTOR, &mut Rng::new(seed));
    let sets: Vec<_> = (1..=most).flat_map(|size| subsets(&Vec::from_iter(0..sound.len()), size)).collect();
    let one_set = |(index, set): (usize, &Vec<usize>)| {
        let (rng, mut tally) = (&mut Rng::new(seed ^ (index as u64) << 32), Tally::default());
        for bad in (1..=most_bad).flat_map(|size| subsets(set, size)) {
            let mut received = sound.clone();
            faults::trash(&mut received, &bad, 0..SECTOR, rng);
            let states = faults::lose(&mut received, &Vec::from_iter(set.iter().copied().filter(|i| !bad.contains(i))));
            let (damage, format) = (Damage::Enumerated, Some(format));
            tally.judge(
                &subject,
                Trial { damage, format, sound: &sound, received: &received, states: &states, sector: SECTOR },
            );
        }
        tally
    };
    let promised = sets.par_iter().enumerate().filter(|(_, set)| subject.checks.recover_with_one_more(set));
    promised.map(one_set).reduce(Tally::default, Tally::plus)
}

pub fn soak(seed: u64) -> Tally {
    let mut tally = Tally::default();
    for (groups, most, most_bad) in [
        (equal(2, 3, 3, 1), 5, 5),
        (equal(3, 2, 2, 1), 5, 5),
        (equal(4, 2, 2, 1), 5, 5),
        (equal(3, 4, 2, 1), 5, 2),
        (equal(5, 6, 2, 1), 4, 1),
        (equal(6, 6, 2, 1), 4, 1),
    ] {
        println!("{}: up to {most} shards, with garbage in up to {most_bad}", name(&groups));
        for format in FORMATS {
            tally = tally.plus(one_code(&groups, format, most, most_bad, seed));
        }
    }
    tally
}
