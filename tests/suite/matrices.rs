//! Any matrix on the kernel under test.

use crate::common::field::combine;
use crate::common::model::xor;
use crate::common::rng::Rng;
use crate::common::{Shards, assert_same, thinned};
use crate::support::{LENGTHS, Placed};
use hierec::Matrix;

fn assert_multiplies(coefficients: &[u8], inputs: &[Vec<u8>], rng: &mut Rng) {
    let (len, rows) = (inputs[0].len(), coefficients.chunks(inputs.len()));
    let product: Shards = rows.map(|row| combine(row, inputs, len)).collect();
    let before: Shards = product.iter().map(|_| rng.bytes(len)).collect();
    let shape = (inputs.len(), product.len());
    let matrix = Matrix::new(coefficients, shape.0, shape.1).unwrap();
    let mut inputs = Placed::new(inputs, |_| rng.below(64));
    let mut outputs = Placed::new(&before, |_| rng.below(64));
    matrix.multiply_add(&inputs.slices(), &mut outputs.slices()).unwrap();
    assert_same(&outputs.slices(), &xor(before, &product), ("added", shape));
    matrix.multiply(&inputs.slices(), &mut outputs.slices()).unwrap();
    assert_same(&outputs.slices(), &product, shape);
}

fn inputs(count: usize, len: usize, rng: &mut Rng) -> Shards {
    (0..count).map(|_| rng.bytes(len)).collect()
}

#[test]
fn every_product_in_the_field() {
    let all: Vec<u8> = (0..=255).collect();
    assert_multiplies(&all, std::slice::from_ref(&all), &mut Rng::new(1));
}

#[test]
fn any_shape() {
    let rng = &mut Rng::new(2);
    let counts = (1..=12).chain([31, 32, 33, 63, 64, 65, 130]);
    for (k, r) in thinned(counts.flat_map(|k| (1..=18).chain([33]).map(move |r| (k, r)))) {
        assert_multiplies(&rng.bytes(k * r), &inputs(k, rng.pick(&LENGTHS[..13]), rng), rng);
    }
}

#[test]
fn every_tail() {
    let rng = &mut Rng::new(3);
    for len in thinned(0..=520).chain([20_001]) {
        assert_multiplies(&rng.bytes(5 * 9), &inputs(5, len, rng), rng);
    }
}

#[test]
fn zeros_and_ones_anywhere() {
    let rng = &mut Rng::new(4);
    for _ in thinned(0..1500) {
        let (k, r) = (rng.between(1, 6), rng.between(1, 10));
        let values = rng.pick(&[&[0][..], &[1], &[0, 1], &[0, 0, 0, 7], &[1, 1, 1, 200], &[0, 1, 2]]);
        let mut coefficients: Vec<u8> = (0..k * r).map(|_| rng.pick(values)).collect();
        if rng.one_in(2) {
            coefficients[rng.below(r) * k..][..k].fill(rng.pick(&[0, 1]));
        }
        if rng.one_in(2) {
            let value = rng.pick(&[0, 1]);
            coefficients.iter_mut().skip(rng.below(k)).step_by(k).for_each(|c| *c = value);
        }
        assert_multiplies(&coefficients, &inputs(k, rng.below(300), rng), rng);
    }
}

#[test]
fn the_largest_sides() {
    let rng = &mut Rng::new(5);
    for (k, r, len) in thinned([(1024, 1, 100), (1, 1024, 100), (1024, 1024, 3)]) {
        assert_multiplies(&rng.bytes(k * r), &inputs(k, len, rng), rng);
    }
}
