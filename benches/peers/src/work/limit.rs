//! The side that does the same loads and stores with XOR only.

use super::{LIMIT, produces};
use crate::native::memory::Shards;
use crate::native::xor::Limit;
use crate::race::{Check, Side, Work};

/// Whether `work` leaves the XOR of the first `inputs` shards in the others.
pub fn check(work: &mut Work, stripe: &Shards, inputs: usize) -> bool {
    let mut sum = vec![0; stripe.shard_len()];
    for input in 0..inputs {
        sum.iter_mut().zip(stripe.read(input)).for_each(|(sum, byte)| *sum ^= byte);
    }
    let outputs: Vec<usize> = (inputs..stripe.count()).collect();
    produces(work, std::slice::from_ref(stripe), &outputs, &vec![sum; outputs.len()])
}

/// The limit for stripes whose inputs come first, if it can run on them.
pub fn side<'a>(check: &'a Check<'a>, stripes: &'a [Shards], per_unit: usize, inputs: usize) -> Option<Side<'a>> {
    if !stripes.iter().all(Limit::accepts) {
        return None;
    }
    let mut distances = vec![0, 512, 1024, 4096];
    if per_unit > 1 {
        // Short shards end before a prefetch pays off, so look at the same place in the next stripe too.
        distances.push(stripes[0].distance_to(&stripes[1]));
    }
    let mut side = Side::new(LIMIT, check);
    for (streaming, burst) in [(false, 128), (false, 4096), (true, 128), (true, 512), (true, 4096)] {
        for &ahead in &distances {
            for fan in [4, 8].into_iter().filter(|&fan| fan < inputs).chain([inputs]) {
                let limit = Limit { streaming, ahead, fan, burst };
                let stores = if streaming { "streaming" } else { "plain" };
                let name = format!("{stores} stores of {burst}, prefetch {ahead}, {fan} inputs");
                side.add(name, move |unit| limit.run(&stripes[unit * per_unit..][..per_unit], inputs));
            }
        }
    }
    Some(side)
}
