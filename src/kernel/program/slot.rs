//! How a program names what it reads and writes.

use std::ptr;

use crate::kernel::isa::{Ending, Sink, Target};

/// Where a pass finds or leaves bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Slot {
    /// One of the caller's buffers.
    Buffer(u16),
    /// A tile on the stack. It must be written before it is read.
    Temp(u16),
    /// One of the rows of working memory that a run is given.
    Row(u16),
}

impl Slot {
    pub fn buffer(index: usize) -> Self {
        Self::Buffer(index as u16)
    }

    pub fn temp(index: usize) -> Self {
        Self::Temp(index as u16)
    }

    pub fn row(index: usize) -> Self {
        Self::Row(index as u16)
    }
}

/// One result of a product: `slot = init + Σ coefficient · input`.
#[derive(Clone, Copy)]
pub struct Output {
    pub slot: Slot,
    pub init: Option<Slot>,
    /// The run reports whether it is nonzero. If it is a row, the run may be given no rows, and then drops it.
    pub test: bool,
}

impl Output {
    #[inline]
    pub fn set(slot: Slot) -> Self {
        Self { slot, init: None, test: false }
    }

    #[inline]
    pub fn add_to(slot: Slot) -> Self {
        Self { slot, init: Some(slot), test: false }
    }

    /// The difference between the product and `expected`, tested and kept in a row.
    #[inline]
    pub fn compare(expected: Slot, row: usize) -> Self {
        Self { slot: Slot::row(row), init: Some(expected), test: true }
    }

    /// The one slot that it reads or writes, in a pass whose ending is not `Mixed`.
    #[inline(always)]
    pub(super) fn buffer(&self) -> Slot {
        self.init.unwrap_or(self.slot)
    }

    /// What a loop is to do with it, given the address of each slot. Without `rows`, a row is only tested.
    #[inline(always)]
    pub(super) fn target(&self, address: impl Fn(Slot) -> *mut u8, rows: bool) -> Target {
        let init = self.init.map_or(ptr::null_mut(), &address);
        let to = address(self.slot);
        let sink = match self.slot {
            Slot::Row(_) if !rows => Sink::Test,
            _ if self.test => Sink::StoreAndTest,
            Slot::Buffer(_) if init != to => Sink::Stream,
            _ => Sink::Store,
        };
        Target { init, to, sink }
    }

    /// What the outputs of a pass have in common, in a run that is given no rows.
    pub(super) fn ending(outputs: &[Self]) -> Ending {
        let all = |holds: fn(&Self) -> bool| outputs.iter().all(holds);
        if all(|output| matches!(output, Self { slot: Slot::Buffer(_), init: None, test: false })) {
            Ending::Stream
        } else if all(|output| matches!(output, Self { init: None, test: false, .. })) {
            Ending::Store
        } else if all(|output| matches!(output, Self { slot: Slot::Row(_), init: Some(_), test: true })) {
            Ending::Compare
        } else if all(|output| output.init == Some(output.slot) && !output.test) {
            Ending::Add
        } else {
            Ending::Mixed
        }
    }
}
