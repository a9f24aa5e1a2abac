//! The shards that `encode` writes.

use std::ffi::OsStr;
use std::fs::{self, Permissions};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{MetadataExt, PermissionsExt, symlink};

use fastrand::Rng;
use hierec::{Code, Format, Group, Plan, State};
use serde_json::json;

use crate::sandbox::*;

#[test]
fn every_length_comes_back() {
    for (layout, data) in [("1+1", 1), ("10+4", 10), ("2x6,2,1", 12), ("3,2,1+5,3,1", 8)] {
        let stripe = data * PAYLOAD;
        for len in [0, 1, PAYLOAD, stripe - 1, stripe, stripe + 1] {
            let sandbox = Sandbox::encoded(layout, &random_bytes(len, 1));
            let whole = sandbox.snapshot();
            sandbox.refuses(0, "verify s", "are good");
            sandbox.remove(shard(0));
            sandbox.recovers(&whole);
        }
    }
}

#[test]
fn a_pipe_gives_the_same_shards_as_a_file() {
    // The first is a whole number of chunks, and both pass every chunk through the pipeline more than once.
    for len in [12 * PAYLOAD * 128, 7_000_001] {
        let data = random_bytes(len, 2);
        let sandbox = Sandbox::encoded("2x6,2,1", &data);
        assert!(sandbox.feed("encode - --layout 2x6,2,1 --out p", &data).status.success());
        assert!((0..16).all(|index| sandbox.read(shard(index)) == sandbox.read(format!("p/stdin.{index:02}.hec"))));
        sandbox.remove(shard(3));
        let report = sandbox.json(0, "decode s --out g");
        assert!(sandbox.read("g") == data);
        assert_eq!((&report["length"], &report["blake3"]), (&json!(len), &json!(blake3::hash(&data).to_string())));
    }
}

#[test]
fn more_shards_than_the_usual_limit_of_open_files() {
    let sandbox = Sandbox::new();
    sandbox.write("f", &random_bytes(4_000_000, 3));
    let script = r#"ulimit -Sn 256 && "$0" encode f -l 60x8,2,1 -o s && cp -r s t && rm s/f.?00.hec && "$0" repair s"#;
    assert!(sandbox.command("sh").args(["-c", script, HIEREC]).output().unwrap().status.success());
    assert_eq!(Snapshot::of(&sandbox.path("s")), Snapshot::of(&sandbox.path("t")));
}

/// One fault of any kind, in a shard of `len` bytes. `other` is another shard's bytes.
fn fault(sandbox: &Sandbox, index: usize, other: &[u8], random: &mut Rng) {
    let len = other.len();
    let start = random.usize(..len);
    let range = start..random.usize(start + 1..=len);
    match random.u8(..9) {
        0 => sandbox.remove(shard(index)),
        1 => sandbox.edit(shard(index), |bytes| bytes.truncate(start)),
        2 => sandbox.spoil(shard(index), 0..range.end.max(8)),
        3 => sandbox.spoil(shard(index), 0..len),
        4 => sandbox.edit(shard(index), |bytes| bytes[start] ^= 1 << random.u8(..8)),
        5 => sandbox.edit(shard(index), |bytes| bytes[range.start.min(len - SECTOR)..].fill(0)),
        6 => sandbox.edit(shard(index), |bytes| bytes.extend(&other[range])),
        7 => sandbox.edit(shard(index), |bytes| drop(bytes.drain(range))),
        _ => sandbox.edit(shard(index), |bytes| bytes[..2 * SECTOR].copy_from_slice(&other[..2 * SECTOR])),
    }
}

#[test]
fn a_damaged_shard_costs_no_more_than_a_lost_one() {
    let mut random = Rng::with_seed(4);
    for (layout, group, groups) in [("10+4", (10, 4, 0), 1), ("2x6,2,1", (6, 2, 1), 2), ("6x3,2,1", (3, 2, 1), 6)] {
        let code = Code::with_format(&vec![Group::new(group.0, group.1, group.2); groups], Format::V2).unwrap();
        let shards = code.shard_count();
        // Zeros give the stripes structure, in which a wrong correction would hide.
        let mut data = random_bytes(4 * groups * group.0 as usize * PAYLOAD - 77, 5);
        data[300..100_000].fill(0);
        let whole = Sandbox::encoded(layout, &data).snapshot();
        for _ in 0..20 {
            let (sandbox, mut states) = (Sandbox::holding(&whole), vec![State::Present; shards]);
            let count = random.usize(1..=groups * group.1 as usize + 1);
            for index in random.choose_multiple(0..shards, count) {
                let other = &whole.0[&std::path::PathBuf::from(shard((index + 1) % shards))];
                fault(&sandbox, index, other, &mut random);
                states[index] = State::Rebuild;
            }
            if Plan::new(&code, &states, None).is_ok() || sandbox.run("verify s").status.code() == Some(1) {
                sandbox.recovers(&whole);
            } else {
                sandbox.refuses(2, "decode s --out g", "Lost from the file");
                sandbox.refuses(2, "repair s", "beyond repair");
            }
        }
    }
}

