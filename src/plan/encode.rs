//! The programs that encode and check a whole stripe, in the factored form.
//!
//! Temporary s holds coupling stream s.

use std::ops::Range;

use crate::code::{Cauchy, Spec};
use crate::error::Result;
use crate::kernel::{Kernel, Output, Program, Slot};
use crate::memory::{collect, filled, push};

/// With up to this many streams and parity shards, half-done parity waits in temporaries, and data is read once.
const MOST_WAITING: usize = 36;

#[derive(Clone, Copy, PartialEq)]
pub enum Parity {
    Write,
    /// Leaves the difference from the stored parity in rows, one for each parity shard.
    Compare,
}

pub fn program(spec: &Spec, kernel: Kernel, parity: Parity) -> Result<Program> {
    let mut encoder = Encoder::new(spec, kernel)?;
    let mut first_rows = filled(spec.groups.len() + 1, 0)?;
    spec.groups.iter().enumerate().for_each(|(index, group)| first_rows[index + 1] = first_rows[index] + group.parity);
    let finished = |index: usize, j: usize| {
        let shard = Slot::buffer(spec.groups[index].parity_shards().start + j);
        match parity {
            Parity::Write => Output::set(shard),
            Parity::Compare => Output::compare(shard, first_rows[index] + j),
        }
    };
    if link(&mut encoder.program, &spec.groups, finished)? {
        return Ok(encoder.program);
    }
    let waiting = |index: usize, j: usize| Slot::temp(spec.streams + first_rows[index] + j);
    let last = spec.groups.len() - 1;
    let one_pass = spec.streams + spec.parity_count() <= MOST_WAITING;
    let mut unfinished = Vec::new();
    for (index, group) in spec.groups.iter().enumerate() {
        let (data, coupling) = (0..group.data, group.data..group.data + group.coupling);
        let all = 0..group.info.global_bound;
        // The last group's coupling is complete before its data is read. Taking it along spends a multiplication by
        // zero on each of the other streams, which is cheaper than another pass only for a few.
        let take_along = index == last && group.coupling * (spec.streams - group.coupling) <= 1;
        if last == 0 || group.coupling == 0 {
            encoder.multiply(group, data, all, |j| finished(index, j))?;
        } else if take_along {
            encoder.multiply(group, 0..coupling.end, all, |j| finished(index, j))?;
        } else if one_pass {
            encoder.multiply(group, data, all, |j| Output {
                slot: waiting(index, j),
                test: false,
                ..finished(index, j)
            })?;
            push(&mut unfinished, (index, coupling))?;
        } else {
            encoder.multiply(group, data, group.parity..all.end, |j| finished(index, j))?;
            push(&mut unfinished, (index, 0..coupling.end))?;
        }
    }
    for (index, rows) in unfinished {
        let group = &spec.groups[index];
        encoder.multiply(group, rows, 0..group.parity, |j| match one_pass {
            true => Output { init: Some(waiting(index, j)), ..finished(index, j) },
            false => finished(index, j),
        })?;
    }
    Ok(encoder.program)
}

/// Encodes all groups in one pass with their coupling in registers, if the kernel has a loop for so many of that kind.
fn link(program: &mut Program, groups: &[Cauchy], parity: impl Fn(usize, usize) -> Output) -> Result<bool> {
    let width = groups[0].parity;
    if groups.iter().any(|group| (group.parity, group.coupling) != (width, 1)) {
        return Ok(false);
    }
    let heights = collect(groups.iter().map(|group| group.data))?;
    let data = |index: usize, i: usize| Slot::buffer(groups[index].info.first_shard + i);
    program.linked_products((&heights, data), (width, parity), |index, i, j| groups[index].entry(i, j))
}

pub struct Encoder {
    pub program: Program,
    /// Which streams hold part of their sum already.
    started: Vec<bool>,
}

impl Encoder {
    pub fn new(spec: &Spec, kernel: Kernel) -> Result<Self> {
        Ok(Self { program: Program::new(kernel, spec.shard_count())?, started: filled(spec.streams, false)? })
    }

    /// Multiplies by a block of the group's matrix. Its own columns go to `parity`, and the later ones are added to
    /// the other groups' streams.
    pub fn multiply(
        &mut self,
        group: &Cauchy,
        rows: Range<usize>,
        columns: Range<usize>,
        parity: impl Fn(usize) -> Output,
    ) -> Result<()> {
        let input = |i: usize| match (rows.start + i).checked_sub(group.data) {
            None => Slot::buffer(group.info.first_shard + rows.start + i),
            Some(stream) => Slot::temp(group.info.first_stream + stream),
        };
        let output = |j: usize| match columns.start + j {
            column if column < group.parity => parity(column),
            column if self.started[group.stream_of(column)] => Output::add_to(Slot::temp(group.stream_of(column))),
            column => Output::set(Slot::temp(group.stream_of(column))),
        };
        self.program.product((rows.len(), input), (columns.len(), output), |i, j| {
            let (row, column) = (rows.start + i, columns.start + j);
            if row >= group.data && column >= group.parity { 0 } else { group.entry(row, column) }
        })?;
        for column in columns.start.max(group.parity)..columns.end {
            self.started[group.stream_of(column)] = true;
        }
        Ok(())
    }
}
