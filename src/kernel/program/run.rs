//! The dispatcher: from a caller's buffers to the loops.
//!
//! ```text
//! call:  check the buffers, and choose the cache policy
//! run:   prefetch the first lines of each buffer
//!        for each tile, so that temporaries and inputs stay cached between passes:
//!            for each pass:
//!                list the addresses of its operands, and cover the tile with its loop
//! ```
//!
//! Most programs have one pass, and most calls have contiguous buffers. Their one tile is then the whole call. For a few
//! narrow shapes, `isa/fixed.rs` has all of that compiled into one function, which is offered the call first. It declines
//! whatever is wrong or unusual, and the steps above then name the error.

use std::mem::MaybeUninit;
use std::ops::Range;

use super::compiled::Program;
use super::pass::{Pass, Product};
use super::tile::{Strided, Tile, Walk};
use crate::error::{Error, Result, ensure};
use crate::kernel::buffers::{
    Buffer, KEY, ReadBuffer, View, WriteBuffer, bind_both, bind_read, bind_within, raw_array,
};
use crate::kernel::cache::{CachePolicy, Stores};
use crate::kernel::isa::{Args, Build, CACHE_LINE, MAX_INPUTS, MAX_OUTPUTS, MAX_SOURCES, MAX_TARGETS, lead_in};
use crate::kernel::rows::RowsMut;

impl Program {
    /// Checks the buffers and runs on them. It fails with `Corrupt` if a tested output is nonzero.
    #[inline(always)]
    pub fn call(&self, buffers: &mut [impl Buffer]) -> Result<()> {
        if let Some((array, len)) = raw_array(buffers.iter_mut().map(Buffer::memory), self.access.len())
            // SAFETY: the array has all buffers, which are null or allow what the call does.
            && unsafe { self.try_fixed([array, array], len, self.kernel.profile().lead_in) }
        {
            return Ok(());
        }
        self.check_and_run(buffers)
    }

    /// It has a frame of its own, which a fixed product need not pay for.
    #[inline(never)]
    fn check_and_run(&self, buffers: &mut [impl Buffer]) -> Result<()> {
        // SAFETY: `record` has kept every buffer in use within `used`, and the view allows the program's access.
        unsafe {
            bind_within(
                buffers,
                &self.access,
                self.used.clone(),
                #[inline(always)]
                |view| self.run_call(view),
            )
        }
    }

    /// As `call`, for a program that only reads.
    #[inline(always)]
    pub fn call_to_read(&self, buffers: &[impl ReadBuffer]) -> Result<()> {
        // SAFETY: the view allows the program's access.
        bind_read(
            buffers,
            &self.access,
            #[inline(always)]
            |view| unsafe { self.run_call(view) },
        )
    }

    /// As `call`, for a program whose inputs are its first `input_count` buffers, and whose outputs are the rest.
    #[inline(always)]
    pub fn call_with_two_lists(
        &self,
        inputs: &[impl ReadBuffer],
        input_count: usize,
        outputs: &mut [impl WriteBuffer],
    ) -> Result<()> {
        let output_count = self.access.len() - input_count;
        if let Some(fixed) = &self.fixed
            && (fixed.after_inputs.into()..=fixed.first_output.into()).contains(&input_count)
            && let Some((from, len)) = raw_array(inputs.iter().map(|input| input.to_read(KEY)), input_count)
            && let Some((to, output_len)) = raw_array(outputs.iter_mut().map(|output| output.to_write(KEY)), output_count)
            && len == output_len
            // SAFETY: one array has all the inputs, and the other all the outputs. They are null or allow the call.
            && unsafe { self.try_fixed([from, to.wrapping_sub(input_count)], len, self.kernel.profile().lead_in) }
        {
            return Ok(());
        }
        // SAFETY: the view allows the program's access.
        bind_both(
            inputs,
            input_count,
            outputs,
            &self.access,
            #[inline(always)]
            |view| unsafe { self.run_call(view) },
        )
    }

    /// As `call`, on buffers that have been checked.
    pub fn call_on(&self, view: View<'_>) -> Result<()> {
        assert!(view.allows(&self.access));
        // SAFETY: that was just asserted.
        unsafe { self.run_call(view) }
    }

