//! Memory for corrections.

use std::fmt;

use super::code::Code;
use crate::correct::Scratch;
use crate::error::Result;

/// Memory for corrections, so that repeated calls do not allocate.
///
/// Its size follows the layout and the sector size, never the shards' length. It remembers the last pattern of missing
/// shards, for the stripe and for each group. It works with any code and sector size, and grows if it must.
///
/// ```
/// # use hierec::{Code, CorrectOptions, Workspace};
/// let code = Code::isal(10, 4)?;
/// let mut workspace = Workspace::new(&code, 4096)?;
/// for shards in &mut vec![[[0; 4096]; 14]; 3] {
///     code.correct(shards, None, CorrectOptions::new().workspace(&mut workspace), None)?;
/// }
/// # hierec::Result::Ok(())
/// ```
#[derive(Default)]
pub struct Workspace(pub(super) Scratch);

impl fmt::Debug for Workspace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Workspace").finish_non_exhaustive()
    }
}

impl Workspace {
    /// A workspace with room for `code` and sectors of `sector_size` bytes.
    ///
    /// It holds (shards + 2 × parity shards) × `sector_size` bytes and some tables. If that passes 64 MiB, or shards ×
    /// parity shards passes 32768, it starts with room for clean sectors and grows as it meets damage.
    pub fn new(code: &Code, sector_size: usize) -> Result<Self> {
        Scratch::with_room(&code.codec, sector_size).map(Self)
    }
}
