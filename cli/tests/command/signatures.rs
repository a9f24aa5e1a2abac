//! `sign` and `locate`.

use hierec::{Code, Format, Group};
use serde_json::{Value, json};

use crate::sandbox::*;

const LOCATE: &str = "locate --code backblaze --layout 10+4";

fn stripe() -> Sandbox {
    Sandbox::raw(&Code::compatible("backblaze", 10, 4).unwrap(), 20_001)
}

fn sign(sandbox: &Sandbox, shards: usize) -> String {
    let text = String::from_utf8(sandbox.run(&format!("sign {}", raw_names(0..shards))).stdout).unwrap();
    sandbox.write("signatures", text.as_bytes());
    text
}

#[track_caller]
fn locate(sandbox: &Sandbox, status: i32) -> Value {
    sign(sandbox, 14);
    sandbox.json(status, &format!("{LOCATE} signatures"))
}

#[test]
fn a_line_has_the_signature_the_length_and_the_name() {
    let sandbox = Sandbox::new();
    // The CRC-32 of each signature, from an independent model.
    for (len, checksum) in [(0, 0x0d96_8558), (257, 0xeedb_a0ec), (100_003, 0x8ec3_03fd)] {
        let bytes: Vec<_> = (0..len).map(|i: u64| (i * i + 7 * i + i / 251 + 1) as u8).collect();
        sandbox.write("f", &bytes);
        let line = sandbox.expect(0, "sign f");
        assert_eq!(crc32fast::hash(&hex::decode(&line[..512]).unwrap()), checksum);
        assert_eq!(line[512..], format!(" {len} f\n"));
        assert_eq!(
            sandbox.json(0, "sign f")["files"],
            json!([{ "path": "f", "length": len, "signature": line[..512] }])
        );
    }

    let (bytes, mut signature) = (random_bytes(2 << 17, 1), [0; 256]);
    hierec::sign(&mut signature, &bytes).unwrap();
    assert_eq!(sandbox.feed("sign -", &bytes).stdout, format!("{} 262144 -\n", hex::encode(signature)).as_bytes());

    sandbox.write("two\nlines", b"");
    let output = sandbox.command(HIEREC).args(["sign", "absent", "two\nlines"]).output().unwrap();
    assert_eq!(output.status.code(), Some(6));
    assert_eq!(output.stdout, format!("- - absent\n{} 0 two?lines\n", "0".repeat(512)).as_bytes());
}

#[test]
fn bad_shards_are_named_while_a_check_is_left() {
    let sandbox = stripe();
    assert_eq!(locate(&sandbox, 0)["status"], "ok");
    for (shard, suspects) in [(9, json!([9])), (2, json!([2, 9])), (13, json!([2, 9, 13]))] {
        sandbox.spoil(raw(shard), 4000..9000);
        let report = locate(&sandbox, 1);
        assert_eq!((&report["suspects"], &report["confirmed"]), (&suspects, &json!(true)));
    }
    sandbox.spoil(raw(0), 4000..9000);
    assert_eq!(locate(&sandbox, 2)["status"], "cannot-tell");
}

#[test]
fn lost_and_short_shards_are_counted() {
    let sandbox = stripe();
    sandbox.remove(raw(1));
    sandbox.edit(raw(7), |bytes| bytes.truncate(20_000));
    sandbox.edit(raw(4), |bytes| bytes[777] ^= 1);
    let report = locate(&sandbox, 1);
    assert_eq!(
        [&report["missing"], &report["suspects"], &report["confirmed"]],
        [&json!([1]), &json!([4, 7]), &json!(false)]
    );
    assert!(
        sandbox
            .expect(1, &format!("{LOCATE} signatures"))
            .starts_with("    1  missing  v.ec01\n    4  suspect  v.ec04\n")
    );
    for shard in [4, 5, 6] {
        sandbox.remove(raw(shard));
        locate(&sandbox, if shard == 4 { 1 } else { 2 });
    }
}

#[test]
fn a_wrong_code_is_not_taken_for_damage() {
    // These two differ only in the last parity shard.
    let sandbox = Sandbox::raw(&Code::compatible("backblaze", 7, 3).unwrap(), 5000);
    sign(&sandbox, 10);
    let report = sandbox.json(2, "locate --code jerasure --layout 7+3 signatures");
    assert_eq!((&report["fitting_code"], &report["suspects"]), (&json!("backblaze"), &json!([])));
}

#[test]
fn a_grouped_stripe_has_signatures_too() {
    let sandbox = Sandbox::raw(&Code::with_format(&[Group::new(4, 2, 1); 3], Format::V2).unwrap(), 5000);
    sandbox.spoil(raw(8), 0..5000);
    sign(&sandbox, 18);
    assert_eq!(sandbox.json(1, "locate --code hierec --layout 3x4,2,1 signatures")["suspects"], json!([8]));
}

#[test]
fn signatures_are_read_as_people_save_them() {
    let sandbox = stripe();
    sandbox.spoil(raw(6), 0..10);
    let text = sign(&sandbox, 14);
    let expected = sandbox.expect(1, &format!("{LOCATE} signatures"));
    let forms = [
        text.replace('\n', "\r\n").into_bytes(),
        format!("\u{feff}{}", text.replace('\n', "\n\u{feff}")).into_bytes(),
        format!("\n# volume 7\n{}", text.replace('\n', " \n\n  ").replace(' ', "\t")).into_bytes(),
        text.trim_end().into(),
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect(),
    ];
    for form in forms {
        assert_eq!(String::from_utf8(sandbox.feed(&format!("{LOCATE} -"), &form).stdout).unwrap(), expected);
    }

    for (bad, message) in
        [(&text[1..], "line 1 of bad"), (&text[..text.len() - 14], "no length"), ("", "has 14 shards, not 0")]
    {
        sandbox.write("bad", bad.as_bytes());
        sandbox.refuses(3, &format!("{LOCATE} bad"), message);
    }
}