#[test]
fn every_shard_may_be_damaged_in_another_place() {
    let sandbox = Sandbox::encoded("4+1", &random_bytes(100_000, 6));
    let whole = sandbox.snapshot();
    for index in 0..5 {
        sandbox.spoil(shard(index), sectors(0, 1));
        sandbox.spoil(shard(index), sectors(1 + index, 1));
    }
    let report = sandbox.json(1, "verify s");
    assert_eq!(report["shards"][3]["damage"], json!([[0, 4096], [16384, 20480]]));
    assert!(sandbox.expect(1, "verify s").contains("    3  XXXX..........XXXX..............  s/f.03.hec: 8.00 KiB"));
    sandbox.recovers(&whole);
}

#[test]
fn noise_in_every_sector_is_corrected() {
    let sandbox = Sandbox::encoded("10+4", &random_bytes(200_000, 7));
    let whole = sandbox.snapshot();
    sandbox.remove(shard(13));
    sandbox.edit(shard(12), |bytes| bytes[sectors(1, 3)].fill(0));
    for index in 0..12 {
        sandbox.edit(shard(index), |bytes| bytes[100 + index..].iter_mut().step_by(64).for_each(|byte| *byte ^= 0x5a));
    }
    sandbox.recovers(&whole);
}

/// A set, and the shards of an earlier version of its file, which differs in one byte of the first stripe.
fn with_earlier_version(layout: &str) -> (Sandbox, Sandbox) {
    let mut data = random_bytes(100_000, 8);
    let earlier = Sandbox::encoded(layout, &data);
    data[5] ^= 1;
    (Sandbox::encoded(layout, &data), earlier)
}

#[test]
fn stale_sectors_are_found_or_refused() {
    let put_back = |sandbox: &Sandbox, earlier: &Sandbox, index| {
        sandbox.edit(shard(index), |bytes| {
            bytes[sectors(1, 1)].copy_from_slice(&earlier.read(shard(index))[sectors(1, 1)])
        });
    };
    for (layout, stale) in [("10+4", &[0, 11][..]), ("4+1", &[4])] {
        let (sandbox, earlier) = with_earlier_version(layout);
        let whole = sandbox.snapshot();
        stale.iter().for_each(|&index| put_back(&sandbox, &earlier, index));
        sandbox.recovers(&whole);
    }
    // These pass for the earlier stripe, or for light damage to it, and only the digest knows better.
    for (layout, stale) in [("10+4", &[0, 10, 11, 12, 13][..]), ("10+4", &[0, 10, 11]), ("4+1", &[0])] {
        let (sandbox, earlier) = with_earlier_version(layout);
        stale.iter().for_each(|&index| put_back(&sandbox, &earlier, index));
        for command in ["verify s", "repair s", "decode s --out g"] {
            sandbox.refuses(2, command, "Lost from the file");
        }
        assert_eq!(sandbox.json(2, "verify s")["lost"][0][0], 0);
    }
}

#[test]
fn a_stale_shard_is_left_out_and_left_alone() {
    let (sandbox, earlier) = with_earlier_version("4+2");
    let right = sandbox.read(shard(0));
    sandbox.write(shard(0), &earlier.read(shard(0)));
    assert!(sandbox.expect(0, "repair s").contains("Left out s/f.00.hec: it is a shard of another set"));
    assert!(sandbox.read(shard(0)) == earlier.read(shard(0)) && sandbox.read("s/f.00-1.hec") == right);
    sandbox.refuses(0, "verify s", "another set");
}

#[test]
fn a_stale_shard_with_no_labels_counts_as_one_lost() {
    let (sandbox, earlier) = with_earlier_version("4+2");
    let whole = sandbox.snapshot();
    sandbox.write(shard(0), &earlier.read(shard(0))[..3 * SECTOR]);
    sandbox.spoil(shard(0), 0..100);
    sandbox.remove(shard(1));
    sandbox.recovers(&whole);
}

