//! Adds multiples of one change to many buffers.

use std::ptr;

use super::Kernel;
use super::loops::{Args, MAX_OUTPUTS, Sink, Target};
use super::pass::NO_TARGET;
use super::tables::NIBBLE_LEN;
use super::view::{Access, View};

impl Kernel {
    /// Adds `factors[i] · (old + new)` to buffer `buffers[i]` from `offset` on. A missing side counts as zeros.
    pub fn add_delta(
        self,
        sides: [Option<&[u8]>; 2],
        factors: &[u8],
        buffers: &[u16],
        view: &mut View<'_>,
        offset: usize,
    ) {
        let Some(len) = sides.iter().flatten().map(|side| side.len()).min() else { return };
        assert!(factors.len() == buffers.len() && view.covers(&(offset..offset + len)));
        for (factors, buffers) in factors.chunks(MAX_OUTPUTS).zip(buffers.chunks(MAX_OUTPUTS)) {
            let mut tables = [0; MAX_OUTPUTS * NIBBLE_LEN];
            self.expand(factors, &mut tables);
            let mut done = 0;
            while done < len {
                let step = (view.seek(offset + done) - offset).min(len) - done;
                let (mut inputs, mut count) = ([ptr::null(); 2], 0);
                for side in sides.iter().flatten() {
                    inputs[count] = side[done..].as_ptr();
                    count += 1;
                }
                let mut targets = [NO_TARGET; MAX_OUTPUTS];
                for (target, &buffer) in targets.iter_mut().zip(buffers) {
                    assert!(view.access()[buffer as usize] == Access::Write);
                    let to = view.origins()[buffer as usize].wrapping_add(offset + done);
                    *target = Target { init: to, to, sink: Sink::Store };
                }
                let args = Args {
                    inputs: &inputs[..count],
                    ahead: &[],
                    tables: tables.as_ptr(),
                    row_of_ones: factors[0] == 1,
                    targets: &targets[..buffers.len()],
                };
                // SAFETY: the view lends its writable buffers, contiguous for `step` bytes after the seek, and they
                // cannot overlap the borrowed sides. There is a table for each target.
                unsafe { self.0.delta.cover(&args, step) };
                done += step;
            }
        }
    }
}
