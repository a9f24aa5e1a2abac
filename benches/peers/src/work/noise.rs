//! Correcting random byte errors, beside verifying the same stripe, and on two threads beside one.

use std::cell::RefCell;

use super::{HIEREC, Outcome};
use crate::bench::Bench;
use crate::layout::Layout;
use crate::native::hierec::{self, Batch, Code, Pool};
use crate::noise::{Noise, SECTOR, TURNS, Tape};
use crate::race::{Side, Track, Work};

/// `hierec_correct` beside `hierec_verify`, with the first `lost` shards to rebuild.
pub fn beside_verify(bench: &Bench, layout: &Layout, noise: &Noise, lost: usize) -> Outcome {
    let (stripe, code, tape) =
        (bench.stripe(layout.shard_count(), SECTOR), Code::new(layout), Tape::new(layout, noise, lost));
    code.encode(&stripe);
    let (clean, mut workspace) = (stripe.read_all(), code.workspace());
    let states = (lost > 0).then(|| hierec::states(clean.len(), &Vec::from_iter(0..lost)));
    let check = |work: &mut Work| {
        (0..TURNS).all(|turn| {
            work(turn);
            clean.iter().enumerate().all(|(shard, bytes)| stripe.holds(shard, bytes))
        })
    };
    let correct = Side::only(HIEREC, &check, |_| code.correct(&stripe, states.as_deref(), &mut workspace));
    let damage = |turn| {
        (0..lost).for_each(|shard| stripe.wipe(shard));
        tape.damage(turn, &stripe);
    };
    let sides = vec![correct.prepared_by(damage), Side::only("verify", &check, |_| assert!(code.verify(&stripe)))];
    Outcome { bytes: Some(layout.data().len() * SECTOR), timings: Track::hot(bench.effort, TURNS).race(sides) }
}

/// A batch of `count` stripes, corrected group by group on a pool of two threads beside no pool.
pub fn threads(bench: &Bench, layout: &Layout, noise: &Noise, count: usize) -> Result<Outcome, String> {
    if std::thread::available_parallelism().map_or(1, usize::from) < 2 {
        return Err("this machine has one core".into());
    }
    let (stripes, code, tape) =
        (bench.stripes(count, layout.shard_count(), SECTOR), Code::new(layout), Tape::new(layout, noise, 0));
    stripes.iter().for_each(|stripe| code.encode(stripe));
    let (batch, workspace, pool) = (RefCell::new(Batch::new(&stripes)), RefCell::new(code.workspace()), Pool::new(2));
    let check = |work: &mut Work| {
        let clean: Vec<_> = stripes.iter().map(|stripe| stripe.read_all()).collect();
        work(0);
        stripes.iter().zip(clean).all(|(stripe, clean)| stripe.read_all() == clean)
    };
    let side = |name, pool| {
        let (code, batch, workspace) = (&code, &batch, &workspace);
        Side::only(name, &check, move |_| {
            code.correct_batch_locally(&mut batch.borrow_mut(), pool, &mut workspace.borrow_mut())
        })
        .prepared_by(|turn| stripes.iter().enumerate().for_each(|(index, stripe)| tape.damage(turn + index, stripe)))
    };
    let timings = Track::hot(bench.effort, TURNS).race(vec![side(HIEREC, Some(&pool)), side("one thread", None)]);
    Ok(Outcome { bytes: Some(count * layout.data().len() * SECTOR), timings })
}
