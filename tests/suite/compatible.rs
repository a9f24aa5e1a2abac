//! Other libraries' codes. benches/peers/tests/foreign holds them against the libraries themselves.

use hierec::{Code, CorrectOptions, Error, Format, Plan, Verdict};

use crate::common::field::{Span, mul};
use crate::common::layouts::equal;
use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::signature::sign_all;
use crate::common::{Shards, assert_same, cases, faults, states, subsets, thinned};
use crate::support::{blamed, correct};

/// The parity rows, end to end.
fn matrix(code: &Code) -> Vec<u8> {
    let (model, data) = (Model::of(code), code.groups()[0].data as usize);
    model.generator()[data..].concat()
}

fn named(name: &str, k: usize, r: usize) -> Result<Code, Error> {
    Code::compatible(name, k as u32, r as u32)
}

/// The codes that exist at this size.
fn all_named(k: usize, r: usize) -> Vec<(&'static str, Code)> {
    Code::COMPATIBLE_NAMES.iter().filter_map(|&name| Some((name, named(name, k, r).ok()?))).collect()
}

#[test]
fn each_name_has_its_parity_rows() {
    let rows = |name, r| matrix(&named(name, 4, r).unwrap()).iter().map(|x| format!("{x:02x}")).collect::<String>();
    assert_eq!(rows("raid6", 2), "0101010101020408");
    assert_eq!(rows("ISAL-Vandermonde", 2), "0101010101020408");
    assert_eq!(rows("Backblaze", 3), "1b1c12141c1b141212141b1c");
    assert_eq!(rows("ZFEC", 3), "7740380ec7a70d6c53026f3f");
    assert_eq!(rows("jerasure", 3), "0101010101d95cac01468fc8");
    assert_eq!(named("isal", 10, 4), Code::isal(10, 4));
}

#[test]
fn bad_names_and_sizes_are_refused() {
    for name in ["", "isal ", "reed-solomon", "ISAL\0"] {
        assert_eq!(named(name, 4, 2), Err(Error::NameUnknown));
    }
    for name in Code::COMPATIBLE_NAMES {
        assert!(Error::NameUnknown.to_string().contains(name));
        assert_eq!(named(name, 0, 2), Err(Error::NoData));
        assert_eq!(named(name, 2, 0), Code::isal(2, 0));
        assert_eq!(named(name, 255, 2), Err(Error::FieldTooSmall));
        assert_eq!(Code::compatible(name, u32::MAX, 2), Err(Error::Overflow));
    }
    for (name, k, r) in [("isal-vandermonde", 10, 4), ("isal-vandermonde", 3, 3), ("raid6", 2, 3)] {
        assert_eq!(named(name, k, r), Err(Error::NotCauchy));
    }
    assert!(Error::NotCauchy.to_string().contains("hierec_matrix_new"));
    assert_eq!(Code::from_matrix(&[1; 5], 3, 2), Err(Error::MatrixSize));
    assert_eq!(Code::from_matrix(&[1, 0, 1], 3, 1), Err(Error::NotCauchy));
}

#[test]
fn every_generalized_cauchy_matrix_is_recognized_and_no_neighbour_of_one() {
    let rng = &mut Rng::new(1);
    let small: Vec<_> = (0..cases(300)).map(|_| (rng.between(1, 20), rng.between(1, 9))).collect();
    for (k, r) in thinned([(254, 2), (2, 254), (128, 128), (255, 1), (1, 255), (200, 56)]).chain(small) {
        let mut rows = Model::generalized(&equal(1, k, r, 0), rng).generator()[k..].concat();
        assert_eq!(matrix(&Code::from_matrix(&rows, k as u32, r as u32).unwrap()), rows, "{k}+{r}");
        if k.min(r) > 2 {
            rows[rng.below(k * r)] ^= rng.nonzero();
            assert_eq!(Code::from_matrix(&rows, k as u32, r as u32), Err(Error::NotCauchy), "{k}+{r}");
        }
    }
}

#[test]
fn a_matrix_of_two_rows_is_a_code_exactly_if_it_survives_any_two_losses() {
    let (rng, mut accepted) = (&mut Rng::new(2), 0);
    for _ in 0..cases(1000) {
        let rows: Vec<_> = (0..6).map(|_| rng.below(12) as u8).collect();
        let is_regular = |pair: &Vec<usize>| Span::of(2, pair.iter().map(|&x| [rows[x], rows[3 + x]])).rank() == 2;
        let survives = !rows.contains(&0) && subsets(&[0, 1, 2], 2).iter().all(is_regular);
        assert_eq!(Code::from_matrix(&rows, 3, 2).map(|code| matrix(&code)).ok(), survives.then_some(rows));
        accepted += usize::from(survives);
    }
    assert!((1..cases(1000)).contains(&accepted));
}

