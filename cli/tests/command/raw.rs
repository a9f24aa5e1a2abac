//! Other libraries' shards.

use std::fs;

use fastrand::Rng;
use hierec::{Code, Format, Group, Matrix};
use serde_json::json;

use crate::sandbox::*;

/// The last stripe has only two columns.
const LEN: usize = 5 * SECTOR + 2;

fn isal(data: usize, parity: usize) -> (Sandbox, String) {
    let sandbox = Sandbox::raw(&Code::isal(data as u32, parity as u32).unwrap(), LEN);
    (sandbox, format!("--code ISAL --layout {data}+{parity} {}", raw_names(0..data + parity)))
}

/// Checks that a repair gives `whole`, and that its undo file gives back every file that there was.
#[track_caller]
fn repairs(sandbox: &Sandbox, stripe: &str, whole: &Snapshot) {
    let damaged = sandbox.snapshot();
    sandbox.refuses(1, &format!("verify {stripe}"), "can restore");
    let report = sandbox.json(0, &format!("repair {stripe}"));
    assert_eq!(&sandbox.snapshot().without_undo_files(), whole);

    let copy = Sandbox::holding(&sandbox.snapshot());
    if let Some(undo) = report["undo"].as_str() {
        copy.expect(0, &format!("undo {undo}"));
        sandbox.remove(undo);
    }
    assert!(damaged.0.iter().all(|(name, bytes)| copy.read(name) == *bytes));
}

#[test]
fn up_to_three_bad_shards_of_any_kind_are_repaired() {
    let (sandbox, stripe) = isal(10, 4);
    let (whole, mut random) = (sandbox.snapshot(), Rng::with_seed(1));
    sandbox.refuses(0, &format!("repair {stripe}"), "All 14 shards are good");
    for trial in 0..36 {
        let mut missing = 0;
        for index in random.choose_multiple(0..14, 1 + trial % 3) {
            let start = random.usize(..5) * SECTOR + 100;
            // Two missing shards and a wrong one leave no spare check.
            let kind = random.u8(if missing == 1 && trial % 3 == 2 { 2..6 } else { 0..6 });
            missing += u8::from(kind < 2);
            match kind {
                0 => sandbox.remove(raw(index)),
                1 => sandbox.edit(raw(index), |bytes| bytes.truncate(start)),
                2 => sandbox.spoil(raw(index), 0..LEN),
                3 => sandbox.spoil(raw(index), start..start + 512),
                4 => sandbox.edit(raw(index), |bytes| bytes[..start].fill(0)),
                _ => sandbox.edit(raw(index), |bytes| bytes[start + index] ^= 4),
            }
        }
        repairs(&sandbox, &stripe, &whole);
    }
}

#[test]
fn a_grouped_stripe_of_the_library_is_repaired() {
    let sandbox = Sandbox::raw(&Code::with_format(&[Group::new(4, 3, 1); 5], Format::V2).unwrap(), LEN);
    let whole = sandbox.snapshot();
    [0, 1, 9].into_iter().for_each(|index| sandbox.remove(raw(index)));
    [20, 30].into_iter().for_each(|index| sandbox.spoil(raw(index), 0..LEN));
    repairs(&sandbox, &format!("--code hierec --layout 5x4,3,1 {}", raw_names(0..35)), &whole);
    sandbox.refuses(3, &format!("verify --code isal --layout 5x4,3,1 {}", raw_names(0..35)), "has no groups");
}

#[test]
fn lengths_are_restored_and_never_guessed() {
    let (sandbox, stripe) = isal(10, 4);
    let whole = sandbox.snapshot();
    sandbox.edit(raw(2), |bytes| bytes.extend(random_bytes(9000, 2)));
    sandbox.write(raw(5), b"");
    repairs(&sandbox, &stripe, &whole);

    // The few that are whole are not cut to the length of the many.
    (0..11).for_each(|index| sandbox.edit(raw(index), |bytes| bytes.truncate(SECTOR)));
    sandbox.refuses(
        2,
        &format!("repair {stripe} --allow-unconfirmed"),
        "Beyond repair in the shards: 16.00 KiB at 4096..20482",
    );
}

