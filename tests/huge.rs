//! Shards of 4 GiB + 1 bytes: `cargo test --test huge -- --ignored`.

mod common;

use common::FILL;
use common::layouts::equal;
use common::model::Model;
use common::rng::Rng;
use hierec::{CorrectOptions, Error, Report, Shard, State};

const LEN: usize = (1 << 32) + 1;
const ISLAND: usize = 3000;

/// A sound stripe that is zero but for islands at the start, across 2 GiB and across 4 GiB.
/// Zero pages that are only read take no memory.
fn sparse(model: &Model, rng: &mut Rng) -> Vec<Vec<u8>> {
    let mut shards: Vec<_> = (0..model.shard_count()).map(|_| vec![0; LEN]).collect();
    for start in [0, (1 << 31) - ISLAND / 2, LEN - ISLAND] {
        for (shard, island) in shards.iter_mut().zip(model.stripe(ISLAND, rng)) {
            shard[start..start + ISLAND].copy_from_slice(&island);
        }
    }
    shards
}

#[test]
#[ignore = "takes 4 GiB of memory"]
fn shards_past_four_gibibytes() {
    let rng = &mut Rng::new(1);
    let model = Model::generalized(&equal(1, 1, 2, 0), rng);
    let mut shards = sparse(&model, rng);

    // One output at a time: the first parity shard alone makes a code with the same points.
    let matrices = vec![model.matrices[0].select(&[0], &[0])];
    let shorter = Model { groups: equal(1, 1, 1, 0), matrices }.code();
    let mut output = vec![FILL; LEN];
    shorter.encode(&mut [Shard::Read(&shards[0]), Shard::Write(&mut output)]).unwrap();
    assert!(output == shards[1], "encoded parity differs");

    let code = model.code();
    output.fill(FILL);
    let states = [State::Rebuild, State::Absent, State::Present];
    code.reconstruct(&mut [Shard::Write(&mut output), Shard::None, Shard::Read(&shards[2])], &states).unwrap();
    assert!(output == shards[0], "rebuilt data differs");
    drop(output);

    // An update of the last byte's parity alone makes that data byte the wrong one.
    let (old, mut report) = (shards[0][LEN - 1], Report::new());
    code.update(0, LEN - 1, Some(&[old]), Some(&[!old]), &mut shards).unwrap();
    assert_eq!(code.verify(&shards, None), Err(Error::Corrupt));
    code.correct(&mut shards, None, CorrectOptions::new(), Some(&mut report)).unwrap();
    assert_eq!((shards[0][LEN - 1], report.shard_bytes()), (!old, &[1, 0, 0][..]));
}
