//! `HIEREC_PROFILE`. The test changes the environment, so it has a process to itself.

mod common;

use common::layouts::{equal, layout, name};
use common::model::Model;
use common::rng::Rng;
use common::{Shards, assert_same, states, thinned, without};
use hierec::{BatchOptions, Code, CorrectOptions, Error, Format, Matrix, Stores, Stripe};

const PROFILES: [&str; 6] = ["default", "zen1", "zen2", "zen3", "zen4", "icelake"];

fn choose(profile: &str) {
    // SAFETY: this is the only test of the process, so no other thread uses the environment.
    unsafe { std::env::set_var("HIEREC_PROFILE", profile) };
}

/// The stripe, with each shard repeated up to `len` bytes.
fn lengthen(stripe: &Shards, len: usize) -> Shards {
    stripe.iter().map(|shard| shard.repeat(len.div_ceil(shard.len()))[..len].to_vec()).collect()
}

/// Encodes, verifies, rebuilds and corrects the stripe, alone and in batches.
fn exercise(code: &Code, model: &Model, stripe: &Shards, case: &str) {
    let (parity, len) = (model.parity(), stripe[0].len());
    let mut shards = without(stripe, &parity);
    code.encode(&mut shards).unwrap();
    assert_same(&shards, stripe, case);
    assert_eq!(code.verify(&shards, None), Ok(()), "{case}");
    shards[1][len - 1] ^= 1;
    assert_eq!(code.verify(&shards, None), Err(Error::Corrupt), "{case}");
    code.correct(&mut shards, None, CorrectOptions::new(), None).unwrap();
    assert_same(&shards, stripe, case);

    let lost = Vec::from_iter(0..model.global_bound(0));
    let mut shards = without(stripe, &lost);
    code.reconstruct(&mut shards, &states(stripe.len(), &lost, &[])).unwrap();
    assert_same(&shards, stripe, case);

    for stores in [Stores::Auto, Stores::Cached, Stores::Streaming].into_iter().filter(|_| len < 100_000) {
        // The total length makes the batch a part of a cold one.
        let options = BatchOptions::new().stores(stores).total_len(1 << 30);
        let mut disks = vec![without(stripe, &parity); 3];
        let mut stripes = Vec::from_iter(disks.iter_mut().map(|shards| Stripe::new(shards)));
        code.encode_batch(&mut stripes, options).unwrap();
        assert_eq!(code.verify_batch(&mut stripes, options), Ok(()), "{case}");
        disks.iter().for_each(|shards| assert_same(shards, stripe, (case, stores)));
    }
}

#[test]
fn the_variable_picks_a_profile_and_all_give_the_same_bytes() {
    choose("");
    let early = Code::isal(4, 2).unwrap();
    let own = early.profile_name();
    assert!(PROFILES.contains(&own));

    for unknown in ["zen", "ZEN3", "zen3 ", "avx2", "0"] {
        choose(unknown);
        assert_eq!(Code::isal(4, 2).err(), Some(Error::ProfileUnknown), "{unknown}");
        assert_eq!(Matrix::new(&[1], 1, 1).err(), Some(Error::ProfileUnknown), "{unknown}");
    }
    assert!(PROFILES.iter().all(|profile| Error::ProfileUnknown.to_string().contains(profile)));

    // A fixed product; rounds; linked groups of both kinds; and groups that scatter, with rounds of their own.
    let layouts =
        [equal(1, 4, 2, 0), equal(1, 28, 4, 0), equal(2, 6, 3, 1), equal(4, 8, 3, 1), layout(&[(20, 4, 2), (3, 3, 1)])];
    for groups in layouts {
        let model = Model::in_format(&groups, Format::V2);
        let short = model.stripe(1031, &mut Rng::new(1));
        // The lengths lie on both sides of each threshold. The last makes a call of over 8 MiB.
        for len in thinned([16_384, 512, 1024, 1025, 16_385, 65_537, (8 << 20) / short.len() + 1]) {
            let stripe = lengthen(&short, len);
            for profile in PROFILES {
                choose(profile);
                let code = model.code();
                assert_eq!(code.profile_name(), profile);
                exercise(&code, &model, &stripe, &format!("{}, {len} bytes, {profile}", name(&groups)));
            }
        }
    }
    assert_eq!(early.profile_name(), own);
}