#[test]
fn shards_may_have_any_names() {
    let sandbox = Sandbox::encoded("4+2", &random_bytes(50_000, 9));
    let lost = sandbox.read(shard(2));
    sandbox.remove(shard(2));
    for (index, name) in [(0, "s/e"), (1, "s/d"), (3, "s/c"), (4, "s/b"), (5, "s/a")] {
        sandbox.rename(shard(index), name);
    }
    sandbox.spoil("s/c", 0..5000);
    let report = sandbox.json(0, "repair s/a s/c s/b s/e s/d");
    assert_eq!((&report["shards"][3]["path"], &report["shards"][3]["state"]), (&json!("s/c"), &json!("damaged")));
    let made = report["shards"][2]["path"].as_str().unwrap();
    assert!(sandbox.read(made) == lost);
    sandbox.expect(0, &format!("verify s/a s/b s/c s/d s/e {made}"));
}

#[test]
fn a_shard_under_the_name_of_a_missing_one_stays() {
    let sandbox = Sandbox::encoded("4+2", &random_bytes(50_000, 10));
    let (first, second) = (sandbox.read(shard(1)), sandbox.read(shard(2)));
    sandbox.rename(shard(1), shard(2));
    sandbox.expect(0, "repair s");
    assert!(sandbox.read(shard(2)) == first && sandbox.read("s/f.02-1.hec") == second);
    sandbox.refuses(
        3,
        "repair s/f.00.hec s/f.02.hec s/f.04.hec s/f.05.hec s/f.02-1.hec",
        "s/f.03.hec exists, and was not given",
    );
}

#[test]
fn doubles_and_other_files_are_named_and_left_out() {
    let sandbox = Sandbox::encoded("4+2", &random_bytes(50_000, 11));
    sandbox.write("s/z-copy.hec", &sandbox.read(shard(1)));
    sandbox.spoil(shard(1), sectors(1, 2));
    fs::hard_link(sandbox.path(shard(2)), sandbox.path("s/link.hec")).unwrap();
    symlink("f.03.hec", sandbox.path("s/symlink.hec")).unwrap();
    sandbox.write("s/other.04.hec", b"notes");
    let before = sandbox.snapshot();
    let printed = sandbox.expect(0, "repair s s/f.00.hec f absent");
    for line in [
        "s/f.01.hec: it is a double of s/z-copy.hec",
        "s/link.hec: it is the same file as s/f.02.hec",
        "s/symlink.hec: it is the same file as s/f.03.hec",
        "s/f.00.hec: it is the same file as s/f.00.hec",
        "s/other.04.hec: it is not a shard",
        "f: it is not a shard",
        "absent: it does not exist",
    ] {
        assert!(printed.contains(&format!("Left out {line}\n")), "{line}\n{printed}");
    }
    assert_eq!(sandbox.snapshot(), before);
    sandbox.refuses(2, "decode s/f.02.hec s/link.hec s/f.03.hec s/symlink.hec --out g", "beyond repair");
}

#[test]
fn one_file_under_two_names_is_repaired_as_one_shard() {
    let sandbox = Sandbox::encoded("4+2", &random_bytes(50_000, 12));
    sandbox.write(shard(1), b"");
    sandbox.remove(shard(2));
    fs::hard_link(sandbox.path(shard(1)), sandbox.path(shard(2))).unwrap();
    sandbox.expect(0, "repair s");
    sandbox.expect(0, "verify s");
}

#[test]
fn a_failed_decode_says_what_is_lost() {
    let sandbox = Sandbox::encoded("4+2", &random_bytes(100_000, 13));
    for index in [1, 2, 5] {
        sandbox.spoil(shard(index), sectors(3, 1));
    }
    sandbox.spoil(shard(0), sectors(5, 1));
    sandbox.write("old", b"keep");
    sandbox.refuses(2, "decode s --out old --force", "Lost from the file: 7.99 KiB at 36828..45012\n");
    assert_eq!(sandbox.json(2, "decode s --out g")["lost"], json!([[9 * PAYLOAD, 11 * PAYLOAD]]));
    let piped = sandbox.run("decode s --out -");
    assert!(piped.status.code() == Some(2) && sandbox.read("f").starts_with(&piped.stdout));

    (0..6).for_each(|index| sandbox.edit(shard(index), |bytes| bytes.truncate(2 * SECTOR + 9)));
    assert_eq!(sandbox.json(2, "verify s")["lost"], json!([[4 * PAYLOAD, 100_000]]));
}

