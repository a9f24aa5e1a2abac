//! A user of the crate. It is a shared library too, to show that hierec's link arguments do not reach it.

use hierec::{BatchOptions, Code, CorrectOptions, Error, Format, Group, Stripe};

/// Takes a stripe of each layout through every loop: encoding, updating, rebuilding, signing and correcting.
pub fn round_trips() -> Result<(), Error> {
    let equal = |count, data, parity, coupling| vec![Group::new(data, parity, coupling); count];
    for layout in [equal(1, 4, 2, 0), equal(1, 20, 8, 0), equal(2, 6, 4, 1), equal(4, 8, 3, 1), equal(3, 6, 12, 2)] {
        let code = Code::with_format(&layout, Format::V2)?;
        let bytes: Vec<u8> = (0..30_001u32).map(|i| (i.wrapping_mul(i) >> 7) as u8).collect();
        let mut shards = code.cut(&bytes)?;
        code.encode_batch(&mut [Stripe::new(&mut shards)], BatchOptions::new())?;
        let (old, sound) = (shards[0].clone(), shards.clone());
        code.update(0, 0, Some(&old), Some(&old), &mut shards)?;
        hierec::sign(&mut [0; 256], &old)?;

        let errors = (layout[0].parity - layout[0].coupling) as usize / 2;
        (0..old.len()).for_each(|at| (0..errors).for_each(|i| shards[(at + i) % 6][at] ^= at as u8 | 1));
        code.correct(&mut shards, None, CorrectOptions::new(), None)?;
        assert!(shards == sound);

        let mut read: Vec<_> = shards.into_iter().map(Some).collect();
        read[..layout[0].parity as usize].fill(None);
        code.reconstruct_missing(&mut read)?;
        assert!(code.join(read.iter().flatten(), bytes.len())? == bytes);
    }
    Ok(())
}
