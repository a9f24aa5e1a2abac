//! The ways to encode a hierec layout with ISA-L. The benchmark times them all and races the fastest.

use std::fmt;

use crate::generator::Generator;
use crate::layout::{KIB, Layout, len_name};
use crate::native::program::{Program, Slot};

/// How the work is cut into calls.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    /// All parity from all data.
    Dense,
    /// Each group's coupling from the other groups' data; then its parity from its data and coupling.
    Gather,
    /// As `Gather`, with one call for the coupling of all groups.
    GatherAll,
    /// Each group's share of the others' coupling, summed by XOR; then parity from data and coupling.
    Scatter,
    /// Each group's own parity and its share of the coupling in one pass; then the coupling is added to the parity.
    OnePass,
}

/// One way to encode.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Setup {
    scheme: Scheme,
    /// Bytes of each shard that go through all calls before the next ones do.
    block: usize,
    /// The most outputs of one call. Without a cap ISA-L takes them six at a time, which is not always best.
    rows: Option<usize>,
}

impl Setup {
    /// The plain call that most users make.
    pub fn plain(len: usize) -> Self {
        Self { scheme: Scheme::Dense, block: len, rows: None }
    }

    /// All that may be the fastest for shards of `len` bytes.
    pub fn candidates(layout: &Layout, len: usize) -> Vec<Self> {
        let groups = &layout.groups;
        let streams: usize = groups.iter().map(|g| g.coupling).sum();
        let widest = groups.iter().map(|g| g.parity + streams - g.coupling).max().unwrap_or(0);
        let parity = layout.parity().len();
        let mut schemes = Vec::new();
        if parity <= 3 * widest {
            schemes.push((Scheme::Dense, parity));
        }
        if groups.len() > 1 {
            schemes.extend(
                [Scheme::Gather, Scheme::GatherAll, Scheme::Scatter, Scheme::OnePass].map(|scheme| (scheme, widest)),
            );
        }
        let mut setups = Vec::new();
        for (scheme, outputs) in schemes {
            let single_pass = scheme == Scheme::Dense && outputs <= 4;
            let mut blocks = if single_pass { vec![] } else { vec![KIB, 4 * KIB, 16 * KIB, 64 * KIB] };
            blocks.retain(|&block| block + 64 <= len);
            if scheme == Scheme::Dense || len < 64 * KIB + 64 {
                blocks.push(len);
            }
            for block in blocks {
                setups.push(Self { scheme, block, rows: None });
                if outputs > 4 {
                    setups.push(Self { scheme, block, rows: Some(4) });
                }
            }
        }
        setups
    }

    /// The calls, with their tables.
    pub fn program(self, code: &Generator) -> Program {
        let mut builder = Builder { setup: self, code, program: Program::new(self.block), scratch: 0 };
        builder.build();
        builder.program
    }
}

impl fmt::Display for Setup {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let scheme = match self.scheme {
            Scheme::Dense => "dense",
            Scheme::Gather => "gather",
            Scheme::GatherAll => "gather all",
            Scheme::Scatter => "scatter",
            Scheme::OnePass => "one pass",
        };
        write!(f, "{scheme}, {}", len_name(self.block))?;
        self.rows.map_or(Ok(()), |rows| write!(f, ", {rows} rows"))
    }
}

fn shards(indices: impl IntoIterator<Item = usize>) -> Vec<Slot> {
    indices.into_iter().map(Slot::Shard).collect()
}

struct Builder<'a> {
    setup: Setup,
    code: &'a Generator,
    program: Program,
    scratch: usize,
}

impl Builder<'_> {
    fn build(&mut self) {
        let (code, scheme) = (self.code, self.setup.scheme);
        let layout = &code.layout;
        let coupling: Vec<Vec<Slot>> = layout.groups.iter().map(|g| self.reserve(g.coupling)).collect();
        let all: Vec<usize> = (0..layout.groups.len()).collect();
        match scheme {
            Scheme::Dense => return self.encode(&code.dense(), &shards(layout.data()), &shards(layout.parity())),
            Scheme::Gather => all.iter().for_each(|&to| {
                let others: Vec<usize> = all.iter().copied().filter(|&from| from != to).collect();
                self.gather(&others, &[to], &coupling);
            }),
            Scheme::GatherAll => self.gather(&all, &all, &coupling),
            Scheme::Scatter | Scheme::OnePass => self.scatter(&coupling),
        }
        for (group, streams) in coupling.iter().enumerate() {
            let parity = shards(layout.parity_of(group));
            if scheme == Scheme::OnePass {
                for (stream, &slot) in streams.iter().enumerate() {
                    let column: Vec<u8> = (0..parity.len()).map(|p| code.coupled(group, stream, p)).collect();
                    self.program.update(&column, slot, &parity);
                }
            } else {
                let coupled = |p| (0..streams.len()).map(move |stream| code.coupled(group, stream, p));
                let row = |p| code.own(group, p).into_iter().chain(coupled(p));
                let inputs = [&shards(layout.data_of(group))[..], streams].concat();
                self.encode(&(0..parity.len()).flat_map(row).collect::<Vec<_>>(), &inputs, &parity);
            }
        }
    }

    fn reserve(&mut self, count: usize) -> Vec<Slot> {
        self.scratch += count;
        (self.scratch - count..self.scratch).map(Slot::Scratch).collect()
    }

    fn encode(&mut self, rows: &[u8], inputs: &[Slot], outputs: &[Slot]) {
        let most = self.setup.rows.unwrap_or(outputs.len().max(1));
        for (rows, outputs) in rows.chunks(most * inputs.len()).zip(outputs.chunks(most)) {
            self.program.encode(rows, inputs, outputs);
        }
    }

    /// Computes the coupling of the groups `targets` from the data of the groups `sources`.
    fn gather(&mut self, sources: &[usize], targets: &[usize], coupling: &[Vec<Slot>]) {
        let (mut rows, mut outputs) = (Vec::new(), Vec::new());
        for &to in targets {
            for (stream, &slot) in coupling[to].iter().enumerate() {
                rows.extend(sources.iter().flat_map(|&from| self.code.towards(from, to, stream)));
                outputs.push(slot);
            }
        }
        self.encode(&rows, &shards(sources.iter().flat_map(|&from| self.code.layout.data_of(from))), &outputs);
    }

    /// Computes the coupling of all groups with one pass over each group's data.
    fn scatter(&mut self, coupling: &[Vec<Slot>]) {
        let code = self.code;
        let spare = self.reserve(coupling.concat().len());
        let mut started = Vec::new();
        for from in 0..coupling.len() {
            let (mut rows, mut outputs, mut sums) = (Vec::new(), Vec::new(), Vec::new());
            if self.setup.scheme == Scheme::OnePass {
                outputs = shards(code.layout.parity_of(from));
                rows.extend((0..outputs.len()).flat_map(|p| code.own(from, p)));
            }
            for to in (0..coupling.len()).filter(|&to| to != from) {
                for (stream, &slot) in coupling[to].iter().enumerate() {
                    rows.extend(code.towards(from, to, stream));
                    if started.contains(&slot) {
                        outputs.push(spare[sums.len()]);
                        sums.push(slot);
                    } else {
                        outputs.push(slot);
                        started.push(slot);
                    }
                }
            }
            self.encode(&rows, &shards(code.layout.data_of(from)), &outputs);
            sums.iter().zip(&spare).for_each(|(&sum, &share)| self.program.xor(sum, share, sum));
        }
    }
}
