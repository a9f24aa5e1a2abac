//! Which numbers of errors the promises cover, once the missing shards have taken their checks.
//!
//! A group with t missing shards is a Reed-Solomon code with ℓ = r − δ − t checks of its own, and g = ℓ + Δ once the
//! others are known. Bounded-distance decoding finds s errors when 2s ≤ ℓ, or in one *heavy* group when 2s ≤ g.
//!
//! Two answers for one column differ by a codeword. In each group that is zero, or has more than ℓ nonzero symbols (the
//! Singleton bound, which these codes meet). So they differ only in their heavy groups, and those are not the same.

use std::ops::Range;

use crate::code::Spec;
use crate::plan::{Scope, State, within};

/// One group of a call.
pub struct GroupBounds {
    /// Its index in the code.
    pub index: usize,
    /// The positions of its shards.
    pub shards: Range<usize>,
    /// ℓ and g. `None` if it has lost more shards than it has such checks.
    pub local: Option<usize>,
    pub global: Option<usize>,
    pub rebuilds: bool,
}

impl GroupBounds {
    pub fn new(spec: &Spec, scope: Scope, states: &[State], index: usize) -> Self {
        let group = &spec.groups[index];
        let shards = scope.shards_of(group);
        let missing = states[shards.clone()].iter().filter(|state| !state.is_present()).count();
        Self {
            index,
            rebuilds: states[shards.clone()].contains(&State::Rebuild),
            shards,
            local: group.info.local_bound.checked_sub(missing),
            global: scope.bound(group).checked_sub(missing),
        }
    }

    pub fn mends_alone(&self, errors: usize) -> bool {
        self.local.is_some_and(|checks| 2 * errors <= checks)
    }

    /// The entries of an ascending list of positions that are its shards.
    pub fn among(&self, positions: &[u16]) -> Range<usize> {
        within(positions, &self.shards)
    }
}

/// What it proves if errors in some shards explain a column.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Uniqueness {
    /// They are the column's one answer within the bounds.
    Unique,
    /// They are within the bounds, but another answer may be too.
    WithinBounds,
    BeyondBounds,
}

/// For errors at `positions`, which ascend.
pub fn uniqueness(groups: &[GroupBounds], positions: &[u16]) -> Uniqueness {
    let errors = |group: &GroupBounds| group.among(positions).len();
    let strained = || groups.iter().filter(|group| !group.mends_alone(errors(group)));
    if strained().all(|group| errors(group) == 0) {
        return Uniqueness::Unique;
    }
    let (Some(heavy), 1) = (strained().next(), strained().count()) else { return Uniqueness::BeyondBounds };
    if heavy.global.is_none_or(|checks| 2 * errors(heavy) > checks) {
        return Uniqueness::BeyondBounds;
    }
    // A rival with so many errors in the group cannot differ from this answer by a word of the local code.
    let excludes = |group: &GroupBounds, rival: usize| group.local.is_none_or(|checks| errors(group) + rival <= checks);
    let mut others = groups.iter().filter(|group| group.index != heavy.index);
    let unique = excludes(heavy, heavy.local.unwrap_or(0) / 2)
        || others.all(|group| excludes(group, group.global.unwrap_or(0) / 2));
    if unique { Uniqueness::Unique } else { Uniqueness::WithinBounds }
}
