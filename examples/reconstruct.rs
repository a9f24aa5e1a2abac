//! Takes over a stripe of reed-solomon-erasure: rebuilds two lost shards, and then finds a corrupt one.
//!
//! `cargo run --example reconstruct`

use hierec::{Code, CorrectOptions, Report};

fn main() -> hierec::Result<()> {
    let text = b"Shards of this text go to seven disks.";
    let code = Code::compatible("backblaze", 4, 3)?; // ReedSolomon::new(4, 3)
    let mut shards = code.cut(text)?;
    code.encode(&mut shards)?;

    let mut read: Vec<_> = shards.into_iter().map(Some).collect();
    (read[0], read[5]) = (None, None);
    code.reconstruct_missing(&mut read)?;

    let mut shards: Vec<_> = read.into_iter().flatten().collect();
    shards[2][3] ^= 0x20;
    let mut report = Report::new();
    code.correct(&mut shards, None, CorrectOptions::new(), Some(&mut report))?;
    println!("bytes corrected in each shard: {:?}", report.shard_bytes());

    assert_eq!(code.join(&shards, text.len())?, text);
    Ok(())
}

#[test]
fn it_runs() {
    assert_eq!(main(), Ok(()));
}