#[test]
fn a_named_code_is_an_ordinary_code() {
    let rng = &mut Rng::new(3);
    for (k, r) in thinned([(10, 2), (1, 1), (1, 4), (7, 1), (2, 9), (3, 2), (7, 3), (10, 4), (254, 2), (240, 16)]) {
        for (name, code) in all_named(k, r) {
            assert_eq!((code.format(), &Code::from_descriptor(code.descriptor()).unwrap()), (Format::V1, &code));
            let sound = Model::of(&code).stripe(600, rng);
            let mut shards = sound.clone();
            faults::trash(&mut shards, &Vec::from_iter(k..k + r), 0..600, rng);
            code.encode(&mut shards).unwrap();
            assert_same(&shards, &sound, (name, k, r));

            let lost = rng.sample(0..k + r, r);
            faults::trash(&mut shards, &lost, 0..600, rng);
            Plan::new(&code, &states(k + r, &lost, &[]), None).unwrap().run(&mut shards).unwrap();
            assert_same(&shards, &sound, (name, k, r));

            faults::trash(&mut shards, &lost[1..], 0..600, rng);
            let (status, report) = correct(&code, &mut shards, None, CorrectOptions::new());
            assert_eq!((status, blamed(&report).len()), (Ok(()), r - 1), "{name} {k}+{r}");
            assert_same(&shards, &sound, (name, k, r));
        }
    }
}

/// Stripes of random data, of a short file, and of data shards that are all alike or multiples of one.
fn stripes_of(code: &Code, k: usize, rng: &mut Rng) -> [Shards; 4] {
    let (random, text) = (Vec::from_iter((0..k).map(|_| rng.bytes(512))), rng.bytes(512));
    let short = (0..k).map(|x| if x == 0 { [&text[..20], &[0; 492]].concat() } else { vec![0; 512] });
    let multiples = (0..k).map(|x| text.iter().map(|&byte| mul(byte, x as u8 + 1)).collect());
    [random, short.collect(), vec![text.clone(); k], multiples.collect()].map(|mut shards: Shards| {
        shards.resize(code.shard_count(), vec![0; 512]);
        code.encode(&mut shards).unwrap();
        shards
    })
}

/// Opens `stripe` with each of `codes` that it does not fit, and gives the names under which `options` let it pass.
fn wrong_names_that_pass<'a>(
    codes: &[(&'a str, Code)],
    stripe: &Shards,
    options: fn() -> CorrectOptions<'static>,
) -> Vec<&'a str> {
    let passes = |code: &Code| {
        let mut shards = stripe.clone();
        let status = code.correct(&mut shards, None, options(), None);
        if status.is_err() {
            assert!(status == Err(Error::Uncorrectable) && shards == *stripe);
            assert_eq!(code.locate(&sign_all(stripe), None, options()), Ok(Verdict::CannotTell));
        }
        status.is_ok()
    };
    let wrong = codes.iter().filter(|(_, code)| code.verify(stripe, None).is_err());
    wrong.filter(|(_, code)| passes(code)).map(|&(name, _)| name).collect()
}

/// The settings are those that docs/foreign.md recommends until a name is confirmed.
#[test]
fn a_stripe_under_a_wrong_name_is_refused_and_not_written() {
    let (rng, unconfirmed) = (&mut Rng::new(4), || CorrectOptions::new().max_errors(0).min_spare_checks(1));
    for (k, r) in thinned((1..=20).flat_map(|k| (1..=8).map(move |r| (k, r)))) {
        let codes = all_named(k, r);
        for stripe in codes.iter().flat_map(|(_, code)| stripes_of(code, k, rng)) {
            assert_eq!(wrong_names_that_pass(&codes, &stripe, unconfirmed), [""; 0], "{k}+{r}");
        }
    }
}

#[test]
fn one_spare_check_refuses_a_full_stripe_but_for_the_pair_that_the_docs_name() {
    let (rng, one_spare) = (&mut Rng::new(5), || CorrectOptions::new().min_spare_checks(1));
    for (k, r) in thinned((3..=33usize).flat_map(|k| (1..=8.min(2 * k)).map(move |r| (k, r)))) {
        let codes = all_named(k, r);
        for (writer, code) in &codes {
            let [full, ..] = stripes_of(code, k, rng);
            let differ_in_one_shard = (k + 1).is_power_of_two() && (3..=k + 1).contains(&r);
            let expected = match *writer {
                "backblaze" if differ_in_one_shard => vec!["jerasure"],
                "jerasure" if differ_in_one_shard => vec!["backblaze"],
                _ => vec![],
            };
            assert_eq!(wrong_names_that_pass(&codes, &full, one_spare), expected, "{writer} {k}+{r}");
        }
    }
}

#[test]
fn other_wrong_names_that_the_docs_show_pass_for_one_bad_shard() {
    for (writer, guess, k, r, kind, outcome) in
        [("raid6", "jerasure", 6, 2, 0, (vec![7], 0)), ("backblaze", "isal", 8, 4, 1, (vec![0], 2))]
    {
        let shards = &mut stripes_of(&named(writer, k, r).unwrap(), k, &mut Rng::new(6))[kind];
        let (status, report) = correct(&named(guess, k, r).unwrap(), shards, None, CorrectOptions::new());
        assert_eq!((status, (blamed(&report), report.spare_checks())), (Ok(()), outcome));
    }
}
