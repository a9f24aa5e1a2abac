//! Runs one program on stripes: encoding, plans and verification.

use super::pacing::{Policy, Stores};
use super::{BatchOptions, Job, Needs, each, spread};
use crate::error::{Error, Result, ensure};
use crate::kernel::{Access, Cut, Pace, Program, Source, View};
use crate::memory::assign;
use crate::plan::{Checks, Codec, Scope, Solver, State};

/// Threads divide a stripe at multiples of this, so that they share no page or cache line.
const CUT_ALIGNMENT: usize = 4096;
/// How many shards of the next stripe are prefetched.
const MOST_PREFETCHED: usize = 128;

/// Runs `program`, and fails if a tested output is nonzero. Without a policy, the view's size decides.
#[inline(always)]
pub fn run_view(program: &Program, mut view: View<'_>, policy: Option<&mut Policy>, next: &[usize]) -> Result<()> {
    let len = view.range().len();
    let bytes = len.saturating_mul(program.buffers_used());
    let mut own = Policy::new(bytes, Stores::Auto);
    let policy = policy.unwrap_or(&mut own);
    policy.settle(&mut view);
    if bytes / 2 > policy.grain && len >= 2 * CUT_ALIGNMENT {
        return run_halves(program, view, *policy);
    }
    ensure(!program.run(&mut view, Pace { cold: policy.cold, stream: policy.stream, next }), Error::Corrupt)
}

fn run_halves(program: &Program, mut view: View<'_>, policy: Policy) -> Result<()> {
    let range = view.range();
    let middle = range.start + (range.len() / 2).next_multiple_of(CUT_ALIGNMENT);
    let half = |view: View<'_>| run_view(program, view, Some(&mut { policy }), &[]);
    let (front, back) = view.fork(Cut::Offset(middle), |front, back| rayon::join(|| half(front), || half(back)))?;
    front.and(back)
}

#[inline(always)]
pub fn run_one(program: &Program, shards: &mut impl Source) -> Result<()> {
    shards.run(
        program.access(),
        #[inline(always)]
        |view| run_view(program, view, None, &[]),
    )
}

pub fn run<J: Job>(program: &Program, jobs: &mut [J], options: BatchOptions<'_>) -> Result<()> {
    spread(jobs, program.buffers_used(), options, None::<()>, |jobs, mut policy, _| {
        let mut starts = [0; MOST_PREFETCHED];
        each(jobs, Needs { shards: program.access().len(), states: false, report: false }, |parts, next| {
            let next = peek(next, policy, program, &mut starts);
            parts.shards.bind(program.access(), &mut |view| run_view(program, view, Some(&mut policy), next))
        })
    })
}

/// Where the next stripe's shards start, if they are to be prefetched.
fn peek<'a>(
    next: Option<&mut impl Job>,
    policy: Policy,
    program: &Program,
    starts: &'a mut [usize; MOST_PREFETCHED],
) -> &'a [usize] {
    let Some(next) = next.filter(|_| policy.cold) else { return &[] };
    let starts = &mut starts[..program.access().len().min(MOST_PREFETCHED)];
    next.peek(starts);
    starts
}

/// The checks for the last pattern of missing shards.
#[derive(Default)]
struct Verifier {
    solver: Solver,
    checks: Checks,
    states: Vec<State>,
    access: Vec<Access>,
}

impl Verifier {
    fn prepare(&mut self, codec: &Codec, states: &[State]) -> Result<()> {
        if self.states != states || states.is_empty() {
            self.states.clear();
            self.checks.prepare(codec, Scope::stripe(&codec.spec), states, &mut self.solver)?;
            let access = |&state: &State| if state.is_present() { Access::Read } else { Access::None };
            assign(&mut self.access, states.iter().map(access))?;
            assign(&mut self.states, states.iter().copied())?;
        }
        Ok(())
    }
}

fn verify_with(
    verifier: &mut Option<Verifier>,
    codec: &Codec,
    shards: &mut dyn Source,
    states: Option<&[State]>,
    mut policy: Option<&mut Policy>,
    next: &[usize],
) -> Result<()> {
    let complete =
        |states: &&[State]| states.len() == codec.spec.shard_count() && states.iter().all(|state| state.is_present());
    let Some(states) = states.filter(|states| !complete(states)) else {
        return shards
            .bind(codec.check.access(), &mut |view| run_view(&codec.check, view, policy.as_deref_mut(), next));
    };
    let verifier = verifier.get_or_insert_default();
    verifier.prepare(codec, states)?;
    shards.bind(&verifier.access, &mut |view| {
        ensure(verifier.checks.count() > 0, Error::NoChecks)?;
        run_view(verifier.checks.program(codec), view, policy.as_deref_mut(), next)
    })
}

#[inline]
pub fn verify_one(codec: &Codec, shards: &mut impl Source, states: Option<&[State]>) -> Result<()> {
    match states {
        None => run_one(&codec.check, shards),
        Some(_) => verify_with(&mut None, codec, shards, states, None, &[]),
    }
}

pub fn verify<J: Job>(codec: &Codec, jobs: &mut [J], options: BatchOptions<'_>) -> Result<()> {
    spread(jobs, codec.spec.shard_count(), options, None::<()>, |jobs, mut policy, _| {
        let (mut verifier, mut starts) = (None, [0; MOST_PREFETCHED]);
        each(jobs, Needs { shards: codec.spec.shard_count(), states: true, report: false }, |parts, next| {
            let next = peek(next, policy, &codec.check, &mut starts);
            verify_with(&mut verifier, codec, parts.shards, parts.states, Some(&mut policy), next)
        })
    })
}
