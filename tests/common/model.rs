//! The code, straight from its definition: points, encoding, summaries and parity checks.

use super::field::{Span, System, add_scaled, combine, div, mul, unit};
use super::rng::Rng;
use super::{FILL, Shards};
use hierec::{Code, Format, Group, Points};
use std::ops::Range;

pub const FORMATS: [Format; 2] = [Format::V1, Format::V2];

/// The generalized Cauchy matrix `c[x] * d[y] / (a[x] + b[y])`.
#[derive(Clone, Debug, PartialEq)]
pub struct Cauchy {
    pub a: Vec<u8>,
    pub b: Vec<u8>,
    pub c: Vec<u8>,
    pub d: Vec<u8>,
}

impl Cauchy {
    fn default_points(rows: usize, columns: usize) -> Self {
        let a: Vec<u8> = (0..rows).map(|x| x as u8).collect();
        let b: Vec<u8> = (0..columns).map(|y| (rows + y) as u8).collect();
        let c: Vec<u8> = a.iter().map(|x| x ^ b[0]).collect();
        let d = b.iter().map(|y| div(a[0] ^ y, c[0])).collect();
        Self { a, b, c, d }
    }

    fn random(rows: usize, columns: usize, rng: &mut Rng) -> Self {
        // Drawing from a narrow range makes 0 one of the points most of the time.
        let top = if rng.one_in(2) { 255 } else { (rows + columns).min(255) as u8 };
        let mut a = rng.sample(0..=top, rows + columns);
        let b = a.split_off(rows);
        let ones = rng.one_in(4);
        let mut scales = |len| (0..len).map(|_| if ones { 1 } else { rng.nonzero() }).collect();
        Self { a, b, c: scales(rows), d: scales(columns) }
    }

    pub fn entry(&self, x: usize, y: usize) -> u8 {
        div(mul(self.c[x], self.d[y]), self.a[x] ^ self.b[y])
    }

    pub fn row(&self, x: usize) -> Vec<u8> {
        (0..self.b.len()).map(|y| self.entry(x, y)).collect()
    }

    pub fn select(&self, rows: &[usize], columns: &[usize]) -> Self {
        let take = |from: &[u8], at: &[usize]| at.iter().map(|&i| from[i]).collect();
        let (a, c) = (take(&self.a, rows), take(&self.c, rows));
        Self { a, c, b: take(&self.b, columns), d: take(&self.d, columns) }
    }

    pub fn points(&self) -> Points<'_> {
        Points { a: &self.a, b: &self.b, c: Some(&self.c), d: Some(&self.d) }
    }
}

/// A group's k, r and δ.
pub fn sizes(group: Group) -> (usize, usize, usize) {
    (group.data as usize, group.parity as usize, group.coupling as usize)
}

pub fn group(k: usize, r: usize, delta: usize) -> Group {
    Group::new(k as u32, r as u32, delta as u32)
}

#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub groups: Vec<Group>,
    pub matrices: Vec<Cauchy>,
}

impl Model {
    fn build(groups: &[Group], mut matrix: impl FnMut(usize, usize) -> Cauchy) -> Self {
        let streams: usize = groups.iter().map(|&g| sizes(g).2).sum();
        let shapes = groups.iter().map(|&g| sizes(g));
        let matrices = shapes.map(|(k, r, d)| matrix(k + d, r + streams - d)).collect();
        Self { groups: groups.to_vec(), matrices }
    }

    /// With the default points of format 1.
    pub fn new(groups: &[Group]) -> Self {
        Self::build(groups, Cauchy::default_points)
    }

    /// With the default points of a format.
    pub fn in_format(groups: &[Group], format: Format) -> Self {
        let mut model = Self::new(groups);
        for i in model.all_groups().filter(|_| format == Format::V2) {
            let owners = (0..groups.len()).filter(|&j| j != i).flat_map(|j| vec![j; sizes(groups[j]).2]);
            for (d, j) in model.matrices[i].d[sizes(groups[i]).1..].iter_mut().zip(owners) {
                *d = (0..13 * i * j % 255).fold(*d, |d, _| mul(d, 2));
            }
        }
        model
    }

    /// With random points and scales.
    pub fn generalized(groups: &[Group], rng: &mut Rng) -> Self {
        Self::build(groups, |rows, columns| Cauchy::random(rows, columns, rng))
    }

    /// With any kind of points.
    pub fn random(groups: &[Group], rng: &mut Rng) -> Self {
        if rng.one_in(2) { Self::in_format(groups, rng.pick(&FORMATS)) } else { Self::generalized(groups, rng) }
    }

    /// With the points that `code` says it has.
    pub fn of(code: &Code) -> Self {
        let matrix = |g| {
            let Points { a, b, c, d } = code.points(g).unwrap();
            let scales = |given: Option<&[u8]>, len| given.map_or(vec![1; len], Vec::from);
            Cauchy { a: a.into(), b: b.into(), c: scales(c, a.len()), d: scales(d, b.len()) }
        };
        let groups = code.groups().to_vec();
        Self { matrices: (0..groups.len()).map(matrix).collect(), groups }
    }

