//! The short way for the most common damage: one bad shard.
//!
//! Every syndrome is then a multiple of that shard's column of H. If one error there is within the bounds and has no
//! rival, both explanations of the sector name that shard, and neither needs working out.

use super::bounds::{Uniqueness, uniqueness};
use super::context::Context;
use super::errors::Errors;
use crate::error::Result;
use crate::field::{div, mul};
use crate::kernel::{Rows, Start};
use crate::plan::State;

/// Fills in `errors` if one shard explains the sector for certain. Its syndromes are not all zero.
pub fn find_lone_shard(context: &Context<'_>, syndromes: Rows<'_>, errors: &mut Errors) -> Result<bool> {
    let (kernel, checks) = (context.codec.kernel, context.checks);
    let first_nonzero = |column| syndromes.column(column).position(|entry| entry != 0).map(|pivot| (column, pivot));
    let Some((column, pivot)) = (0..syndromes.len()).find_map(first_nonzero) else { return Ok(false) };
    let leading = syndromes.row(pivot)[column];
    let ratio = |check: usize| div(syndromes.row(check)[column], leading);
    let is_multiple =
        |check| check == pivot || kernel.is_multiple(syndromes.row(check), ratio(check), syndromes.row(pivot));
    if !(0..syndromes.count()).all(is_multiple) {
        return Ok(false);
    }
    let fits = |&shard: &usize| {
        let scale = checks.entry(pivot, shard);
        scale != 0 && (0..syndromes.count()).all(|check| checks.entry(check, shard) == mul(scale, ratio(check)))
    };
    let shard = (0..context.scope.shards).filter(|&shard| context.states[shard] == State::Present).find(fits);
    let Some(shard) = shard.filter(|&shard| uniqueness(context.groups, &[shard as u16]) == Uniqueness::Unique) else {
        return Ok(false);
    };
    errors.begin(context, std::iter::once(shard as u16), syndromes.len())?;
    let factor = [div(1, checks.entry(pivot, shard))];
    kernel.multiply((1, |_| syndromes.input(pivot)), (errors.rows.rows_mut(), |_| Start::Zero), |_| &factor);
    errors.count_by_column(context);
    Ok(true)
}
