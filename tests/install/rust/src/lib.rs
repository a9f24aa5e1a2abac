//! A user of the crate. It is a shared library too, to show that hierec's link arguments do not reach it.

use hierec::{Code, Error, Group, State};

/// Encodes a stripe, loses a shard and rebuilds it.
pub fn round_trip() -> Result<(), Error> {
    let code = Code::with_format(&[Group::new(6, 2, 1); 2], hierec::Format::V2)?;
    let mut shards: Vec<Vec<u8>> = (1..=16).map(|i| vec![i; 1000]).collect();
    code.encode(&mut shards)?;
    let original = shards.clone();

    let mut states = [State::Present; 16];
    states[3] = State::Rebuild;
    shards[3].fill(0);
    code.reconstruct(&mut shards, &states)?;
    assert_eq!(shards, original);
    Ok(())
}
