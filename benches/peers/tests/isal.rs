//! What docs/foreign.md promises of ISA-L's calls, beside the real ISA-L.

use hierec_peers::isal_rebuild::Rebuilder;
use hierec_peers::native::hierec::{Code, Matrix, states};
use hierec_peers::native::isal::{self, Entry, Tables};
use hierec_peers::native::memory::{Arena, Shards};
use hierec_peers::native::program::{Program, Slot};
use hierec_peers::random::Random;

const SHAPES: [(usize, usize); 8] = [(1, 1), (2, 5), (4, 2), (6, 3), (10, 4), (33, 8), (65, 7), (250, 6)];
const LENGTHS: [usize; 7] = [1, 31, 33, 64, 1000, 4096, 8192 + 65];

/// Runs `test` with k, r and random unaligned shards, for each shape and length. Two spare shards follow the stripe.
fn for_each_size(mut test: impl FnMut(usize, usize, &Shards, &Shards)) {
    for (k, r) in SHAPES {
        for len in LENGTHS {
            let arena = Arena::new((k + r + 3) * (len + 3));
            let buffers = arena.shards(1, len + 3, k + r + 2, len);
            test(k, r, &buffers.select(&Vec::from_iter(0..k + r)), &buffers);
        }
    }
}

/// Encodes with ISA-L and returns a copy of the stripe.
fn isal_encode(generator: &[u8], k: usize, stripe: &Shards) -> Vec<Vec<u8>> {
    Tables::new(Entry::matching(), &generator[k * k..], k).encode(stripe);
    stripe.read_all()
}

/// Wipes the shards `lost` and asserts that `restore` brings the stripe back.
#[track_caller]
fn assert_restores(stripe: &Shards, lost: &[usize], restore: impl FnOnce()) {
    let before = stripe.read_all();
    lost.iter().for_each(|&shard| stripe.wipe(shard));
    restore();
    assert!(stripe.read_all() == before, "{} shards of {} bytes, lost {lost:?}", stripe.count(), stripe.shard_len());
}

fn flip(stripe: &Shards, shard: usize, column: usize, bits: u8) {
    let mut bytes = stripe.read(shard);
    bytes[column] ^= bits;
    stripe.write(shard, &bytes);
}

/// Every set of 1 to `most` of `count` shards.
fn subsets(count: usize, most: u32) -> impl Iterator<Item = Vec<usize>> {
    let masks = (1u32..1 << count).filter(move |mask| mask.count_ones() <= most);
    masks.map(move |mask| (0..count).filter(|shard| mask >> shard & 1 == 1).collect())
}

#[test]
fn cauchy_parity_is_the_same() {
    for_each_size(|k, r, stripe, _| {
        isal_encode(&isal::cauchy(k, r), k, stripe);
        assert_restores(stripe, &Vec::from_iter(k..k + r), || Code::isal(k, r).encode(stripe));
    });
}

#[test]
fn their_stripes_verify_until_a_bit_flips() {
    let mut random = Random::new(1);
    for_each_size(|k, r, stripe, _| {
        let code = Code::isal(k, r);
        isal_encode(&isal::cauchy(k, r), k, stripe);
        assert!(code.verify(stripe), "{k}+{r}");
        flip(stripe, random.below(k + r), random.below(stripe.shard_len()), 1 << random.below(8));
        assert!(!code.verify(stripe), "{k}+{r}");
    });
}

#[test]
fn each_rebuilds_the_others_stripes() {
    let mut random = Random::new(2);
    for_each_size(|k, r, stripe, _| {
        let (code, lost) = (Code::isal(k, r), random.distinct(r, k + r));
        isal_encode(&isal::cauchy(k, r), k, stripe);
        assert_restores(stripe, &lost, || code.reconstruct(stripe, &lost));

        stripe.write(0, &random.bytes(stripe.shard_len()));
        code.encode(stripe);
        let rebuilder = Rebuilder::new(isal::cauchy(k, r), k, &lost);
        assert_restores(stripe, &lost, || rebuilder.tables().encode(&stripe.select(rebuilder.order())));
    });
}

#[test]
fn both_rebuild_every_loss_of_10_plus_4() {
    let arena = Arena::new(14 * 100);
    let (stripe, code) = (arena.shards(0, 100, 14, 100), Code::isal(10, 4));
    isal_encode(&isal::cauchy(10, 4), 10, &stripe);
    assert_eq!(subsets(14, 4).count(), 14 + 91 + 364 + 1001);
    for lost in subsets(14, 4) {
        assert_restores(&stripe, &lost, || code.plan(&states(14, &lost)).run(&stripe));
        let rebuilder = Rebuilder::new(isal::cauchy(10, 4), 10, &lost);
        assert_restores(&stripe, &lost, || rebuilder.tables().encode(&stripe.select(rebuilder.order())));
    }
}