    /// Runs the program as a fixed product. Returns false, having done nothing, if it is none or the call does not suit it.
    ///
    /// # Safety
    /// The first array has its inputs, and the second its outputs, by their indices. They are null, or allow what it does
    /// for `len` bytes.
    #[inline(always)]
    unsafe fn try_fixed(&self, [from, to]: [*const *mut u8; 2], len: usize, lead: usize) -> bool {
        let Some(fixed) = self.fixed.as_ref().filter(|fixed| len < fixed.len) else { return false };
        // SAFETY: the product was chosen for the program's one matrix, and each pick is the index of one of its buffers.
        unsafe {
            let skew = |array: *const *mut u8, buffer: u16| (*array.wrapping_add(buffer.into())).addr() % CACHE_LINE;
            let can_align =
                || skew(from, fixed.picks[0]) > 0 && skew(from, fixed.picks[0]) == skew(to, fixed.first_output);
            (len < self.kernel.profile().worth_aligning || !can_align())
                && (fixed.run)(self.tables.as_ptr().add(fixed.tables), &fixed.picks, from, to, len, lead)
        }
    }

    /// # Safety
    /// The view allows the program's access.
    #[inline(always)]
    unsafe fn run_call(&self, mut view: View<'_>) -> Result<()> {
        let len = view.range().len();
        let nonzero = if len < self.small_len {
            // SAFETY: the condition is the same.
            unsafe { self.run_unchecked(&mut view, CachePolicy::UNKNOWN, &[]) }
        } else {
            let view = &mut view.reborrow();
            let policy = CachePolicy::choose(&self.kernel, view, len.saturating_mul(self.buffers_used), Stores::Auto);
            self.run(view, policy, &[])
        };
        ensure(!nonzero, Error::Corrupt)
    }

    /// Runs on all of `view`, and returns whether any tested output was nonzero. `next` tells where the buffers of the
    /// next run start, if that is known.
    #[inline(never)]
    pub fn run(&self, view: &mut View<'_>, policy: CachePolicy, next: &[*mut u8]) -> bool {
        assert!(view.allows(&self.access));
        // SAFETY: that was just asserted.
        unsafe { self.run_unchecked(view, policy, next) }
    }

    /// # Safety
    /// The view allows the program's access.
    #[inline(always)]
    unsafe fn run_unchecked(&self, view: &mut View<'_>, policy: CachePolicy, next: &[*mut u8]) -> bool {
        let (columns, profile) = (view.range(), self.kernel.profile());
        let (program, len) = (self.form_for(columns.len()), columns.len());
        let build = policy.build(profile, len, program.widest_pass);
        let lead = policy.lead_in(profile, program.widest_pass);
        assert!(program.needed_rows == 0);
        // SAFETY: the view has all buffers and allows what the program does, in either form. That needs no rows.
        unsafe {
            match &program.passes[..] {
                [pass] if build != Build::Cold && program.tile_count == 0 && !view.is_vectored() => {
                    // A fixed product takes one vector in a step, as a steady loop does.
                    let suits = columns.start == 0 && (build == Build::Steady || len <= profile.short_len);
                    let is_done = suits && program.try_fixed([view.origins().as_ptr(); 2], len, lead);
                    !is_done && program.run_whole(pass, view.origins(), columns, build, lead)
                }
                _ => {
                    let walk = Walk { columns, rows: None, build, streaming: policy.streaming, lead, next };
                    program.run_tiles(&mut view.reborrow(), &walk)
                }
            }
        }
    }

    /// Runs on some `columns` of `view`, the first of which is column 0 of `rows`. Its stores are ordinary. Returns whether any
    /// tested output was nonzero.
    pub fn run_range(
        &self,
        view: &mut View<'_>,
        columns: Range<usize>,
        rows: Option<RowsMut<'_>>,
        policy: CachePolicy,
    ) -> bool {
        assert!(view.covers(&columns) && view.allows(&self.access) && (rows.is_some() || self.needed_rows == 0));
        let rows = rows.map(|mut rows| {
            assert!(columns.len() <= rows.len() && self.rows <= rows.count());
            let (first, stride) = rows.raw();
            Strided { origin: first.wrapping_sub(columns.start), stride }
        });
        let build = if policy.is_cold() { Build::Cold } else { Build::Hot };
        let walk = Walk { columns, rows, build, streaming: false, lead: 0, next: &[] };
        // SAFETY: the assertions cover the view and the rows.
        unsafe { self.form_for(walk.columns.len()).run_tiles(view, &walk) }
    }

    /// A call of one tile, whose loop does not prefetch. It has a frame of its own, which a tiled run need not pay for.
    ///
    /// # Safety
    /// The pass is the program's only one, and names no temporary and no row that it needs. The buffers are apart, and
    /// allow what it does in `columns`.
    #[inline(never)]
    unsafe fn run_whole(
        &self,
        pass: &Pass,
        buffers: &[*mut u8],
        columns: Range<usize>,
        build: Build,
        lead: usize,
    ) -> bool {
        let tile = Tile::new(columns, buffers, build);
        // SAFETY: the tile has all that the pass names.
        unsafe { self.run_pass::<MAX_SOURCES, MAX_TARGETS>(pass, &tile, Some(lead)) }
    }

