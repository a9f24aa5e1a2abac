//! The codes that `--code` names.

use clap::builder::PossibleValuesParser;
use hierec::{Code, Error, Group};

use crate::error::{Result, refuse};
use crate::layout::Layout;

/// Stripes that a program wrote with the hierec library, in parity format 2.
const HIEREC: &str = "hierec";

fn names() -> impl Iterator<Item = &'static str> {
    Code::COMPATIBLE_NAMES.iter().copied().chain([HIEREC])
}

pub fn parser() -> PossibleValuesParser {
    PossibleValuesParser::new(names())
}

pub fn open(name: &str, layout: &Layout) -> Result<Code> {
    match layout.0[..] {
        _ if name.eq_ignore_ascii_case(HIEREC) => Ok(layout.code()?),
        [Group { data, parity, coupling: 0 }] => match Code::compatible(name, data, parity) {
            Err(Error::NotCauchy) => {
                refuse!("hierec cannot work on {name} at {layout}: it takes that code with up to 2 parity shards")
            }
            code => Ok(code?),
        },
        _ => refuse!("the code {name} has no groups: give its layout as DATA+PARITY, such as 10+4"),
    }
}

/// Every named code that has this layout.
pub fn all(layout: &Layout) -> impl Iterator<Item = (&'static str, Code)> {
    names().filter_map(|name| Some((name, open(name, layout).ok()?)))
}