    pub fn try_code(&self) -> Result<Code, hierec::Error> {
        let points: Vec<_> = self.matrices.iter().map(Cauchy::points).collect();
        Code::from_points(&self.groups, &points)
    }

    /// The library's form of this code.
    pub fn code(&self) -> Code {
        self.format().map_or_else(|| self.try_code(), |format| Code::with_format(&self.groups, format)).unwrap()
    }

    /// The first format whose default points these are.
    pub fn format(&self) -> Option<Format> {
        FORMATS.into_iter().find(|&format| *self == Self::in_format(&self.groups, format))
    }

    pub fn all_groups(&self) -> Range<usize> {
        0..self.groups.len()
    }

    pub fn shards_of(&self, g: usize) -> Range<usize> {
        let width = |g: &Group| (g.data + g.parity) as usize;
        let first = self.groups[..g].iter().map(width).sum();
        first..first + width(&self.groups[g])
    }

    pub fn data_of(&self, g: usize) -> Range<usize> {
        let first = self.shards_of(g).start;
        first..first + sizes(self.groups[g]).0
    }

    pub fn parity_of(&self, g: usize) -> Range<usize> {
        self.data_of(g).end..self.shards_of(g).end
    }

    pub fn streams_of(&self, g: usize) -> Range<usize> {
        let first = self.groups[..g].iter().map(|&g| sizes(g).2).sum();
        first..first + sizes(self.groups[g]).2
    }

    pub fn data(&self) -> Vec<usize> {
        self.all_groups().flat_map(|g| self.data_of(g)).collect()
    }

    pub fn parity(&self) -> Vec<usize> {
        self.all_groups().flat_map(|g| self.parity_of(g)).collect()
    }

    pub fn shard_count(&self) -> usize {
        self.shards_of(self.groups.len() - 1).end
    }

    pub fn stream_count(&self) -> usize {
        self.streams_of(self.groups.len() - 1).end
    }

    pub fn local_bound(&self, g: usize) -> usize {
        (self.groups[g].parity - self.groups[g].coupling) as usize
    }

    pub fn global_bound(&self, g: usize) -> usize {
        self.local_bound(g) + self.stream_count()
    }

    /// The streams of the other groups, each with the column of group `g`'s matrix that feeds it.
    pub fn fed_streams(&self, g: usize) -> impl Iterator<Item = (usize, usize)> + use<> {
        let own = self.streams_of(g);
        (0..own.start).chain(own.end..self.stream_count()).zip(sizes(self.groups[g]).1..)
    }

    /// Group `g`'s data times each B, with zeros in its own streams.
    pub fn contribution(&self, g: usize, data: &[Vec<u8>]) -> Shards {
        let mut streams = vec![vec![0; data[0].len()]; self.stream_count()];
        for (stream, y) in self.fed_streams(g) {
            for (x, shard) in data.iter().enumerate() {
                add_scaled(&mut streams[stream], self.matrices[g].entry(x, y), shard);
            }
        }
        streams
    }

    /// Every group's coupling streams, from the data of a stripe.
    fn couplings(&self, shards: &[Vec<u8>]) -> Shards {
        let parts = self.all_groups().map(|g| self.contribution(g, &shards[self.data_of(g)]));
        parts.reduce(|sum, part| xor(sum, &part)).unwrap()
    }

    pub fn summary(&self, g: usize, shards: &[Vec<u8>]) -> Shards {
        let mut streams = self.contribution(g, &shards[self.data_of(g)]);
        streams[self.streams_of(g)].clone_from_slice(&self.couplings(shards)[self.streams_of(g)]);
        streams
    }

    pub fn encode(&self, shards: &mut [Vec<u8>]) {
        let (len, couplings) = (shards[0].len(), self.couplings(shards));
        for g in self.all_groups() {
            let rows = [&shards[self.data_of(g)], &couplings[self.streams_of(g)]].concat();
            for (y, shard) in self.parity_of(g).enumerate() {
                let factors: Vec<_> = (0..rows.len()).map(|x| self.matrices[g].entry(x, y)).collect();
                shards[shard] = combine(&factors, &rows, len);
            }
        }
    }

    /// Random data with its parity.
    pub fn stripe(&self, len: usize, rng: &mut Rng) -> Shards {
        let mut shards = vec![vec![FILL; len]; self.shard_count()];
        self.data().into_iter().for_each(|i| rng.fill(&mut shards[i]));
        self.encode(&mut shards);
        shards
    }

    /// Each shard as a combination of the data shards.
    pub fn generator(&self) -> Shards {
        let data = self.data();
        let mut rows = vec![vec![0; data.len()]; self.shard_count()];
        data.iter().enumerate().for_each(|(x, &i)| rows[i][x] = 1);
        self.encode(&mut rows);
        rows
    }

