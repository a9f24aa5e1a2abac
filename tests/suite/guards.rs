//! No call touches memory outside its shards, or writes what it need not.

use crate::common::layouts::{equal, usual};
use crate::common::model::Model;
use crate::common::rng::Rng;
use crate::common::{assert_same, faults, states, thinned, without};
use crate::pages::{Edge, Guarded};
use crate::support::encoded;
use hierec::{BatchOptions, CorrectOptions, Error, Matrix, Stores, Stripe};

fn guard(shards: &[Vec<u8>], edge: Edge) -> Vec<Guarded> {
    shards.iter().map(|shard| Guarded::new(shard, edge)).collect()
}

fn slices(pages: &mut [Guarded]) -> Vec<&mut [u8]> {
    pages.iter_mut().map(Guarded::bytes).collect()
}

fn lengths() -> impl Iterator<Item = (usize, Edge)> {
    let lengths = (0..=130).chain([255, 257, 511, 513, 4095, 4096, 4097, 8193]);
    thinned(lengths.flat_map(|len| [(len, Edge::End), (len, Edge::Start)]))
}

#[test]
fn shards_may_touch_guard_pages() {
    for groups in [equal(1, 10, 4, 0), equal(2, 6, 3, 1)] {
        for (len, edge) in lengths() {
            let ((code, stripe), model) = (encoded(&groups, len), Model::new(&groups));
            let mut pages = guard(&without(&stripe, &model.parity()), edge);
            let mut shards = slices(&mut pages);
            for stores in [Stores::Streaming, Stores::Cached] {
                let options = BatchOptions::new().stores(stores);
                code.encode_batch(&mut [Stripe::new(&mut shards)], options).unwrap();
                assert_same(&shards, &stripe, (len, edge, stores));
            }
            code.verify(&shards, None).unwrap();

            shards[0].fill(0);
            shards[1].fill(0);
            let wanted = states(stripe.len(), &[0, 1], &[]);
            code.reconstruct(&mut shards, &wanted).unwrap();
            shards[0].fill(0);
            shards[2].iter_mut().for_each(|byte| *byte ^= 0x55);
            let wanted = states(stripe.len(), &[0], &[]);
            code.correct(&mut shards, Some(&wanted), CorrectOptions::new(), None).unwrap();

            let mut sides = guard(&[stripe[3].clone(), stripe[4].clone()], edge);
            let sides = slices(&mut sides);
            code.update(3, 0, Some(sides[0]), Some(sides[1]), &mut shards).unwrap();
            code.update(3, 0, Some(sides[1]), Some(sides[0]), &mut shards).unwrap();
            assert_same(&shards, &stripe, (len, edge));
        }
    }
}

#[test]
fn matrix_buffers_may_touch_guard_pages() {
    let rng = &mut Rng::new(1);
    let matrix = Matrix::new(&rng.bytes(3 * 5), 3, 5).unwrap();
    for (len, edge) in lengths() {
        let mut pages = guard(&vec![rng.bytes(len); 8], edge);
        let mut buffers = slices(&mut pages);
        let (inputs, outputs) = buffers.split_at_mut(3);
        matrix.multiply(inputs, outputs).unwrap();
        matrix.multiply_add(inputs, outputs).unwrap();
        assert_same(outputs, &vec![vec![0; len]; 5], (len, edge));
    }
}

#[test]
fn clean_refused_and_merely_located_sectors_are_not_written() {
    for groups in usual() {
        let (code, stripe) = encoded(&groups, 5000);
        let all: Vec<usize> = (0..stripe.len()).collect();
        for (bad, options, expected) in [
            (&all[..0], CorrectOptions::new(), Ok(())),
            (&all[..1], CorrectOptions::new().locate_only(true), Ok(())),
            (&all[..], CorrectOptions::new(), Err(Error::Uncorrectable)),
        ] {
            let mut received = stripe.clone();
            faults::trash(&mut received, bad, 0..5000, &mut Rng::new(2));
            let mut pages = guard(&received, Edge::End);
            pages.iter_mut().for_each(Guarded::forbid_writes);
            assert_eq!(code.correct(&mut slices(&mut pages), None, options, None), expected);
        }
    }
}

#[test]
fn encoding_and_rebuilding_write_only_their_outputs() {
    for groups in usual() {
        let ((code, stripe), parity) = (encoded(&groups, 777), Model::new(&groups).parity());
        for outputs in [&parity[..], &[0, 1]] {
            let mut pages = guard(&without(&stripe, outputs), Edge::End);
            (0..stripe.len()).filter(|i| !outputs.contains(i)).for_each(|i| pages[i].forbid_writes());
            let mut shards = slices(&mut pages);
            if outputs == parity {
                code.encode(&mut shards).unwrap();
            }
            code.reconstruct(&mut shards, &states(stripe.len(), outputs, &[])).unwrap();
            assert_same(&shards, &stripe, &groups);
        }
    }
}
