//! Which numbers of errors the promises cover, once the missing shards have taken their checks.

use std::ops::Range;

use crate::code::Spec;
use crate::plan::{Scope, State};

/// One group of a call.
pub struct GroupBounds {
    pub index: usize,
    pub shards: Range<usize>,
    /// The checks left to it alone, and with all the help in scope. `None` if it has lost more shards than that.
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

    /// How many of `positions` are its shards.
    pub fn count(&self, positions: &[u16]) -> usize {
        positions.iter().filter(|&&position| self.shards.contains(&(position as usize))).count()
    }
}

/// What it proves if errors at some positions explain a column.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Uniqueness {
    /// They are the column's one answer within the bounds.
    Certain,
    /// They are within the bounds, but another answer may be too.
    Within,
    Beyond,
}

pub fn uniqueness(groups: &[GroupBounds], positions: &[u16]) -> Uniqueness {
    let strained = || groups.iter().filter(|bounds| !bounds.mends_alone(bounds.count(positions)));
    if strained().all(|bounds| bounds.count(positions) == 0) {
        return Uniqueness::Certain;
    }
    let (Some(heavy), 1) = (strained().next(), strained().count()) else { return Uniqueness::Beyond };
    let errors = heavy.count(positions);
    if heavy.global.is_none_or(|checks| 2 * errors > checks) {
        return Uniqueness::Beyond;
    }
    // A rival answer has another heavy group. It differs from this one, in both groups, by a word of the local code,
    // and such a word has more nonzero symbols than the group has checks.
    let excludes_rival =
        |bounds: &GroupBounds, own: usize, rival: usize| bounds.local.is_none_or(|checks| own + rival <= checks);
    let mut others = groups.iter().filter(|bounds| bounds.index != heavy.index);
    let certain = excludes_rival(heavy, errors, heavy.local.unwrap_or(0) / 2)
        || others.all(|bounds| excludes_rival(bounds, bounds.count(positions), bounds.global.unwrap_or(0) / 2));
    if certain { Uniqueness::Certain } else { Uniqueness::Within }
}
