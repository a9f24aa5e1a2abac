//! The codes of other libraries, by name.
//!
//! In most of them shard i holds f(pᵢ), where f has degree below k and takes the data at the first k points. With P(X) the
//! product of X + p over those k, Lagrange's formula gives data shard x the weight P(q) / ((q + pₓ)·P'(pₓ)) at a point q.
//! At q = ∞ a shard holds the leading coefficient of f, in which that weight is 1 / P'(pₓ).

use super::cauchy::PointSet;
use super::format::Format;
use super::layout::Group;
use super::spec::Spec;
use crate::allocation::collect;
use crate::error::{Error, Result, ensure};
use crate::field::{div, exp, mul, product_of_differences};

pub const COMPATIBLE_NAMES: [&str; 6] = ["isal", "isal-vandermonde", "raid6", "backblaze", "zfec", "jerasure"];

impl Spec {
    pub fn compatible(name: &str, data: u32, parity: u32) -> Result<Self> {
        let (k, r) = (data as usize, parity as usize);
        let known = COMPATIBLE_NAMES.into_iter().find(|known| known.eq_ignore_ascii_case(name));
        let points: fn(usize, usize) -> Result<PointSet> = match known {
            Some("isal") => return Self::isal(data, parity),
            Some("isal-vandermonde") => vandermonde,
            Some("raid6") => |k, r| ensure(r <= 2, Error::NotCauchy).and_then(|()| vandermonde(k, r)),
            Some("backblaze") => |k, r| PointSet::recognize(k, r, lagrange(k, r, |i| Some(i as u8))?),
            Some("zfec") => {
                |k, r| PointSet::recognize(k, r, lagrange(k, r, |i| Some(i.checked_sub(1).map_or(0, exp)))?)
            }
            Some("jerasure") => jerasure,
            _ => return Err(Error::NameUnknown),
        };
        Self::build(Format::V1, &[Group::new(data, parity, 0)], |_, _| points(k, r))
    }
}

fn vandermonde(k: usize, r: usize) -> Result<PointSet> {
    PointSet::recognize(k, r, |x, y| exp(x * y))
}

/// The last point is ∞, and the matrix is scaled so that its first row and first column are ones.
fn jerasure(k: usize, r: usize) -> Result<PointSet> {
    let entry = lagrange(k, r, |i| (i + 1 < k + r).then_some(i as u8))?;
    PointSet::recognize(k, r, |x, y| div(mul(entry(x, y), entry(0, 0)), mul(entry(x, 0), entry(0, y))))
}

/// Data shard x's weight in parity shard y, given each shard's point. `None` is ∞, which no data shard has.
fn lagrange(k: usize, r: usize, point: impl Fn(usize) -> Option<u8>) -> Result<impl Fn(usize, usize) -> u8> {
    let points = collect((0..k + r).map(point))?;
    // P' at a data shard's point, and P at a parity shard's.
    let product = |p: u8| product_of_differences(p, points[..k].iter().flatten().copied());
    let products = collect(points.iter().map(|point| point.map_or(1, product)))?;
    Ok(move |x: usize, y: usize| {
        let difference = points[x].zip(points[k + y]).map_or(1, |(p, q)| p ^ q);
        div(products[k + y], mul(difference, products[x]))
    })
}
