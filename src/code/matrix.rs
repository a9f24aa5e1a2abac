//! Finds the points of a generalized Cauchy matrix, `T[x][y] = c[x]·d[y] / (a[x] + b[y])`, with no search.
//!
//! The scales cancel in the cross-ratio `T[x][0]·T[0][y] / (T[x][y]·T[0][0])`, and a Möbius map of the points leaves it as
//! it is. So one may take a[0] = 0 and b[0] = ∞. The cross-ratio is then 1 + a[x] / b[y]. With b[1] = 1, column 1 gives
//! every a, and row 1 every b. The map p ↦ 1 / (p + free), for an element that is no point, then makes all of them finite.
//! The first column and the first row give the scales, and the other entries decide whether the matrix has the form.

use super::cauchy::PointSet;
use super::format::Format;
use super::layout::Group;
use super::spec::Spec;
use crate::allocation::{collect, join};
use crate::error::{Error, Result, ensure};
use crate::field::{div, mul};

impl Spec {
    /// The one-group code in which `coefficients[y * data + x]` is data shard x's weight in parity shard y.
    pub fn from_matrix(coefficients: &[u8], data: u32, parity: u32) -> Result<Self> {
        let (k, r) = (data as usize, parity as usize);
        Self::build(Format::V1, &[Group::new(data, parity, 0)], |_, _| {
            ensure(coefficients.len() == k * r, Error::MatrixSize)?;
            PointSet::recognize(k, r, |x, y| coefficients[y * k + x])
        })
    }
}

impl PointSet {
    /// The points of the k × r matrix `entry`, where k + r ≤ 256.
    pub(super) fn recognize(k: usize, r: usize, entry: impl Fn(usize, usize) -> u8) -> Result<Self> {
        let places = || (0..k).flat_map(|x| (0..r).map(move |y| (x, y)));
        ensure(places().all(|(x, y)| entry(x, y) != 0), Error::NotCauchy)?;
        // In a single row or column, the scales alone can give any entries.
        let points = if k == 1 || r == 1 { collect((0..k + r).map(|p| p as u8))? } else { find_points(k, r, &entry)? };
        let (a, b) = points.split_at(k);
        let c = collect((0..k).map(|x| mul(entry(x, 0), a[x] ^ b[0])))?;
        let d = collect((0..r).map(|y| div(mul(entry(0, y), a[0] ^ b[y]), c[0])))?;
        ensure(places().all(|(x, y)| mul(entry(x, y), a[x] ^ b[y]) == mul(c[x], d[y])), Error::NotCauchy)?;
        Ok(Self { a: join(&[a])?, b: join(&[b])?, c, d })
    }
}

/// All a and then all b, which differ. The matrix has no zero, and at least two rows and two columns.
fn find_points(k: usize, r: usize, entry: &impl Fn(usize, usize) -> u8) -> Result<Vec<u8>> {
    let a_over_b = |x, y| div(mul(entry(x, 0), entry(0, y)), mul(entry(x, y), entry(0, 0))) ^ 1;
    ensure((1..r).all(|y| a_over_b(1, y) != 0), Error::NotCauchy)?;
    let finite = collect((0..k).map(|x| a_over_b(x, 1)).chain((1..r).map(|y| div(a_over_b(1, 1), a_over_b(1, y)))))?;
    let mut taken = [false; 256];
    ensure(finite.iter().all(|&p| !std::mem::replace(&mut taken[p as usize], true)), Error::NotCauchy)?;
    let free = taken.iter().position(|&taken| !taken).ok_or(Error::FieldTooSmall)? as u8;
    let moved = |&p: &u8| div(1, p ^ free);
    collect(finite[..k].iter().map(moved).chain([0]).chain(finite[k..].iter().map(moved)))
}
