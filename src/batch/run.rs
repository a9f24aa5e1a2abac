//! Runs one program on stripes: encoding, plans and verification.

use std::{mem, ptr};

use super::options::BatchOptions;
use super::spread::{Task, each, spread};
use super::stripe::Stripe;
use super::threads::{Threads, join};
use crate::error::{Error, Result, ensure};
use crate::kernel::{Buffer, CachePolicy, Cut, Program, View, bind, peek};
use crate::plan::{Codec, Verifier};

/// Threads divide a stripe at multiples of this, so that they share no page or cache line.
const CUT_ALIGNMENT: usize = 4096;
/// How many shards of the next stripe are prefetched.
const MOST_PREFETCHED: usize = 64;

pub fn run<B: Buffer + Send>(
    program: &Program,
    stripes: &mut [Stripe<'_, B>],
    options: BatchOptions<'_>,
) -> Result<()> {
    spread(stripes, (program.kernel(), program.buffers_used()), options, None::<()>, |stripes, mut task, _| {
        let mut lookahead = Lookahead::new();
        each(stripes, |stripe, mut next| {
            bind(stripe.shards, program.access(), |view| {
                run_stripe(program, view, &mut task, next.take(), &mut lookahead)
            })
        })
    })
}

pub fn verify<B: Buffer + Send>(codec: &Codec, stripes: &mut [Stripe<'_, B>], options: BatchOptions<'_>) -> Result<()> {
    spread(stripes, (codec.kernel, codec.spec.shard_count()), options, None::<()>, |stripes, mut task, _| {
        let (mut verifier, mut lookahead) = (Verifier::default(), Lookahead::new());
        each(stripes, |stripe, mut next| {
            let verification = verifier.prepare(codec, stripe.states)?;
            bind(stripe.shards, verification.access, |view| {
                run_stripe(verification.program?, view, &mut task, next.take(), &mut lookahead)
            })
        })
    })
}

/// The addresses of the stripe that the last run prefetched.
struct Lookahead {
    starts: [*mut u8; MOST_PREFETCHED],
    count: usize,
}

impl Lookahead {
    fn new() -> Self {
        Self { starts: [ptr::null_mut(); MOST_PREFETCHED], count: 0 }
    }
}

/// A cold run prefetches on into the `next` stripe.
fn run_stripe<B: Buffer>(
    program: &Program,
    mut view: View<'_>,
    task: &mut Task<'_>,
    next: Option<&mut Stripe<'_, B>>,
    lookahead: &mut Lookahead,
) -> Result<()> {
    let (policy, count) = (task.policy(program.kernel(), &mut view), program.access().len());
    let policy = if mem::take(&mut lookahead.count) == count { policy.prefetched() } else { policy };
    if let Some(next) = next.filter(|_| policy.is_cold()) {
        lookahead.count = count.min(MOST_PREFETCHED);
        peek(next.shards, count, &mut lookahead.starts[..lookahead.count]);
    }
    divide(program, view, policy, task, &lookahead.starts[..lookahead.count])
}

/// Runs `program`, on two threads while the view is large. Fails if a tested output is nonzero.
fn divide(program: &Program, mut view: View<'_>, policy: CachePolicy, task: &Task<'_>, next: &[*mut u8]) -> Result<()> {
    let len = view.range().len();
    match task.threads_for(len.saturating_mul(program.buffers_used())).filter(|_| len >= 2 * CUT_ALIGNMENT) {
        Some(threads) => halve(threads, view, &|half| divide(program, half, policy, task, &[])),
        None => ensure(!program.run(&mut view, policy, next), Error::Corrupt),
    }
}

#[inline(never)]
fn halve(threads: &dyn Threads, mut view: View<'_>, work: &(dyn Fn(View<'_>) -> Result<()> + Sync)) -> Result<()> {
    let middle = view.range().start + (view.range().len() / 2).next_multiple_of(CUT_ALIGNMENT);
    let (front, back) = view.fork(Cut::Offset(middle), |front, back| join(threads, || work(front), || work(back)))?;
    front.and(back)
}
