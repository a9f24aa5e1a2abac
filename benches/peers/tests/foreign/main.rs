//! What docs/foreign.md promises, beside the libraries themselves: they encode, and hierec corrects; hierec encodes, and
//! they rebuild.

mod isal;
mod jerasure;
mod zfec;

use hierec::{Code, CorrectOptions, Error, SIGNATURE_LEN, Verdict};
use hierec_peers::random::Random;
use reed_solomon_erasure::galois_8::ReedSolomon;

type Shards = Vec<Vec<u8>>;

/// Jerasure takes whole words, and `pq_gen` multiples of 32 bytes.
const LEN: usize = 1056;
const SHAPES: [(usize, usize); 15] = [
    (1, 1),
    (1, 2),
    (1, 5),
    (2, 2),
    (2, 7),
    (5, 1),
    (4, 2),
    (7, 3),
    (10, 4),
    (255, 1),
    (254, 2),
    (200, 56),
    (128, 128),
    (2, 254),
    (1, 255),
];

/// Another library, at k data shards.
trait Library {
    /// Writes the parity shards.
    fn encode(&self, k: usize, shards: &mut Shards);
    /// Writes at least the data shards among `lost`.
    fn rebuild(&self, k: usize, shards: &mut Shards, lost: &[usize]);
}

struct Backblaze;

impl Library for Backblaze {
    fn encode(&self, k: usize, shards: &mut Shards) {
        ReedSolomon::new(k, shards.len() - k).unwrap().encode(shards).unwrap();
    }

    fn rebuild(&self, k: usize, shards: &mut Shards, lost: &[usize]) {
        let codec = ReedSolomon::new(k, shards.len() - k).unwrap();
        let mut marked: Vec<_> = shards.iter_mut().enumerate().map(|(i, shard)| (shard, !lost.contains(&i))).collect();
        codec.reconstruct(&mut marked).unwrap();
    }
}

fn random_shards(count: usize, random: &mut Random) -> Shards {
    (0..count).map(|_| random.bytes(LEN)).collect()
}

fn check(name: &str, library: &dyn Library, fits: fn(usize, usize) -> bool) {
    let mut random = Random::new(1);
    for (k, r) in SHAPES.into_iter().filter(|&(k, r)| fits(k, r)) {
        let (code, case) = (Code::compatible(name, k as u32, r as u32).unwrap(), format!("{name} {k}+{r}"));
        let mut theirs = random_shards(k + r, &mut random);
        library.encode(k, &mut theirs);
        assert_eq!(code.verify(&theirs, None), Ok(()), "{case}");

        // Garbage in r − 1 shards, and then ⌊r/2⌋ errors in other shards of each column.
        let mut shards = theirs.clone();
        random.distinct(r - 1, k + r).into_iter().for_each(|shard| shards[shard] = random.bytes(LEN));
        assert!(code.correct(&mut shards, None, CorrectOptions::new(), None).is_ok() && shards == theirs, "{case}");
        for column in (0..LEN).step_by(7) {
            random.distinct(r / 2, k + r).into_iter().for_each(|shard| shards[shard][column] ^= random.nonzero());
        }
        assert!(code.correct(&mut shards, None, CorrectOptions::new(), None).is_ok() && shards == theirs, "{case}");

        let mut ours = random_shards(k + r, &mut random);
        code.encode(&mut ours).unwrap();
        for lost in [Vec::from_iter(0..r), random.distinct(r, k + r)] {
            let mut shards = ours.clone();
            lost.iter().for_each(|&shard| shards[shard].fill(0));
            library.rebuild(k, &mut shards, &lost);
            assert!(shards[..k] == ours[..k], "{case} without {lost:?}");
        }
    }
}

#[test]
fn isal_cauchy() {
    check("isal", &isal::CAUCHY, |_, _| true);
}

#[test]
fn isal_vandermonde() {
    check("isal-vandermonde", &isal::VANDERMONDE, |k, r| k <= 2 || r <= 2);
}

#[test]
fn isal_pq_gen() {
    check("raid6", &isal::Raid, |k, r| k >= 2 && r <= 2);
    check("raid6", &isal::VANDERMONDE, |_, r| r <= 2);
}

#[test]
fn reed_solomon_erasure() {
    check("backblaze", &Backblaze, |_, _| true);
}

#[test]
fn jerasure() {
    check("jerasure", &jerasure::Jerasure, |_, _| true);
}

#[test]
fn zfec() {
    check("zfec", &zfec::Zfec, |_, _| true);
}

#[test]
fn their_own_matrices_make_codes() {
    let mut random = Random::new(2);
    for (k, r) in SHAPES {
        let (cauchy, jerasure) = (&hierec_peers::native::isal::cauchy(k, r)[k * k..], jerasure::matrix(k, r));
        for (rows, library) in [(cauchy, &isal::CAUCHY as &dyn Library), (&jerasure, &jerasure::Jerasure)] {
            let mut shards = random_shards(k + r, &mut random);
            library.encode(k, &mut shards);
            assert_eq!(Code::from_matrix(rows, k as u32, r as u32).unwrap().verify(&shards, None), Ok(()));
        }
    }
    let vandermonde = hierec_peers::native::isal::vandermonde(10, 4);
    assert_eq!(Code::from_matrix(&vandermonde[100..], 10, 4), Err(Error::NotCauchy));
}

#[test]
fn a_stripe_of_one_library_is_refused_as_another_s() {
    let libraries: [(&str, &dyn Library); 5] = [
        ("isal", &isal::CAUCHY),
        ("isal-vandermonde", &isal::VANDERMONDE),
        ("backblaze", &Backblaze),
        ("jerasure", &jerasure::Jerasure),
        ("zfec", &zfec::Zfec),
    ];
    let mut random = Random::new(3);
    let careful = || CorrectOptions::new().max_errors(0).min_spare_checks(1);
    for (k, r) in [(2, 3), (4, 2), (6, 3), (7, 3), (8, 4), (10, 4), (15, 4)] {
        for (writer, library) in libraries {
            let mut stripe = random_shards(k + r, &mut random);
            library.encode(k, &mut stripe);
            let mut signatures = vec![[0; SIGNATURE_LEN]; k + r];
            signatures.iter_mut().zip(&stripe).for_each(|(signature, shard)| hierec::sign(signature, shard).unwrap());
            for (guess, _) in libraries.iter().filter(|(guess, _)| *guess != writer) {
                let code = match Code::compatible(guess, k as u32, r as u32) {
                    Err(Error::NotCauchy) => continue,
                    code => code.unwrap(),
                };
                let (mut shards, case) = (stripe.clone(), format!("{writer} as {guess}, {k}+{r}"));
                assert_eq!(code.correct(&mut shards, None, careful(), None), Err(Error::Uncorrectable), "{case}");
                assert_eq!(code.locate(&signatures, None, careful()), Ok(Verdict::CannotTell), "{case}");
                assert!(shards == stripe, "{case}");
            }
        }
    }
}

/// One spare check is no guard against this wrong name: both first parity shards are plain sums.
#[test]
fn a_vandermonde_stripe_passes_for_one_of_jerasure_s_with_bad_parity() {
    let (mut shards, mut report) = (random_shards(14, &mut Random::new(4)), hierec::Report::new());
    isal::VANDERMONDE.encode(10, &mut shards);
    let options = CorrectOptions::new().locate_only(true).min_spare_checks(1);
    Code::compatible("jerasure", 10, 4).unwrap().correct(&mut shards, None, options, Some(&mut report)).unwrap();
    assert!((0..14).all(|shard| (report.shard_bytes()[shard] > 0) == (shard > 10)));
}