    /// All checks of the stripe.
    pub fn checks(&self) -> Checks {
        let (generator, parity) = (self.generator(), self.parity());
        let mut columns = vec![vec![]; self.shard_count()];
        for (x, i) in self.data().into_iter().enumerate() {
            columns[i] = parity.iter().map(|&p| generator[p][x]).collect();
        }
        parity.iter().enumerate().for_each(|(y, &i)| columns[i] = unit(parity.len(), y));
        let bounds = |g| Bounds { shards: self.shards_of(g), local: self.local_bound(g), reach: self.global_bound(g) };
        let groups = self.all_groups().map(bounds).collect();
        Checks { rows: parity.len(), columns, hidden: vec![], groups }
    }

    /// The checks on group `g`'s shards followed by so many summaries of the other groups.
    pub fn group_checks(&self, g: usize, summaries: usize) -> Checks {
        let ((k, r, _), matrix) = (sizes(self.groups[g]), &self.matrices[g]);
        let rows = matrix.b.len();
        let mut streams = vec![vec![0; rows]; self.stream_count()];
        self.fed_streams(g).for_each(|(stream, y)| streams[stream][y] = 1);
        for (stream, x) in self.streams_of(g).zip(k..) {
            streams[stream][..r].copy_from_slice(&matrix.row(x)[..r]);
        }
        let mut columns: Shards = (0..k).map(|x| matrix.row(x)).collect();
        columns.extend((0..r).map(|y| unit(rows, y)));
        (0..summaries).for_each(|_| columns.extend_from_slice(&streams));
        let local = self.local_bound(g);
        let (hidden, reach) = if summaries == 0 { (streams, local) } else { (vec![], rows) };
        Checks { rows, columns, hidden, groups: vec![Bounds { shards: 0..k + r, local, reach }] }
    }

    /// The code in which group `g` has become `first` and the remainder.
    pub fn split(&self, g: usize, first: Group) -> Self {
        let ((k, r, d), (k1, r1, d1)) = (sizes(self.groups[g]), sizes(first));
        let (earlier, end) = (r + self.streams_of(g).start, self.matrices[g].b.len());
        let list = |ranges: &[Range<usize>]| ranges.iter().cloned().flatten().collect::<Vec<_>>();
        let half = |rows: [Range<usize>; 2], own, sibling| {
            self.matrices[g].select(&list(&rows), &list(&[own, r..earlier, sibling, earlier..end]))
        };
        let halves = [half([0..k1, k..k + d1], 0..r1, r1..r1 + d - d1), half([k1..k, k + d1..k + d], r1..r, 0..d1)];
        let mut split = self.clone();
        split.groups.splice(g..=g, [first, group(k - k1, r - r1, d - d1)]);
        split.matrices.splice(g..=g, halves);
        split
    }
}

pub fn xor(mut sum: Shards, other: &[Vec<u8>]) -> Shards {
    sum.iter_mut().zip(other).for_each(|(sum, other)| add_scaled(sum, 1, other));
    sum
}

/// A group as one call sees it: `reach` bounds `2s + t` when it is the heavy group.
pub struct Bounds {
    pub shards: Range<usize>,
    pub local: usize,
    pub reach: usize,
}

/// The parity-check matrix that one call can see, column by column.
pub struct Checks {
    pub rows: usize,
    /// One for each shard of the call.
    pub columns: Shards,
    /// One for each stream that the call is not given.
    pub hidden: Shards,
    pub groups: Vec<Bounds>,
}

impl Checks {
    fn unknowns(&self, lost: &[usize]) -> Vec<&Vec<u8>> {
        lost.iter().map(|&i| &self.columns[i]).chain(&self.hidden).collect()
    }

    /// The syndromes that the loss of these shards can explain.
    pub fn span(&self, lost: &[usize]) -> Span {
        Span::of(self.rows, self.unknowns(lost))
    }

    /// The equations for these shards, in their order.
    pub fn system(&self, lost: &[usize]) -> System {
        System::new(self.rows, &self.unknowns(lost))
    }

    /// Whether the shards outside `lost` determine those of `wanted`, a part of it.
    pub fn determine(&self, lost: &[usize], wanted: &[usize]) -> bool {
        let system = self.system(lost);
        (0..lost.len()).all(|i| !wanted.contains(&lost[i]) || system.determines(i))
    }

    /// Whether these shards and any one more would be recoverable as erasures.
    pub fn recover_with_one_more(&self, lost: &[usize]) -> bool {
        let span = self.span(lost);
        let mut others = (0..self.columns.len()).filter(|i| !lost.contains(i));
        span.rank() == self.span(&[]).rank() + lost.len()
            && span.rank() < self.rows
            && others.all(|i| !span.contains(&self.columns[i]))
    }

    /// The syndrome of a column, in which the shards of `lost` count as zero.
    pub fn syndrome(&self, column: &[u8], lost: &[usize]) -> Vec<u8> {
        let mut column = column.to_vec();
        lost.iter().for_each(|&i| column[i] = 0);
        combine(&column, &self.columns, self.rows)
    }
}
