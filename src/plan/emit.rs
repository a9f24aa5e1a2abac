//! Writes a solved problem out as a program, in the cheaper of two forms.

use super::codec::Codec;
use super::scope::{Scope, within};
use super::solve::{Kind, Solver};
use super::state::State;
use crate::allocation::assign;
use crate::code::Spec;
use crate::error::{Error, Result, ensure};
use crate::kernel::{Output, Program, Slot};

impl Solver {
    /// Makes `program` write the shards that are to be rebuilt. It stays inside their groups where that is enough,
    /// unless `costs` make another way cheaper.
    pub fn plan_rebuild(
        &mut self,
        codec: &Codec,
        scope: Scope,
        states: &[State],
        costs: Option<&[u32]>,
        program: &mut Program,
    ) -> Result<()> {
        scope.check_states(states)?;
        let spec = &codec.spec;
        // The cost of reading, if the wanted shards are determined.
        let attempt = |solver: &mut Self, whole: bool| -> Result<Option<u64>> {
            solver.choose(codec, scope, states, costs, whole)?;
            let determined = solver.express(spec, |position, _| states[position] == State::Rebuild)?;
            let cost = |costs| solver.reads.iter().map(|&position| scope.cost(costs, position as usize)).sum();
            Ok(determined.then(|| costs.map_or(0, cost)))
        };
        let mut cost = attempt(self, scope.group.is_some())?;
        if self.groups.len() < scope.groups(spec).len() && cost != Some(0) {
            let near = cost;
            cost = attempt(self, true)?;
            if near.is_some() && near <= cost {
                attempt(self, false)?;
            }
        }
        ensure(cost.is_some(), Error::Unrecoverable)?;
        program.reset(codec.kernel, scope.buffers())?;
        self.emit(spec, program, |_, position| Output::set(Slot::buffer(position)))
    }

    /// Appends the products that compute all targets. `output` takes a target's index and position.
    pub(super) fn emit(
        &mut self,
        spec: &Spec,
        program: &mut Program,
        output: impl Fn(usize, usize) -> Output,
    ) -> Result<()> {
        let (scope, width) = (self.scope, self.scope.positions());
        if scope.summaries > 1 {
            let streams = self
                .reads
                .iter()
                .chain(&self.targets)
                .filter_map(|&position| (position as usize).checked_sub(scope.shards));
            for stream in streams {
                let input = |summary: usize| Slot::buffer(scope.shards + summary * scope.streams + stream);
                program.product((scope.summaries, input), (1, |_| Output::set(Slot::temp(stream))), |_, _| 1)?;
            }
        }
        let output = |index: usize| output(index, self.targets[index] as usize);
        let reads = (self.reads.len(), |i: usize| scope.slot(self.reads[i] as usize));
        if self.groups.len() == 1 || self.targets.len() * self.reads.len() <= self.factored_cost(spec) {
            return program
                .product(reads, (self.targets.len(), output), |i, j| self.rows[j * width + self.reads[i] as usize]);
        }

        // The global symbols that are needed go to temporaries, and then each group works alone. A symbol that is not
        // read has weight zero in every target, so it can count as zero in both steps.
        let mut inputs = std::mem::take(&mut self.inputs);
        let needed = |&global: &u16| self.is_needed(spec, self.globals[global as usize]);
        assign(&mut inputs, (0..self.globals.len() as u16).filter(needed))?;
        let temp = |j: usize| Output::set(Slot::temp(inputs[j] as usize));
        program.product(reads, (inputs.len(), temp), |i, j| {
            self.global_rows[inputs[j] as usize * width + self.reads[i] as usize]
        })?;
        for group in self.groups.iter().map(|&group| &spec.groups[group as usize]) {
            let shards = scope.shards_of(group);
            let targets = within(&self.targets, &shards);
            let globals = self.globals.iter().filter(|&&global| shards.contains(&(global as usize)));
            assign(&mut inputs, self.reads[within(&self.reads, &shards)].iter().chain(globals).copied())?;
            let input = |i: usize| match self.globals.iter().position(|&global| global == inputs[i]) {
                Some(global) => Slot::temp(global),
                None => Slot::Buffer(inputs[i]),
            };
            program.product((inputs.len(), input), (targets.len(), |j| output(targets.start + j)), |i, j| {
                let (from, to) = (inputs[i] as usize, self.targets[targets.start + j] as usize);
                match self.kinds[to] {
                    Kind::Local => self.local_weight(group, to - shards.start, from - shards.start),
                    _ => (from == to) as u8,
                }
            })?;
        }
        self.inputs = inputs;
        Ok(())
    }

    /// Whether a global symbol's group has a target.
    fn is_needed(&self, spec: &Spec, global: u16) -> bool {
        let group = self.scope.group_at(spec, global as usize).map(|group| &spec.groups[group]);
        group.is_some_and(|group| !within(&self.targets, &self.scope.shards_of(group)).is_empty())
    }

    /// About how many multiplications the factored form takes.
    fn factored_cost(&self, spec: &Spec) -> usize {
        let groups = self.groups.iter().map(|&group| &spec.groups[group as usize]);
        let local = groups
            .map(|group| within(&self.targets, &self.scope.shards_of(group)).len() * (group.data + group.coupling));
        local.sum::<usize>()
            + self.reads.len() * self.globals.iter().filter(|&&global| self.is_needed(spec, global)).count()
    }
}
