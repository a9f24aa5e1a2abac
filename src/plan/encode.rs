//! The programs that encode and check a whole stripe, in the factored form.

use std::ops::Range;

use super::scope::within;
use crate::allocation::{collect, filled};
use crate::code::{Cauchy, Spec};
use crate::error::Result;
use crate::kernel::{Kernel, Output, Program, Slot};

#[derive(Clone, Copy, PartialEq)]
pub enum Parity {
    Write,
    /// Leaves the difference from the stored parity in rows, one for each parity shard.
    Compare,
}

pub fn program(spec: &Spec, kernel: Kernel, parity: Parity) -> Result<Program> {
    let mut first_rows = filled(spec.groups.len() + 1, 0)?;
    spec.groups.iter().enumerate().for_each(|(index, group)| first_rows[index + 1] = first_rows[index] + group.parity);
    let finished = |index: usize, j: usize| {
        let shard = Slot::buffer(spec.groups[index].parity_shards().start + j);
        match parity {
            Parity::Write => Output::set(shard),
            Parity::Compare => Output::compare(shard, first_rows[index] + j),
        }
    };
    let mut program = Program::new(kernel, spec.shard_count())?;
    if let [group] = &spec.groups[..] {
        for columns in program.divide_outputs(group.data, group.parity) {
            let outputs = (columns.len(), |j| finished(0, columns.start + j));
            program.product((group.data, Slot::buffer), outputs, |row, j| group.entry(row, columns.start + j))?;
        }
        program.ensure_fixed(|row, shard| group.entry(row, shard - group.data))?;
        return Ok(program);
    }
    let is_linked = link(&mut program, &spec.groups, finished)?;
    let longest_linked = kernel.profile().longest_linked(spec.groups.len());
    if is_linked && longest_linked == usize::MAX {
        return Ok(program);
    }
    let mut best = gather(spec, kernel, &spec.parity_shards()?, finished)?;
    let waits_in_place = parity == Parity::Write && kernel.profile().waits_in_place;
    if spec.streams + if waits_in_place { 0 } else { spec.parity_count() } <= kernel.profile().most_waiting {
        let waiting = |index: usize, j: usize| match waits_in_place {
            true => finished(index, j).slot,
            false => Slot::temp(spec.streams + first_rows[index] + j),
        };
        for waiting_groups in [spec.groups.len(), spec.groups.len() - 1] {
            let scattering = scatter(spec, kernel, finished, (waiting_groups, waiting))?;
            if scattering.cost() <= best.cost() {
                best = scattering;
            }
        }
    }
    if is_linked {
        best.set_short_form(program, longest_linked)?;
    }
    Ok(best)
}

/// Encodes only these parity shards, in ascending order: by gathering, or by `dense` if that is cheaper.
pub fn selected(spec: &Spec, kernel: Kernel, parity: &[u16], dense: Program) -> Result<Program> {
    let finished = |index: usize, j: usize| Output::set(Slot::buffer(spec.groups[index].parity_shards().start + j));
    let gathering = gather(spec, kernel, parity, finished)?;
    Ok(if dense.cost() <= gathering.cost() { dense } else { gathering })
}

/// Reads each group's data once, for its own parity and its share of all streams. Parity that lacks its coupling waits
/// in the slots `waiting` until the end.
///
/// The last group's coupling is complete before its data is read, so it need not be among the `waiting_groups`. That
/// saves a pass and temporaries, and spends a multiplication by zero for each of its streams and each of the others'.
fn scatter(
    spec: &Spec,
    kernel: Kernel,
    finished: impl Fn(usize, usize) -> Output,
    (waiting_groups, waiting): (usize, impl Fn(usize, usize) -> Slot),
) -> Result<Program> {
    let mut encoder = Encoder::new(spec, kernel)?;
    let waits = |&(index, group): &(usize, &Cauchy)| group.coupling > 0 && index < waiting_groups;
    for (index, group) in spec.groups.iter().enumerate() {
        let all = 0..group.info.global_bound;
        if waits(&(index, group)) {
            let unfinished = |j| Output { slot: waiting(index, j), test: false, ..finished(index, j) };
            encoder.multiply(group, 0..group.data, all, unfinished)?;
        } else {
            encoder.multiply(group, 0..group.data + group.coupling, all, |j| finished(index, j))?;
        }
    }
    for (index, group) in spec.groups.iter().enumerate().filter(waits) {
        let output = |j| Output { init: Some(waiting(index, j)), ..finished(index, j) };
        encoder.multiply(group, group.data..group.data + group.coupling, 0..group.parity, output)?;
    }
    Ok(encoder.program)
}

struct DataShard<'a> {
    group: &'a Cauchy,
    row: usize,
}

impl DataShard<'_> {
    fn slot(&self) -> Slot {
        Slot::buffer(self.group.info.first_shard + self.row)
    }
}

/// Takes as many groups at a time as one pass can give streams: first those, from all data, and then the groups' parity.
/// It reads the data more often, but stores little and needs few temporaries, so its tiles stay long. `parity` lists
/// the shards to compute, in ascending order.
fn gather(spec: &Spec, kernel: Kernel, parity: &[u16], finished: impl Fn(usize, usize) -> Output) -> Result<Program> {
    let mut program = Program::new(kernel, spec.shard_count())?;
    let wanted = |group: &Cauchy| &parity[within(parity, &group.parity_shards())];
    let groups = collect(spec.groups.iter().enumerate().filter(|(_, group)| !wanted(group).is_empty()))?;
    let all_streams = collect(groups.iter().flat_map(|(_, group)| group.streams()))?;
    let coupled = if spec.streams > 0 { &spec.groups[..] } else { &[] };
    let data = collect(coupled.iter().flat_map(|group| (0..group.data).map(move |row| DataShard { group, row })))?;
    let most = all_streams.len().div_ceil(all_streams.len().div_ceil(kernel.max_outputs()).max(1));
    let (mut groups, mut streams) = (&groups[..], &all_streams[..]);
    while let Some((_, leader)) = groups.first() {
        let streams_up_to = |group: &Cauchy| streams.partition_point(|&stream| stream < group.streams().end);
        let count = groups.partition_point(|(_, group)| streams_up_to(group) <= most.max(leader.coupling));
        let (taken, later) = streams.split_at(streams_up_to(groups[count - 1].1));
        let share = |i: usize, j: usize| data[i].group.summary(data[i].row, taken[j]);
        program.product((data.len(), |i| data[i].slot()), (taken.len(), |j| Output::set(Slot::temp(j))), share)?;
        for &(index, group) in &groups[..count] {
            let (first_temp, shards) = (streams_up_to(group) - group.coupling, wanted(group));
            let input = |row: usize| match row.checked_sub(group.data) {
                None => DataShard { group, row }.slot(),
                Some(stream) => Slot::temp(first_temp + stream),
            };
            let column = |j: usize| shards[j] as usize - group.parity_shards().start;
            let outputs = (shards.len(), |j| finished(index, column(j)));
            program.product((group.data + group.coupling, input), outputs, |row, j| group.entry(row, column(j)))?;
        }
        (groups, streams) = (&groups[count..], later);
    }
    Ok(program)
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

/// Builds a program in which temporary s holds coupling stream s.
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