#[test]
fn spread_shards_are_made_again_where_they_were() {
    let sandbox = Sandbox::new();
    sandbox.write("f", &random_bytes(50_000, 14));
    assert!(!sandbox.expect(0, "encode f --layout 4+2 --out c --out a --out b").contains("does not survive"));
    let whole = sandbox.snapshot();
    ["c/f.00.hec", "b/f.05.hec"].into_iter().for_each(|name| sandbox.remove(name));
    sandbox.expect(0, "repair a b c");
    assert_eq!(sandbox.snapshot(), whole);

    for line in ["repair b c a/f.01.hec a/f.04.hec", "repair a b c"] {
        ["a/f.01.hec", "a/f.04.hec"].into_iter().for_each(|name| sandbox.remove(name));
        sandbox.expect(0, line);
        assert_eq!(sandbox.snapshot(), whole);
    }
    assert!(
        sandbox
            .expect(0, "encode f --layout 4+2 --out x --out y")
            .contains("does not survive the loss of all shards in x")
    );
}

#[test]
fn nothing_is_overwritten_unasked() {
    let sandbox = Sandbox::encoded("10+4", &random_bytes(50_000, 15));
    sandbox.write("f", b"a later version");
    sandbox.refuses(3, "encode f --layout 2+1 --out s", "--force");
    sandbox.refuses(3, "decode s --out f", "--force");
    sandbox.refuses(3, "decode s --out s/f.03.hec --force", "one of the shards");
    sandbox.refuses(3, "decode s --out s --force", "is a directory");
    sandbox.refuses(0, "decode s --out /dev/null", "digest matches");
    assert!(sandbox.run("decode s --out /dev/stdout").stdout == random_bytes(50_000, 15));

    // None of the earlier set is left to outnumber the new one.
    sandbox.expect(0, "encode f --layout 2+1 --out s --force");
    assert_eq!(sandbox.snapshot(), Sandbox::encoded("2+1", b"a later version").snapshot());
    sandbox.write("f", b"");
    sandbox.expect(0, "decode s --out f --force");
    assert_eq!(sandbox.read("f"), b"a later version");
}

#[test]
fn bad_input_gets_a_clear_error() {
    let sandbox = Sandbox::encoded("2+1", b"one");
    sandbox.write("g", b"two");
    sandbox.expect(0, "encode g --layout 2+1 --out t");
    sandbox.refuses(3, "verify s t", "two sets");
    sandbox.refuses(3, "repair f g", "found no shard");
    sandbox.refuses(6, "verify absent", "cannot read absent");
    sandbox.refuses(6, "encode absent --layout 2+1", "cannot read absent");
    sandbox.refuses(6, "decode s --out absent/f", "cannot create absent/f");
    sandbox.refuses(3, "encode s --layout 2+1", "is a directory");
    sandbox.refuses(3, "encode f --layout 10,4", "such as 10+4");
    sandbox.refuses(3, "verify s --layout 2+1", "--code");
    for (status, line) in [(3, "verify"), (3, "verify f"), (6, "verify absent")] {
        assert_eq!(sandbox.json(status, line)["status"], "error");
    }
}

#[test]
fn a_private_file_stays_private() {
    let sandbox = Sandbox::new();
    sandbox.write("f", b"secret");
    fs::set_permissions(sandbox.path("f"), Permissions::from_mode(0o400)).unwrap();
    sandbox.expect(0, "encode f --layout 2+1 --out s");
    sandbox.remove(shard(1));
    sandbox.expect(0, "repair s");
    sandbox.expect(0, "decode s --out g");
    for name in [shard(0), shard(1), "g".into()] {
        assert_eq!(fs::metadata(sandbox.path(name)).unwrap().mode() & 0o777, 0o600);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn names_need_not_be_utf8() {
    let (sandbox, name) = (Sandbox::new(), OsStr::from_bytes(b"caf\xe9 \n.07"));
    sandbox.write(name, b"bytes");
    assert!(sandbox.command(HIEREC).arg("encode").arg(name).args(["-l", "2+1"]).output().unwrap().status.success());
    let (whole, first) = (sandbox.snapshot(), b"./caf\xe9 \n.07.00.hec");
    sandbox.remove(OsStr::from_bytes(first));
    assert_eq!(sandbox.json(0, "repair .")["shards"][0]["path"], json!(first));
    assert_eq!(sandbox.snapshot(), whole);
}
