//! A sequence of ISA-L calls, run over a stripe one cache-sized block at a time.

use std::ops::Range;

use super::isal::{Entry, Tables};
use super::memory::{Arena, Shards};
use super::xor;

/// An operand of a step.
#[derive(Clone, Copy, PartialEq)]
pub enum Slot {
    /// The current block of a shard.
    Shard(usize),
    /// A block of the program's own memory.
    Scratch(usize),
}

enum Operation {
    Encode(Tables),
    Update(Tables),
    Xor,
    Compare,
}

/// Steps with their tables ready, so that running them costs only the calls.
pub struct Program {
    block: usize,
    steps: Vec<(Operation, Range<usize>)>,
    pointers: Vec<*mut u8>,
    /// The entries of `pointers` that follow the block: (entry, shard).
    moving: Vec<(usize, usize)>,
    /// The stripe and offset that `pointers` stands at.
    position: Option<(u64, usize)>,
    scratch: Arena,
}

impl Program {
    const MAX_SCRATCH: usize = 4096;

    /// An empty program that works on `block` bytes of each shard at a time.
    pub fn new(block: usize) -> Self {
        let scratch = Arena::new(Self::MAX_SCRATCH * Self::scratch_stride(block));
        Self { block, steps: Vec::new(), pointers: Vec::new(), moving: Vec::new(), position: None, scratch }
    }

    /// The last block takes up to 63 more bytes, which keeps ISA-L out of its byte loop. The extra cache line also
    /// spreads the scratch blocks over the cache's sets.
    fn scratch_stride(block: usize) -> usize {
        block.next_multiple_of(64) + 64
    }

    fn push(&mut self, operation: Operation, slots: &[Slot]) {
        let (start, stride) = (self.pointers.len(), Self::scratch_stride(self.block));
        for &slot in slots {
            let pointer = match slot {
                Slot::Scratch(i) => self.scratch.shards(i * stride, stride, 1, stride).pointers[0],
                Slot::Shard(i) => {
                    self.moving.push((self.pointers.len(), i));
                    std::ptr::null_mut()
                }
            };
            self.pointers.push(pointer);
        }
        self.steps.push((operation, start..self.pointers.len()));
        self.position = None;
    }

    /// Adds `ec_encode_data`, with a row of coefficients for each output.
    pub fn encode(&mut self, rows: &[u8], inputs: &[Slot], outputs: &[Slot]) {
        assert_eq!(rows.len(), inputs.len() * outputs.len());
        self.push(Operation::Encode(Tables::new(Entry::matching(), rows, inputs.len())), &[inputs, outputs].concat());
    }

    /// Adds `ec_encode_data_update`, with a coefficient for each output.
    pub fn update(&mut self, coefficients: &[u8], input: Slot, outputs: &[Slot]) {
        assert_eq!(coefficients.len(), outputs.len());
        self.push(Operation::Update(Tables::new(Entry::matching(), coefficients, 1)), &[&[input], outputs].concat());
    }

    /// Adds `sum = a ^ b`.
    pub fn xor(&mut self, a: Slot, b: Slot, sum: Slot) {
        self.push(Operation::Xor, &[a, b, sum]);
    }

    /// Adds `memcmp`.
    pub fn compare(&mut self, a: Slot, b: Slot) {
        self.push(Operation::Compare, &[a, b]);
    }

    /// Runs the steps over all of `stripe`. False if a comparison found a difference.
    pub fn run(&mut self, stripe: &Shards) -> bool {
        let (mut offset, mut equal) = (0, true);
        while offset < stripe.len {
            let left = stripe.len - offset;
            let len = if left < self.block + 64 { left } else { self.block };
            if self.position != Some((stripe.id, offset)) {
                for &(entry, shard) in &self.moving {
                    self.pointers[entry] = stripe.pointers[shard].wrapping_add(offset);
                }
                self.position = Some((stripe.id, offset));
            }
            for (operation, operands) in &self.steps {
                let buffers = &self.pointers[operands.clone()];
                // SAFETY: each pointer has `len` bytes left in its shard or scratch block, and the method that added
                // the step gave it the operands and tables that its operation takes.
                unsafe {
                    match operation {
                        Operation::Encode(tables) => tables.encode_raw(buffers, len),
                        Operation::Update(tables) => tables.update_raw(buffers, len),
                        Operation::Xor => xor::pair(buffers[0], buffers[1], buffers[2], len),
                        Operation::Compare => equal &= libc::memcmp(buffers[0].cast(), buffers[1].cast(), len) == 0,
                    }
                }
            }
            offset += len;
        }
        equal
    }
}
