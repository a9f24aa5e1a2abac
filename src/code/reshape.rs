//! New codes from old ones: adding a group and splitting one.

use super::cauchy::PointSet;
use super::layout::Group;
use super::spec::Spec;
use crate::allocation::{collect, join};
use crate::error::{Error, Result, ensure};

impl Spec {
    /// Puts `group` last. Every old group gains columns at its lowest unused points, which for default points are the
    /// default points of the longer layout.
    pub fn add_group(&self, group: Group) -> Result<Self> {
        let (format, layout) = (self.format, join(&[&self.layout, &[group]])?);
        Self::build(format, &layout, |index, _| {
            let Some(old) = self.groups.get(index) else { return PointSet::standard(format, &layout, index) };
            let mut points = PointSet::copy(old.points.borrow())?;
            let unused = (0..=255).filter(|x| !old.points.a.contains(x) && !old.points.b.contains(x));
            points
                .push_columns(unused.take(group.coupling as usize), format.coupling_factor(index, self.groups.len()))?;
            Ok(points)
        })
    }

    /// Splits group `index` into `first` and the remainder, which share its points between them.
    pub fn split_group(&self, index: usize, first: Group) -> Result<Self> {
        let old = self.group(index)?;
        let whole = old.info.group;
        let rest = |all: u32, taken: u32| all.checked_sub(taken).ok_or(Error::Split);
        let second = Group::new(
            rest(whole.data, first.data)?,
            rest(whole.parity, first.parity)?,
            rest(whole.coupling, first.coupling)?,
        );
        ensure(first.check().is_ok() && second.check().is_ok(), Error::Split)?;

        let (k, r, delta) = (old.data, old.parity, old.coupling);
        let (k1, r1, delta1) = (first.data as usize, first.parity as usize, first.coupling as usize);
        let earlier = r..r + old.info.first_stream;
        let later = earlier.end..old.info.global_bound;
        let halves = [
            ([0..k1, k..k + delta1], [0..r1, earlier.clone(), r1..r1 + delta - delta1, later.clone()]),
            ([k1..k, k + delta1..k + delta], [r1..r, earlier, 0..delta1, later]),
        ];
        let pick =
            |list: &[u8], ranges: &[std::ops::Range<usize>]| collect(ranges.iter().cloned().flatten().map(|i| list[i]));
        let layout = join(&[&self.layout[..index], &[first, second], &self.layout[index + 1..]])?;
        Self::build(self.format, &layout, |new, _| {
            let Some((rows, columns)) = new.checked_sub(index).and_then(|half| halves.get(half)) else {
                return PointSet::copy(self.groups[if new < index { new } else { new - 1 }].points.borrow());
            };
            let PointSet { a, b, c, d } = &old.points;
            Ok(PointSet { a: pick(a, rows)?, b: pick(b, columns)?, c: pick(c, rows)?, d: pick(d, columns)? })
        })
    }
}
