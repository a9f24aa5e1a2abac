//! The stored formats of docs/format.md. The samples are never made again: later releases must read them.

use std::path::Path;

use hierec::{Code, Format, Group};

use crate::sandbox::*;

fn sample(name: &str) -> Snapshot {
    Snapshot::of(&Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/samples").join(name))
}

/// The file in the sample shards.
fn sample_file() -> Vec<u8> {
    (0..13_000u32).map(|i| (i * i + 7 * i + i / 251 + 1) as u8).collect()
}

fn label(version: u16, index: u32, data: &[u8], length: u64, code: &Code) -> Vec<u8> {
    let len = 60 + code.descriptor().len() as u16;
    let numbers =
        [&version.to_le_bytes()[..], &len.to_le_bytes(), &index.to_le_bytes(), &length.to_le_bytes()].concat();
    let mut label = [b"HIERECSH", &numbers[..], blake3::hash(data).as_bytes(), code.descriptor()].concat();
    label.extend(crc32fast::hash(&label).to_le_bytes());
    label.resize(SECTOR, 0);
    label
}

fn sample_code() -> Code {
    Code::with_format(&[Group::new(1, 2, 1); 3], Format::V2).unwrap()
}

#[test]
fn the_sample_shards_are_read_and_written() {
    let sandbox = Sandbox::encoded("3x1,2,1", &sample_file());
    assert_eq!(Snapshot::of(&sandbox.path("s")), sample("shards-1"));
    let whole = sandbox.snapshot();
    [0, 3, 6].into_iter().for_each(|index| sandbox.remove(shard(index)));
    sandbox.recovers(&whole);
}

#[test]
fn the_sample_shards_are_as_documented() {
    let (data, code) = (sample_file(), sample_code());
    let labels: Vec<_> = (0..9).map(|index| label(1, index, &data, data.len() as u64, &code)).collect();
    let mut files = labels.clone();
    for bytes in data.chunks(3 * PAYLOAD) {
        let mut stripe = vec![vec![0; PAYLOAD]; 9];
        for (piece, shard) in bytes.chunks(PAYLOAD).zip([0, 3, 6]) {
            stripe[shard][..piece.len()].copy_from_slice(piece);
        }
        code.encode(&mut stripe).unwrap();
        for (index, (file, payload)) in (0..).zip(files.iter_mut().zip(stripe)) {
            let checksum = twox_hash::XxHash3_64::oneshot_with_seed(file.len() as u64 + index, &payload) as u32;
            file.extend([&payload[..], &checksum.to_le_bytes()].concat());
        }
    }
    let files = files.into_iter().zip(labels).map(|(file, label)| [file, label].concat());
    assert!(files.eq(sample("shards-1").0.into_values()));
}

#[test]
fn a_later_version_is_not_taken_for_damage() {
    let sandbox = Sandbox::holding(&sample("shards-1"));
    let later = label(2, 4, b"", 0, &sample_code());
    sandbox.write("f.04.hec", &later);
    sandbox.refuses(3, "verify f.04.hec", "upgrade hierec");
    assert!(sandbox.expect(0, "repair .").contains("f.04.hec: it has a newer format"));
    assert!(sandbox.read("f.04.hec") == later);
}

#[test]
fn a_label_that_claims_too_much_is_harmless() {
    let sandbox = Sandbox::new();
    sandbox.write("long", &label(1, 0, b"", 1 << 62, &sample_code()));
    sandbox.refuses(2, "repair long", "at 0..4611686018427387904");
    sandbox.write("longer", &label(1, 0, b"", u64::MAX, &sample_code()));
    sandbox.refuses(3, "repair longer", "found no shard");
    sandbox.write("past", &label(1, 9, b"", 0, &sample_code()));
    sandbox.refuses(3, "repair past", "does not have");
}

#[test]
fn the_sample_undo_file_is_read() {
    let sandbox = Sandbox::holding(&sample("undo-1"));
    sandbox.expect(0, "undo hierec.undo");
    assert_eq!((sandbox.read("a"), sandbox.read("b")), (b"sixteen bytes oops".into(), b"sixteen".into()));
}
