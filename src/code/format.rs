//! The parity formats: which points a layout has by default.

use crate::field::exp;

/// The points that a layout has by default, and so the bytes of its parity. Data shards are the same in all formats.
///
/// With one or two groups, both formats give the same parity.
///
/// ```
/// # use hierec::{Code, Format, Group};
/// let code = Code::with_format(&[Group::new(8, 3, 1); 4], Format::V2)?;
/// assert_eq!(Code::from_descriptor(code.descriptor())?.format(), Format::V2);
/// # hierec::Result::Ok(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[repr(u32)]
pub enum Format {
    /// For stripes that are stored in it. Equal groups have equal matrices, so the same change to two groups can cancel
    /// in all the others. From three groups on, that makes more losses fatal, and more corrections ambiguous.
    V1 = 1,
    /// For all new stripes. Each pair of groups is coupled with a factor of its own.
    V2 = 2,
}

impl Format {
    /// The factor on the columns by which group `from` feeds the coupling of group `to`.
    pub(super) fn coupling_factor(self, from: usize, to: usize) -> u8 {
        match self {
            Self::V1 => 1,
            // Of all steps prime to 255, 13 leaves the fewest common layouts with a light codeword on two groups.
            Self::V2 => exp(13 * from * to),
        }
    }
}