#[test]
fn empty_shards_are_a_stripe() {
    let sandbox = Sandbox::raw(&Code::isal(2, 2).unwrap(), 0);
    let whole = sandbox.snapshot();
    sandbox.remove(raw(1));
    let stripe = format!("--code isal --layout 2+2 {}", raw_names(0..4));
    repairs(&sandbox, &stripe, &whole);
    (1..4).for_each(|index| sandbox.remove(raw(index)));
    sandbox.refuses(2, &format!("repair {stripe}"), "too few");
}

#[test]
fn what_no_spare_check_confirms_needs_the_flag() {
    let faults: [fn(&Sandbox); 2] = [
        |sandbox| [1, 4].into_iter().for_each(|index| sandbox.remove(raw(index))),
        |sandbox| sandbox.edit(raw(0), |bytes| bytes[5000] ^= 1),
    ];
    for fault in faults {
        let (sandbox, stripe) = isal(4, 2);
        let whole = sandbox.snapshot();
        fault(&sandbox);
        sandbox.refuses(2, &format!("repair {stripe}"), "--allow-unconfirmed");
        assert_ne!(sandbox.json(2, &format!("verify {stripe}"))["unconfirmed"], json!([]));
        sandbox.refuses(1, &format!("verify {stripe} --allow-unconfirmed"), "could not be checked");
        repairs(&sandbox, &format!("{stripe} --allow-unconfirmed"), &whole);
    }
}

#[test]
fn damage_with_structure_is_not_taken_for_garbage() {
    // A write that reached 3 of its 5 shards: two stale shards, whose errors are multiples of each other.
    let code = Code::isal(10, 4).unwrap();
    let mut shards: Vec<_> = (0..14).map(|index| random_bytes(LEN, index)).collect();
    let earlier = Sandbox::raw_from(&code, shards.clone());
    shards[3][sectors(1, 1)].copy_from_slice(&random_bytes(SECTOR, 99));
    let sandbox = Sandbox::raw_from(&code, shards);
    let line = format!("repair --code isal --layout 10+4 {}", raw_names(0..14));
    for index in [3, 10, 11] {
        sandbox.write(raw(index), &earlier.read(raw(index)));
    }
    sandbox.refuses(2, &line, "Not confirmed by a spare check: 4.00 KiB at 4096..8192");

    // A small file whose parity is mostly zeroed passes for damage to a stripe of zeros.
    let mut shards = vec![vec![0; LEN]; 14];
    shards[0][..300].copy_from_slice(&random_bytes(300, 7));
    let sandbox = Sandbox::raw_from(&code, shards);
    [10, 11, 12].into_iter().for_each(|index| sandbox.write(raw(index), &[0; LEN]));
    sandbox.refuses(2, &line, "Not confirmed");
}

#[test]
fn one_hopeless_stripe_stops_the_whole_repair() {
    let (sandbox, stripe) = isal(10, 4);
    sandbox.remove(raw(13));
    sandbox.spoil(raw(9), sectors(0, 1));
    (0..4).for_each(|index| sandbox.spoil(raw(index), sectors(4, 1)));
    sandbox.refuses(2, &format!("repair {stripe} --allow-unconfirmed"), "beyond repair");
    assert_eq!(sandbox.json(2, &format!("verify {stripe}"))["lost"], json!([[16384, 20480]]));
}

#[test]
fn a_wrong_order_is_refused() {
    // With six checks the swap could be "corrected", and with four it could be with the flag.
    for parity in [2, 4, 6] {
        let (sandbox, _) = isal(6, parity);
        for order in [[1, 0, 2], [1, 2, 0]] {
            let names = raw_names(order.into_iter().chain(3..6 + parity));
            sandbox.refuses(
                2,
                &format!("repair --code isal --layout 6+{parity} {names} --allow-unconfirmed"),
                "probably wrong",
            );
        }
    }
}

#[test]
fn a_wrong_code_is_refused_and_the_right_one_named() {
    let (sandbox, stripe) = isal(10, 4);
    sandbox.spoil(raw(3), 0..LEN);
    let line = format!("repair {} --allow-unconfirmed", stripe.replace("ISAL", "hierec"));
    sandbox.refuses(2, &line, "The shards fit --code isal.");
    assert_eq!(sandbox.json(2, &line)["fitting_code"], "isal");
}

