//! What the steps of a correction share.

use super::bounds::GroupBounds;
use super::settings::Settings;
use crate::kernel::{CachePolicy, Program};
use crate::plan::{Checks, Codec, Scope, State};

/// All that is fixed while the sectors of one scope are corrected.
pub struct Context<'a> {
    pub codec: &'a Codec,
    pub scope: Scope,
    pub states: &'a [State],
    pub checks: &'a Checks,
    pub rebuild: Option<&'a Program>,
    pub groups: &'a [GroupBounds],
    pub settings: &'a Settings,
    pub policy: CachePolicy,
    /// Where the scope's shards and groups start in the report.
    pub first_shard: usize,
    pub first_group: usize,
}