    /// # Safety
    /// The view covers the walk's columns and allows the program's access. The rows are all that the program names, or none
    /// if it can do without.
    #[inline(never)]
    unsafe fn run_tiles(&self, view: &mut View<'_>, walk: &Walk<'_>) -> bool {
        let temps = self.temps(view.is_vectored());
        let lone_pass = match &self.passes[..] {
            [pass] if self.tile_count == 0 && !self.takes_rounds(pass, walk.build, walk.streaming) => {
                Some(pass.width())
            }
            _ => None,
        };
        let longest = if lone_pass.is_some() { usize::MAX } else { temps.len };
        let distance = self.kernel.profile().prefetch_distance(view.range().len(), lone_pass, !walk.next.is_empty());
        let (mut at, mut nonzero) = (walk.columns.start, false);
        while at < walk.columns.end {
            let mut tile = walk.tile(self, view, at, longest, distance);
            nonzero |= if self.tile_count == 0 {
                // SAFETY: every buffer is contiguous in the tile.
                unsafe { self.run_tile::<MAX_SOURCES, MAX_TARGETS>(&tile) }
            } else {
                let (temps, len) = temps.for_tile(tile.columns.len());
                tile.columns.end = at + len;
                temps.lend(|first| {
                    tile.temps = Strided { origin: first.wrapping_sub(at), stride: temps.len };
                    // SAFETY: the same holds, no temporary is shorter, and a program writes each before it reads it.
                    unsafe { self.run_tile::<MAX_INPUTS, MAX_OUTPUTS>(&tile) }
                })
            };
            at = tile.columns.end;
        }
        if walk.streaming {
            (self.kernel.isa().fence)();
        }
        nonzero
    }

    /// For passes of up to `I` inputs and `O` outputs. Only a linked pass is wider than a product, and it has no temporaries.
    ///
    /// # Safety
    /// Every slot of the program is valid in the tile, save tested rows if it has none.
    #[inline(never)]
    unsafe fn run_tile<const I: usize, const O: usize>(&self, tile: &Tile<'_>) -> bool {
        // SAFETY: the passes are the program's.
        self.passes.iter().fold(false, |nonzero, pass| nonzero | unsafe { self.run_pass::<I, O>(pass, tile, None) })
    }

    /// A tile that is the whole call comes with its `lead` to prefetch. Its loop is not cold, and its bulk starts where the
    /// first input reaches a cache line.
    ///
    /// # Safety
    /// The pass is the program's, and its slots are valid in the tile, save tested rows if that has none.
    #[inline(always)]
    unsafe fn run_pass<const I: usize, const O: usize>(
        &self,
        pass: &Pass,
        tile: &Tile<'_>,
        lead: Option<usize>,
    ) -> bool {
        let Product { ref loops, row_of_ones, heights, tables, .. } = pass.product;
        let (mut inputs, mut outputs) = ([MaybeUninit::uninit(); I], [MaybeUninit::uninit(); O]);
        let (mut addends, mut ending) = (outputs, pass.ending);
        if !tile.streaming {
            ending.streamed = 0;
        }
        let build = if lead.is_none() && pass.is_warm && ending.streamed == 0 { Build::Hot } else { tile.build };
        if tile.rows.is_some() {
            ending.dropped = 0;
        }
        // SAFETY: the addresses are valid in the tile, and the loops and their tables were chosen for this pass. A tile that
        // is worth aligning has a granule after the skew.
        unsafe {
            let inputs = tile.addresses(&pass.inputs, &self.slots, &mut inputs);
            let outputs = tile.addresses(&pass.outputs, &self.slots, &mut outputs);
            let addends = match &pass.addends {
                Some(operands) => tile.addresses(operands, &self.slots, &mut addends),
                None => outputs,
            };
            let tables = self.tables.as_ptr().add(tables);
            let args = Args { inputs, outputs, addends, ahead: None, tables, ending, heights, row_of_ones };
            match lead {
                Some(lead) => {
                    lead_in(inputs.iter(), tile.columns.start..tile.columns.start + lead);
                    lead_in(addends.iter(), tile.columns.start..tile.columns.start + lead);
                }
                None if build == Build::Cold => return self.run_cold::<I, O>(pass, tile, args),
                None => (),
            }
            let skew = match inputs.first() {
                Some(input) if lead.is_some() && tile.columns.len() >= self.kernel.profile().worth_aligning => {
                    input.addr().wrapping_add(tile.columns.start).wrapping_neg() % CACHE_LINE
                }
                _ => 0,
            };
            loops.cover(build, &args, tile.columns.clone(), skew)
        }
    }
}
