//! Which numbers of errors the promises cover, once the missing shards have taken their checks.

use std::ops::Range;

use crate::code::Spec;
use crate::plan::{Scope, State};

/// One group of a call.
pub struct Member {
    pub group: usize,
    pub shards: Range<usize>,
    /// The checks left to it alone, and with all the help in scope. `None` if it has lost more shards than that.
    pub local: Option<usize>,
    pub global: Option<usize>,
    pub rebuilds: bool,
}

impl Member {
    pub fn new(spec: &Spec, scope: Scope, states: &[State], index: usize) -> Self {
        let group = &spec.groups[index];
        let shards = scope.shards_of(group);
        let missing = states[shards.clone()].iter().filter(|state| !state.is_present()).count();
        Self {
            group: index,
            rebuilds: states[shards.clone()].contains(&State::Rebuild),
            shards,
            local: group.info.local_bound.checked_sub(missing),
            global: scope.bound(group).checked_sub(missing),
        }
    }

    pub fn mends_alone(&self, errors: usize) -> bool {
        self.local.is_some_and(|checks| 2 * errors <= checks)
    }

    /// How many of `places` are its shards.
    pub fn count(&self, places: &[u16]) -> usize {
        places.iter().filter(|&&place| self.shards.contains(&(place as usize))).count()
    }
}

/// What it proves if errors at some places explain a column.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Standing {
    /// They are the column's one answer within the bounds.
    Certain,
    /// They are within the bounds, but another answer may be too.
    Within,
    Beyond,
}

pub fn standing(members: &[Member], places: &[u16]) -> Standing {
    let strained = || members.iter().filter(|member| !member.mends_alone(member.count(places)));
    if strained().all(|member| member.count(places) == 0) {
        return Standing::Certain;
    }
    let (Some(heavy), 1) = (strained().next(), strained().count()) else { return Standing::Beyond };
    let errors = heavy.count(places);
    if heavy.global.is_none_or(|checks| 2 * errors > checks) {
        return Standing::Beyond;
    }
    // A rival answer has another heavy group. It differs from this one, in both groups, by a word of the local code,
    // and such a word has more nonzero symbols than the group has checks.
    let excludes_rival =
        |member: &Member, own: usize, rival: usize| member.local.is_none_or(|checks| own + rival <= checks);
    let mut others = members.iter().filter(|member| member.group != heavy.group);
    let certain = excludes_rival(heavy, errors, heavy.local.unwrap_or(0) / 2)
        || others.all(|member| excludes_rival(member, member.count(places), member.global.unwrap_or(0) / 2));
    if certain { Standing::Certain } else { Standing::Within }
}
