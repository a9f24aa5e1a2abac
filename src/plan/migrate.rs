//! The programs that carry stored stripes over to a grown or split code.

use super::codec::Codec;
use super::encode::Encoder;
use crate::allocation::filled;
use crate::code::{Cauchy, Group};
use crate::elimination::Span;
use crate::error::Result;
use crate::field::add_scaled;
use crate::kernel::{Output, Program, Slot};

/// Adds the last group's share to the old parity, and encodes that group.
pub fn add(codec: &Codec) -> Result<Program> {
    let (old, new) = codec.spec.groups.split_at(codec.spec.groups.len() - 1);
    let new = &new[0];
    let mut encoder = Encoder::new(&codec.spec, codec.kernel)?;
    let parity_of = |group: &Cauchy, j: usize| Slot::buffer(group.parity_shards().start + j);
    for group in old {
        let columns = group.info.global_bound - new.coupling..group.info.global_bound;
        encoder.multiply(group, 0..group.data, columns, |j| Output::set(parity_of(group, j)))?;
    }
    let rows = if old.is_empty() { new.data } else { new.data + new.coupling };
    encoder.multiply(new, 0..rows, 0..new.info.global_bound, |j| Output::set(parity_of(new, j)))?;
    for group in old.iter().filter(|group| group.coupling > 0) {
        let rows = group.data..group.data + group.coupling;
        encoder.multiply(group, rows, 0..group.parity, |j| Output::add_to(parity_of(group, j)))?;
    }
    Ok(encoder.program)
}

/// Rewrites one group's parity as that of its two halves, from its data and its first δ parity shards.
pub fn split(codec: &Codec, index: usize, first: Group) -> Result<Program> {
    let after = codec.spec.split_group(index, first)?;
    let old = &codec.spec.groups[index];
    let halves = &after.groups[index..index + 2];
    let (k, delta) = (old.data, old.coupling);

    // The first δ parity shards less the data's share are the old coupling times a square Cauchy matrix.
    let mut span = Span::default();
    span.reset(codec.kernel, delta)?;
    for stream in 0..delta {
        span.insert((0..delta).map(|j| old.entry(k + stream, j)))?;
    }
    let mut weights = filled((k + delta) * delta, 0)?;
    for shard in 0..k + delta {
        let weights = &mut weights[shard * delta..][..delta];
        for (basis, &j) in span.pivots().iter().enumerate() {
            let share = if shard < k { old.entry(shard, j) } else { (shard - k == j) as u8 };
            add_scaled(weights, share, span.recipe(basis));
        }
    }
    // Each half's coupling is its part of the old one, plus what the other half now sends it.
    let half_of = |shard: usize| match shard.checked_sub(halves[0].data) {
        None => (&halves[0], shard),
        Some(row) => (&halves[1], row),
    };
    let sent = |shard: usize, stream: usize| {
        let (half, row) = half_of(shard);
        if shard < k { half.summary(row, old.info.first_stream + stream) } else { 0 }
    };
    let mut program = Program::new(codec.kernel, old.shard_count())?;
    let stream = |j: usize| Output::set(Slot::temp(j));
    program.product((k + delta, Slot::buffer), (delta, stream), |i, j| weights[i * delta + j] ^ sent(i, j))?;

    let (mut data, mut parity) = (0, k);
    for half in halves {
        let input = |row: usize| match row.checked_sub(half.data) {
            None => Slot::buffer(data + row),
            Some(stream) => Slot::temp(half.info.first_stream - old.info.first_stream + stream),
        };
        let output = |j: usize| Output::set(Slot::buffer(parity + j));
        program.product((half.data + half.coupling, input), (half.parity, output), |row, j| half.entry(row, j))?;
        (data, parity) = (data + half.data, parity + half.parity);
    }
    Ok(program)
}
