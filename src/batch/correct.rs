//! Corrects stripes, with their sectors, and in local-only mode their groups, side by side.

use std::ops::Range;

use super::options::BatchOptions;
use super::spread::{Task, each, spread};
use super::stripe::Stripe;
use super::threads::join;
use crate::correct::{AnyReport, Request, Scratch, Settings, Tally};
use crate::error::Result;
use crate::kernel::{Buffer, CachePolicy, Cut, View};
use crate::plan::{Codec, Scope};

pub fn correct<B: Buffer + Send>(
    codec: &Codec,
    stripes: &mut [Stripe<'_, B>],
    settings: Settings,
    scratch: Option<&mut Scratch>,
    options: BatchOptions<'_>,
) -> Result<()> {
    let scope = Scope::stripe(&codec.spec);
    spread(stripes, (codec.kernel, scope.shards), options, scratch, |stripes, mut task, scratch| {
        let mut own = None;
        let scratch = scratch.unwrap_or_else(|| own.insert(Scratch::default()));
        each(stripes, |stripe, _| {
            let request = Request { codec, scope, states: stripe.states, settings };
            request.open(stripe.shards, &mut stripe.report, scratch, &mut |view, scratch, tally| {
                let division = Division { request, policy: task.policy(codec.kernel, view), task };
                division.correct(request.units(), view, scratch, tally)
            })
        })
    })?;
    // Each stripe has had this error for itself, but there may be none.
    Settings::check_sector_size(settings.sector_size)
}

/// One stripe, as it is divided between threads.
struct Division<'a> {
    request: Request<'a>,
    policy: CachePolicy,
    task: Task<'a>,
}

impl Division<'_> {
    /// Corrects the view, with its back half on another thread while it is large.
    fn correct(
        &self,
        units: Range<usize>,
        view: &mut View<'_>,
        scratch: &mut Scratch,
        tally: &mut Tally<'_>,
    ) -> Result<()> {
        let (request, range) = (&self.request, view.range());
        let size = request.settings.sector_size;
        let sectors = range.len().div_ceil(size);
        let threads = self.task.threads_for(range.len().saturating_mul(view.access().len()));
        let Some(threads) = threads.filter(|_| sectors > 1 || units.len() > 1) else {
            return request.run(units, view, self.policy, scratch, tally);
        };
        let (cut, front_units, back_units) = if sectors > 1 {
            (Cut::Offset(range.start + sectors / 2 * size), units.clone(), units)
        } else {
            let middle = units.start + units.len() / 2;
            let buffer = request.unit(middle)?.buffers.start - request.unit(units.start)?.buffers.start;
            (Cut::Buffer(buffer), units.start..middle, middle..units.end)
        };
        let mut report = tally.sibling(sectors)?;
        let mut report = AnyReport::Owned(&mut report);
        let mut back_tally = report.begin(request.scope.shards, request.codec.spec.groups.len())?;
        let (front, back) = view.fork(cut, |mut front, mut back| {
            join(
                threads,
                || self.correct(front_units, &mut front, scratch, tally),
                || {
                    let mut scratch = Scratch::default();
                    request.prepare(back_units.clone(), &mut scratch)?;
                    self.correct(back_units, &mut back, &mut scratch, &mut back_tally)
                },
            )
        })?;
        tally.merge(back_tally);
        front.and(back)
    }
}
