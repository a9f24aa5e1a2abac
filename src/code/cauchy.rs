//! One group's generalized Cauchy matrix, and the same checks in Reed-Solomon form.
//!
//! A group's *symbols* are its data shards, then its parity shards, then its coupling streams. Each has a point x and
//! a weight w. With P(X) the product of X + b over the first v columns, w is c / P(a) for a row and 1 / (d · P'(b)) for
//! a column. Partial fractions then turn the v Cauchy checks into Σ w · xᵉ · symbol = 0 for all e < v.

use std::ops::Range;

use super::format::Format;
use super::layout::{Group, GroupInfo};
use crate::allocation::{collect, filled, join, push};
use crate::error::{Error, Result, ensure};
use crate::field::{div, mul, product_of_differences};

/// The points of one group's matrix, `T[x][y] = c[x]·d[y] / (a[x] + b[y])`.
///
/// ```
/// # use hierec::{Code, Group, Points};
/// let points = Points { a: &[0, 1, 2, 3], b: &[4, 5], c: None, d: None };
/// assert_eq!(Code::from_points(&[Group::new(4, 2, 0)], &[points])?, Code::isal(4, 2)?);
/// # hierec::Result::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Points<'a> {
    /// One for each of the k + δ rows. All of `a` and `b` differ.
    pub a: &'a [u8],
    /// One for each of the r + Δ − δ columns.
    pub b: &'a [u8],
    /// A nonzero factor for each row, or `None` for all ones.
    pub c: Option<&'a [u8]>,
    /// A nonzero factor for each column, or `None` for all ones.
    pub d: Option<&'a [u8]>,
}

#[derive(PartialEq, Eq)]
pub struct PointSet {
    pub a: Vec<u8>,
    pub b: Vec<u8>,
    pub c: Vec<u8>,
    pub d: Vec<u8>,
}

impl GroupInfo {
    /// The rows and columns of the group's matrix.
    pub(super) fn matrix_size(&self) -> (usize, usize) {
        ((self.group.data + self.group.coupling) as usize, self.global_bound)
    }
}

impl PointSet {
    /// The default points of group `index`. They make the first column all ones, and the first row over its own parity.
    pub fn standard(format: Format, layout: &[Group], index: usize) -> Result<Self> {
        let rows = (layout[index].data + layout[index].coupling) as usize;
        let a = collect((0..rows).map(|x| x as u8))?;
        let c = collect(a.iter().map(|a| a ^ rows as u8))?;
        let mut points = Self { a, b: Vec::new(), c, d: Vec::new() };
        let mut unused = (rows..).map(|b| b as u8);
        points.push_columns(unused.by_ref().take(layout[index].parity as usize), 1)?;
        for (other, group) in layout.iter().enumerate().filter(|&(other, _)| other != index) {
            points.push_columns(unused.by_ref().take(group.coupling as usize), format.coupling_factor(index, other))?;
        }
        Ok(points)
    }

    /// Appends a column at each of `points`, scaled so that its first entry is `first_entry`.
    pub fn push_columns(&mut self, mut points: impl Iterator<Item = u8>, first_entry: u8) -> Result<()> {
        points.try_for_each(|b| {
            push(&mut self.b, b)?;
            push(&mut self.d, mul(first_entry, div(self.a[0] ^ b, self.c[0])))
        })
    }

    pub fn copy(points: Points<'_>) -> Result<Self> {
        let Points { a, b, c, d } = points;
        let fits = |list: Option<&[u8]>| list.is_none_or(|list| list.len() <= 256);
        ensure([Some(a), Some(b), c, d].into_iter().all(fits), Error::PointCount)?;
        let scales = |given: Option<&[u8]>, count| given.map_or_else(|| filled(count, 1), |given| join(&[given]));
        Ok(Self { a: join(&[a])?, b: join(&[b])?, c: scales(c, a.len())?, d: scales(d, b.len())? })
    }