#[test]
fn errors_and_losses_in_their_stripes_are_corrected_up_to_the_bound() {
    let mut random = Random::new(3);
    for_each_size(|k, r, stripe, _| {
        let code = Code::isal(k, r);
        isal_encode(&isal::cauchy(k, r), k, stripe);
        for errors in 1..=r / 2 {
            let lost = random.distinct(r - 2 * errors, k + r);
            let present: Vec<usize> = (0..k + r).filter(|shard| !lost.contains(shard)).collect();
            assert_restores(stripe, &lost, || {
                for column in (0..stripe.shard_len()).step_by(29) {
                    for place in random.distinct(errors, present.len()) {
                        flip(stripe, present[place], column, random.nonzero());
                    }
                }
                code.correct(stripe, Some(&states(k + r, &lost)), &mut code.workspace());
            });
        }
    });
}

#[test]
fn any_three_garbage_sectors_of_their_10_plus_4_are_corrected() {
    let (arena, mut random) = (Arena::new(14 * 4096), Random::new(4));
    let (stripe, code) = (arena.shards(0, 4096, 14, 4096), Code::isal(10, 4));
    isal_encode(&isal::cauchy(10, 4), 10, &stripe);
    for bad in subsets(14, 3) {
        assert_restores(&stripe, &bad, || {
            bad.iter().for_each(|&shard| stripe.write(shard, &random.bytes(4096)));
            code.correct(&stripe, None, &mut code.workspace());
        });
    }
}

#[test]
fn vandermonde_parity_is_the_same_through_a_matrix() {
    for_each_size(|k, r, stripe, _| {
        let generator = isal::vandermonde(k, r);
        isal_encode(&generator, k, stripe);
        assert_restores(stripe, &Vec::from_iter(k..k + r), || Matrix::new(&generator[k * k..], k).multiply(stripe, k));
    });
}

#[test]
fn their_vandermonde_decode_matrices_rebuild_through_a_matrix() {
    let arena = Arena::new(14 * 100);
    let stripe = arena.shards(0, 100, 14, 100);
    isal_encode(&isal::vandermonde(10, 4), 10, &stripe);
    for lost in subsets(14, 4) {
        let rebuilder = Rebuilder::new(isal::vandermonde(10, 4), 10, &lost);
        assert_restores(&stripe, &lost, || {
            Matrix::new(rebuilder.rows(), 10).multiply(&stripe.select(rebuilder.order()), 10)
        });
    }
}

#[test]
fn updates_match_ec_encode_data_update() {
    let mut random = Random::new(5);
    for_each_size(|k, r, stripe, buffers| {
        let (generator, shard, old, new) = (isal::cauchy(k, r), random.below(k), k + r, k + r + 1);
        let column: Vec<u8> = (k..k + r).map(|row| generator[row * k + shard]).collect();
        buffers.write(old, &stripe.read(shard));
        let before = isal_encode(&generator, k, stripe);
        let rewind = || (k..k + r).for_each(|parity| stripe.write(parity, &before[parity]));

        let mut program = Program::new(stripe.shard_len());
        program.xor(Slot::Shard(old), Slot::Shard(new), Slot::Scratch(0));
        program.update(&column, Slot::Scratch(0), &Vec::from_iter((k..k + r).map(Slot::Shard)));
        program.run(buffers);
        assert!(stripe.read_all() != before || buffers.read(old) == buffers.read(new));

        assert_restores(stripe, &[], || {
            rewind();
            Code::isal(k, r).update(shard, buffers);
        });
        assert_restores(stripe, &[], || {
            rewind();
            for input in [old, new] {
                Matrix::new(&column, 1)
                    .multiply_add(&buffers.select(&Vec::from_iter([input].into_iter().chain(k..k + r))), 1);
            }
        });
    });
}

#[test]
fn the_field_is_the_same() {
    let arena = Arena::new(512);
    let pair = arena.shards(0, 256, 2, 256);
    pair.write(0, &Vec::from_iter(0..=255));
    for a in 0..=255 {
        Matrix::new(&[a], 1).multiply(&pair, 1);
        assert_eq!(pair.read(1), Vec::from_iter((0..=255).map(|b| isal::mul(a, b))));
    }
}