#[test]
fn no_code_passes_for_another() {
    // The sizes at which codes are most alike, on full stripes and on those with one data shard that is not zeros.
    for (data, parity, used) in [(4, 2, 4), (7, 3, 7), (2, 5, 2), (8, 4, 1)] {
        let open = |name: &'static str| Some((name, Code::compatible(name, data, parity).ok()?));
        let codes: Vec<_> = Code::COMPATIBLE_NAMES.iter().copied().filter_map(open).collect();
        let fill = |shard: u32| if shard < used { random_bytes(600, shard.into()) } else { vec![0; 600] };
        let names = raw_names(0..(data + parity) as usize);
        for (_, written) in &codes {
            let mut shards: Vec<_> = (0..data + parity).map(fill).collect();
            written.encode(&mut shards).unwrap();
            let sandbox = Sandbox::raw_from(written, shards.clone());
            for (name, opened) in &codes {
                let (status, message) =
                    if opened.verify(&shards, None).is_ok() { (0, "are good") } else { (2, "fit --code") };
                let line = format!("repair --allow-unconfirmed --code {name} --layout {data}+{parity} {names}");
                sandbox.refuses(status, &line, message);
            }
        }
    }
}

#[test]
fn a_code_with_no_name_is_not_taken_for_damage() {
    // ISA-L's Vandermonde code has Jerasure's first parity, so the other three look like garbage to the library.
    let double = |x: u8| (x << 1) ^ if x >= 0x80 { 0x1d } else { 0 };
    let weights: Vec<_> = (0..40).map(|i| (0..i / 10 * (i % 10)).fold(1, |power, _| double(power))).collect();
    let (sandbox, _) = isal(10, 4);
    let (data, mut parity): (Vec<_>, _) =
        ((0..10).map(|index| sandbox.read(raw(index))).collect(), vec![vec![0; LEN]; 4]);
    Matrix::new(&weights, 10, 4).unwrap().multiply(&data, &mut parity).unwrap();
    (10..).zip(parity).for_each(|(index, bytes)| sandbox.write(raw(index), &bytes));
    let line = format!("repair --allow-unconfirmed --layout 10+4 {} --code", raw_names(0..14));
    sandbox.refuses(2, &format!("{line} jerasure"), "probably wrong");
    sandbox.refuses(3, &format!("{line} isal-vandermonde"), "up to 2 parity shards");
    sandbox.refuses(3, &format!("{line} seaweedfs"), "backblaze");
}

#[test]
fn each_shard_needs_a_file_of_its_own() {
    let (sandbox, _) = isal(2, 2);
    fs::hard_link(sandbox.path(raw(0)), sandbox.path("link")).unwrap();
    for (status, names, message) in [
        (3, "v.ec00 link v.ec02 v.ec03", "the same file"),
        (3, "v.ec00 v.ec01 v.ec02 ./v.ec01", "the same file"),
        (3, "v.ec00 gone ./gone v.ec03", "the same file"),
        (3, "v.ec00 v.ec02 v.ec03", "has 4 shards, not 3"),
        (6, "v.ec00 . v.ec02 v.ec03", "not a regular file"),
        (6, "v.ec00 absent/v.ec01 v.ec02 v.ec03", "cannot create"),
        (6, "a b c d", "nor any other shard exists"),
    ] {
        sandbox.refuses(status, &format!("repair --code isal --layout 2+2 {names}"), message);
    }
}

#[test]
fn undo_refuses_when_it_would_do_harm() {
    let (sandbox, stripe) = isal(10, 4);
    sandbox.spoil(raw(1), 100..200);
    sandbox.expect(0, &format!("repair {stripe}"));
    sandbox.spoil(raw(1), 50..150);
    sandbox.refuses(3, "undo hierec.undo", "v.ec01 has changed since the repair");

    let first = sandbox.read("hierec.undo");
    assert!(sandbox.expect(0, &format!("repair hierec.undo {stripe}")).contains("hierec undo ./hierec-1.undo"));
    assert!(sandbox.read("hierec.undo") == first);
    sandbox.edit("hierec.undo", |bytes| bytes[900] ^= 1);
    sandbox.refuses(3, "undo hierec.undo", "is damaged");
    sandbox.refuses(3, "undo v.ec00", "not an undo file");
}
