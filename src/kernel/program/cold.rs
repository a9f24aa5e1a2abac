//! Runs a pass on buffers that are not cached: with a loop that prefetches, and in rounds if it is wide.

use std::mem::MaybeUninit;

use super::build::cut;
use super::compiled::Program;
use super::pass::Pass;
use super::tile::Tile;
use crate::kernel::isa::{Ahead, Args, Build, Ending};

impl Program {
    /// Whether a pass is too wide for the profile, and its outputs can hold the sums between rounds.
    #[inline(always)]
    pub(super) fn takes_rounds(&self, pass: &Pass, build: Build, streaming: bool) -> bool {
        let is_too_wide = build == Build::Cold && pass.width() > self.kernel.profile().widest_cold_pass;
        is_too_wide && !streaming && pass.ending.tested | pass.ending.dropped == 0 && pass.product.row_len.is_some()
    }

    /// Covers the tile with the pass's cold loop. A wide pass takes a few inputs in each round, and adds to its outputs.
    ///
    /// # Safety
    /// `args` are those of the pass in the tile.
    #[inline(always)]
    pub(super) unsafe fn run_cold<const I: usize, const O: usize>(
        &self,
        pass: &Pass,
        tile: &Tile<'_>,
        args: Args<'_>,
    ) -> bool {
        let (mut inputs, mut outputs) = ([MaybeUninit::uninit(); I], [MaybeUninit::uninit(); O]);
        // A check reads the caller's buffers as its addends.
        let checked = pass.addends.as_ref().filter(|_| pass.ending.tested != 0);
        let (inputs, outputs) = match tile.next {
            [] => (args.inputs, if checked.is_some() { args.addends } else { args.outputs }),
            _ => (
                tile.next_addresses(&pass.inputs, &self.slots, &mut inputs),
                tile.next_addresses(checked.unwrap_or(&pass.outputs), &self.slots, &mut outputs),
            ),
        };
        let ahead = Ahead { inputs, outputs, distance: tile.distance, last: tile.last };
        // SAFETY: each round has some of the inputs with their tables, and all after the first add to what it stored.
        let cover = |args: &Args<'_>| unsafe { pass.product.loops.cover(Build::Cold, args, tile.columns.clone(), 0) };
        let Some(row_len) = pass.product.row_len.filter(|_| self.takes_rounds(pass, Build::Cold, tile.streaming))
        else {
            return cover(&Args { ahead: Some(&ahead), ..args });
        };
        for round in cut(inputs.len(), self.kernel.profile().round_inputs) {
            let ahead = Ahead { inputs: &inputs[round.clone()], ..ahead };
            let mut args = Args { inputs: &args.inputs[round.clone()], ahead: Some(&ahead), ..args };
            if round.start > 0 {
                args.tables = args.tables.wrapping_add((round.start - args.row_of_ones as usize) * row_len);
                (args.addends, args.ending, args.row_of_ones) = (args.outputs, Ending::add(args.outputs.len()), false);
            }
            cover(&args);
        }
        false
    }
}