    pub fn borrow(&self) -> Points<'_> {
        Points { a: &self.a, b: &self.b, c: Some(&self.c), d: Some(&self.d) }
    }

    fn check(&self, info: &GroupInfo) -> Result<()> {
        let size = info.matrix_size();
        ensure((self.a.len(), self.b.len()) == size && (self.c.len(), self.d.len()) == size, Error::PointCount)?;
        let mut seen = [false; 256];
        ensure(
            self.a.iter().chain(&self.b).all(|&x| !std::mem::replace(&mut seen[x as usize], true)),
            Error::RepeatedPoint,
        )?;
        ensure(!self.c.contains(&0) && !self.d.contains(&0), Error::ZeroScale)
    }
}

#[derive(PartialEq, Eq)]
pub struct Cauchy {
    pub info: GroupInfo,
    pub data: usize,
    pub parity: usize,
    pub coupling: usize,
    pub points: PointSet,
    /// The point of each symbol.
    pub symbol_points: Vec<u8>,
    /// The shard at each point, or a number past the last.
    pub shard_at: [u16; 256],
    /// The weight of each symbol in the r checks of the group alone.
    pub local_weights: Vec<u8>,
    /// The weight of each shard in the checks that hold once its summary is known.
    pub global_weights: Vec<u8>,
}

impl Cauchy {
    pub(super) fn new(info: GroupInfo, points: PointSet) -> Result<Self> {
        points.check(&info)?;
        let (data, parity, coupling) =
            (info.group.data as usize, info.group.parity as usize, info.group.coupling as usize);
        let symbol_points = join(&[&points.a[..data], &points.b[..parity], &points.a[data..]])?;
        let mut shard_at = [u16::MAX; 256];
        for (shard, &point) in symbol_points[..data + parity].iter().enumerate() {
            shard_at[point as usize] = shard as u16;
        }
        let weights = |symbols: usize, checks: usize| {
            let weight = |symbol: usize| {
                let scale = match symbol {
                    _ if symbol < data => points.c[symbol],
                    _ if symbol < data + parity => div(1, points.d[symbol - data]),
                    _ => points.c[symbol - parity],
                };
                div(scale, product_of_differences(symbol_points[symbol], points.b[..checks].iter().copied()))
            };
            collect((0..symbols).map(weight))
        };
        let (local_weights, global_weights) =
            (weights(symbol_points.len(), parity)?, weights(data + parity, info.global_bound)?);
        Ok(Self { info, data, parity, coupling, points, symbol_points, shard_at, local_weights, global_weights })
    }

    pub fn shard_count(&self) -> usize {
        self.data + self.parity
    }

    /// Its shards, as indices into the stripe.
    pub fn shards(&self) -> Range<usize> {
        self.info.first_shard..self.info.first_shard + self.shard_count()
    }

    pub fn parity_shards(&self) -> Range<usize> {
        self.info.first_shard + self.data..self.shards().end
    }

    /// Its own coupling streams, among all Δ.
    pub fn streams(&self) -> Range<usize> {
        self.info.first_stream..self.info.first_stream + self.coupling
    }

    /// `T[row][column]`. Rows from k on belong to the coupling streams.
    #[inline]
    pub fn entry(&self, row: usize, column: usize) -> u8 {
        let PointSet { a, b, c, d } = &self.points;
        div(mul(c[row], d[column]), a[row] ^ b[column])
    }

    /// The column of T that feeds another group's stream.
    pub fn column_of(&self, stream: usize) -> usize {
        self.parity + if stream < self.info.first_stream { stream } else { stream - self.coupling }
    }

    /// The other group's stream that a column from r on feeds.
    pub fn stream_of(&self, column: usize) -> usize {
        let index = column - self.parity;
        if index < self.info.first_stream { index } else { index + self.coupling }
    }

    /// The weight of a symbol in one stream of the group's summary: its coupling, and its data times each B. The
    /// summaries of all groups add up to zero.
    #[inline]
    pub fn summary(&self, symbol: usize, stream: usize) -> u8 {
        match self.streams().contains(&stream) {
            true => (symbol == self.shard_count() + stream - self.info.first_stream) as u8,
            false if symbol < self.data => self.entry(symbol, self.column_of(stream)),
            false => 0,
        }
    }
}
