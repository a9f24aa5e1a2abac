//! Signatures, and the suspects that they name.

use hierec::{BorrowedReport, Code, CorrectOptions, Error, Format, State, Verdict};

use crate::common::layouts::{equal, usual};
use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::signature::{Damage, remainder, sign_all};
use crate::common::{cases, faults, states, thinned};
use crate::support::for_codes;

fn locate(code: &Code, shards: &[Vec<u8>], states: Option<&[State]>) -> Verdict {
    code.locate(&sign_all(shards), states, CorrectOptions::new()).unwrap()
}

#[test]
fn the_format_is_that_of_the_docs() {
    let lengths = [0, 1, 256, 257, 1000, 4096, 100_003];
    let shards = lengths.map(|len| (0..len).map(|i: u64| (i * i + 7 * i + i / 251 + 1) as u8).collect());
    let sums: Vec<_> = sign_all(&shards).iter().map(|signature| crc32fast::hash(signature)).collect();
    assert_eq!(sums, [0x0d968558, 0x7a91b5ce, 0x87182a78, 0xeedba0ec, 0x89442aa9, 0x298aa9f6, 0x8ec303fd]);
}

#[test]
fn any_length_and_alignment_gives_the_remainder() {
    let bytes = Rng::new(1).bytes(40_000);
    let long = (0..64).flat_map(|start| [4096, 4097 + 64, 16_384, 33_333].map(|len| (start, len)));
    for (start, len) in thinned((0..700).map(|len| (len % 64, len)).chain(long)) {
        let (piece, mut signature) = (&bytes[start..][..len], [0; 256]);
        hierec::sign(&mut signature, piece).unwrap();
        assert_eq!(signature, remainder(piece), "{len} bytes from {start}");
    }
}

#[test]
fn pieces_give_the_signature_of_the_whole() {
    let rng = &mut Rng::new(2);
    let bytes = rng.bytes(50_000);
    let whole = remainder(&bytes);
    for _ in 0..cases(50) {
        let (mut rest, mut signature, longest) = (&bytes[..], [0; 256], rng.pick(&[3, 70, 600, 30_000]));
        while !rest.is_empty() {
            let len = rng.below(longest).min(rest.len());
            hierec::sign(&mut signature, rest.split_off(..len).unwrap()).unwrap();
        }
        assert_eq!(signature, whole);
    }
}

#[test]
fn a_stripes_signatures_are_a_stripe() {
    for_codes(40, (4, 9, 5), |model, rng| {
        let (code, shards) = (model.code(), model.stripe(rng.below(3000), rng));
        assert_eq!(code.verify(&sign_all(&shards), None), Ok(()));
        assert_eq!(locate(&code, &shards, None), Verdict::Clean);
    });
}

#[test]
fn any_damage_to_as_many_shards_as_a_group_corrects_alone_is_named() {
    let rng = &mut Rng::new(3);
    for groups in [equal(1, 4, 2, 0), equal(1, 10, 4, 0), equal(1, 5, 7, 0), equal(2, 6, 3, 1), equal(7, 3, 5, 1)] {
        let model = Model::in_format(&groups, Format::V2);
        let (code, sound) = (model.code(), model.stripe(1500, rng));
        for damage in Damage::ALL.into_iter().cycle().take(6 * cases(10)) {
            let (mut shards, count) = (sound.clone(), rng.between(1, model.local_bound(0) / 2));
            let bad = damage.inflict(&code, &mut shards, count, rng);
            assert_eq!(locate(&code, &shards, None), Verdict::Suspects(bad), "{damage:?} in {groups:?}");
        }
    }
}

#[test]
fn garbage_is_named_beside_lost_shards_while_one_more_could_be_rebuilt() {
    let rng = &mut Rng::new(4);
    for groups in usual() {
        let model = Model::in_format(&groups, Format::V2);
        let (code, checks, sound) = (model.code(), model.checks(), model.stripe(1500, rng));
        for _ in 0..cases(30) {
            let ((lost, mut bad), mut shards) = (faults::findable_garbage(&checks, rng), sound.clone());
            faults::trash(&mut shards, &bad, 100..900, rng);
            let states = faults::lose(&mut shards, &lost);
            bad.sort();
            let named = Verdict::Suspects(bad.iter().map(|&shard| shard as u32).collect());
            assert_eq!(locate(&code, &shards, Some(&states)), if bad.is_empty() { Verdict::Clean } else { named });
        }
    }
}

#[test]
fn it_cannot_tell_without_checks_or_with_too_much_damage() {
    let (model, rng) = (Model::new(&equal(1, 10, 4, 0)), &mut Rng::new(5));
    let (code, sound) = (model.code(), model.stripe(4096, rng));
    assert_eq!(locate(&code, &sound, Some(&states(14, &[0, 1], &[2]))), Verdict::Clean);
    assert_eq!(locate(&code, &sound, Some(&states(14, &[0, 1], &[2, 3]))), Verdict::CannotTell);
    assert_eq!(locate(&code, &sound, Some(&states(14, &[0, 1, 2, 3, 4], &[]))), Verdict::CannotTell);

    let mut shards = sound.clone();
    faults::trash(&mut shards, &[1, 5, 9, 13], 0..4096, rng);
    assert_eq!(locate(&code, &shards, None), Verdict::CannotTell);

    // Each bit lies in a lane of its own, so all are found. But five shards cannot be rebuilt.
    let mut shards = sound;
    (0..4).for_each(|shard| shards[shard][shard] ^= 1);
    assert_eq!(locate(&code, &shards, None), Verdict::Suspects(vec![0, 1, 2, 3]));
    shards[4][4] ^= 1;
    assert_eq!(locate(&code, &shards, None), Verdict::CannotTell);
}

#[test]
fn the_guards_of_a_correction_apply() {
    let (code, mut signatures) = (Code::isal(4, 2).unwrap(), [[0; 256]; 6]);
    signatures[2][9] = 1;
    let (mut trusting, options) = ([State::Present; 6], CorrectOptions::new);
    trusting[2] = State::Trusted;
    assert_eq!(code.locate(&signatures, None, options()), Ok(Verdict::Suspects(vec![2])));
    assert_eq!(code.locate(&signatures, Some(&trusting), options()), Ok(Verdict::CannotTell));
    assert_eq!(code.locate(&signatures, None, options().min_spare_checks(1)), Ok(Verdict::CannotTell));
    assert_eq!(code.locate(&signatures, None, options().max_errors(0)), Ok(Verdict::CannotTell));

    assert_eq!(code.locate(&signatures[..5], None, options()), Err(Error::ShardCount));
    assert_eq!(code.locate(&signatures, Some(&trusting[..5]), options()), Err(Error::ShardCount));
    let [a, b, c] = &mut [0; 3];
    assert_eq!(code.locate(&signatures, None, options().report(BorrowedReport::new(a, b, c))), Err(Error::Option));
}
