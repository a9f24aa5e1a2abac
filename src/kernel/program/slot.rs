//! How a program names what it reads and writes.

use crate::kernel::isa::{Ending, Mask};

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

    /// The ending of a pass with these outputs, in a run with streaming stores, which is given no rows.
    pub(super) fn ending(outputs: &[Self]) -> Ending {
        let those =
            |holds: fn(&Self) -> bool| outputs.iter().rfold(0, |mask, output| mask << 1 | Mask::from(holds(output)));
        Ending {
            added: those(|output| output.init.is_some()),
            tested: those(|output| output.test),
            dropped: those(|output| matches!(output.slot, Slot::Row(_))),
            streamed: those(|output| {
                matches!(output.slot, Slot::Buffer(_)) && output.init != Some(output.slot) && !output.test
            }),
        }
    }
}
