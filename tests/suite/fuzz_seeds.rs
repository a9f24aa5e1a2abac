//! Short, seeded runs of the fuzz targets.

use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::{cases, fuzzing, layouts};

#[test]
fn descriptor() {
    let (rng, mut opened) = (&mut Rng::new(1), [0; 3]);
    for _ in 0..cases(4000) {
        let mut bytes = Model::random(&layouts::random(3, 6, 4, rng), rng).code().to_descriptor();
        for _ in 0..rng.below(3) {
            let (at, value) = (rng.below(bytes.len()), rng.pick(&[0, 1, 2, 3, 9, 128, 255]));
            match rng.below(6) {
                0 => bytes.insert(at, value),
                1 => bytes.truncate(at + 1),
                _ => bytes[at] = value,
            }
        }
        opened[fuzzing::descriptor(&bytes)] += 1;
    }
    assert!(opened.iter().all(|&count| count > 0), "{opened:?}");
}

#[test]
fn layout() {
    let rng = &mut Rng::new(2);
    let made: Vec<_> = (0..cases(1500)).map(|i| fuzzing::layout(&rng.bytes(i % 64))).collect();
    assert!((0..3).all(|count| made.contains(&count)));
}

#[test]
fn decode() {
    let rng = &mut Rng::new(3);
    let verdicts: Vec<_> = (0..cases(12_000)).filter_map(|_| fuzzing::decode(&rng.bytes(96))).collect();
    assert!(verdicts.iter().any(|verdict| verdict.sectors_by_rank > 0));
    assert!(verdicts.iter().any(|verdict| verdict.heavy.contains(&true)));
    assert!(verdicts.iter().any(|verdict| !verdict.failed.is_empty()));
}
