//! Corrects stripes, with their sectors, and in local-only mode their groups, side by side.

use std::ops::Range;

use super::pacing::{Policy, Stores};
use super::{BatchOptions, Job, Needs, Parts, each, spread};
use crate::correct::{CorrectOptions, Correction, Reporter, Settings, Tally, Workspace};
use crate::error::{Error, Result, ensure};
use crate::kernel::{Cut, View};
use crate::plan::{Codec, Scope};

pub fn correct_one(codec: &Codec, scope: Scope, parts: Parts<'_>, options: CorrectOptions<'_>) -> Result<()> {
    let mut own = None;
    let workspace = options.workspace.unwrap_or_else(|| own.insert(Workspace::default()));
    correct_stripe(codec, scope, parts, options.settings, None, workspace)
}

pub fn correct<J: Job>(
    codec: &Codec,
    jobs: &mut [J],
    options: CorrectOptions<'_>,
    batch: BatchOptions<'_>,
) -> Result<()> {
    let (scope, settings) = (Scope::stripe(&codec.spec), options.settings);
    spread(jobs, scope.shards, batch, options.workspace, |jobs, policy, workspace| {
        let mut own = None;
        let workspace = workspace.unwrap_or_else(|| own.insert(Workspace::default()));
        each(jobs, Needs { shards: scope.shards, states: true, report: true }, |parts, _| {
            correct_stripe(codec, scope, parts, settings, Some(policy), workspace)
        })
    })
}

fn correct_stripe(
    codec: &Codec,
    scope: Scope,
    parts: Parts<'_>,
    options: Settings,
    policy: Option<Policy>,
    workspace: &mut Workspace,
) -> Result<()> {
    let Parts { shards, states, mut report } = parts;
    let request = Correction { codec, scope, states, options, cold: false };
    let mut access = std::mem::take(&mut workspace.access);
    let result = request.check(shards.count(), &mut access).and_then(|()| {
        shards.bind(&access, &mut |mut view| {
            let mut policy =
                policy.unwrap_or_else(|| Policy::new(view.range().len().saturating_mul(scope.shards), Stores::Auto));
            policy.settle(&mut view);
            let request = Correction { cold: policy.cold, ..request };
            request.prepare(request.parts(), workspace)?;
            let mut tally = match &mut report {
                Some(report) => report.begin(scope.shards, scope.groups(&codec.spec).len())?,
                None => Tally::default(),
            };
            let result = divide(&request, request.parts(), &mut view, policy.grain, workspace, &mut tally);
            let totals = tally.totals;
            if let Some(report) = &mut report {
                report.finish(totals);
            }
            result.and(ensure(totals.failed_count == 0, Error::Uncorrectable))
        })
    });
    workspace.access = access;
    result
}

/// Corrects the view, with its back half on another thread while it is larger than `grain`.
fn divide(
    request: &Correction<'_>,
    parts: Range<usize>,
    view: &mut View<'_>,
    grain: usize,
    workspace: &mut Workspace,
    tally: &mut Tally<'_>,
) -> Result<()> {
    let (range, size) = (view.range(), request.options.sector_size);
    let sectors = range.len().div_ceil(size);
    if range.len().saturating_mul(view.access().len()) / 2 <= grain || sectors == 1 && parts.len() == 1 {
        return request.run(parts, view, workspace, tally);
    }
    let (cut, front_parts, back_parts) = if sectors > 1 {
        (Cut::Offset(range.start + sectors / 2 * size), parts.clone(), parts)
    } else {
        let middle = parts.start + parts.len() / 2;
        (
            Cut::Buffer(request.part(middle)?.1.start - request.part(parts.start)?.1.start),
            parts.start..middle,
            middle..parts.end,
        )
    };
    let mut report = tally.sibling(sectors)?;
    let mut back_tally = report.begin(request.scope.shards, request.codec.spec.groups.len())?;
    let (front, back) = view.fork(cut, |mut front, mut back| {
        rayon::join(
            || divide(request, front_parts, &mut front, grain, workspace, tally),
            || {
                let mut workspace = Workspace::default();
                request.prepare(back_parts.clone(), &mut workspace)?;
                divide(request, back_parts, &mut back, grain, &mut workspace, &mut back_tally)
            },
        )
    })?;
    let totals = back_tally.totals;
    report.finish(totals);
    tally.merge(&report);
    front.and(back)
}
