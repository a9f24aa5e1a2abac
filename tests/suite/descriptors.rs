//! The stored form of a code.

use crate::common::fuzzing::reseal;
use crate::common::layouts::{equal, largest, layout};
use crate::common::model::{Model, group};
use crate::common::rng::Rng;
use crate::common::{assert_same, thinned, without};
use crate::support::for_codes;
use crate::vectors::{self, hex, list};
use hierec::Error::{DescriptorDamaged, DescriptorOversized, DescriptorTruncated, DescriptorVersion};
use hierec::{Code, Error, Format, MAX_DESCRIPTOR_LEN};

/// Descriptors with default points, and with listed points.
fn samples() -> [Vec<u8>; 2] {
    let groups = layout(&[(3, 2, 1), (2, 3, 1)]);
    [Model::new(&groups), Model::generalized(&groups, &mut Rng::new(1))].map(|model| model.code().to_descriptor())
}

fn refusal(bytes: &[u8]) -> Error {
    Code::from_descriptor(bytes).unwrap_err()
}

/// Stored data depends on these bytes. Never change them; add to them.
#[test]
fn golden_descriptors_open_and_their_stripes_verify() {
    let fresh = [
        Code::new(&equal(1, 10, 4, 0)),
        Code::new(&equal(2, 6, 2, 1)),
        Code::new(&layout(&[(1, 2, 1), (5, 4, 2), (3, 1, 0)])),
        Code::isal(4, 2),
        Code::new(&layout(&[(4, 3, 1), (8, 5, 2), (5, 3, 1)])).and_then(|code| code.split_group(1, group(3, 2, 1))),
        Code::with_format(&equal(1, 10, 4, 0), Format::V2),
        Code::with_format(&equal(4, 8, 3, 1), Format::V2),
        Code::with_format(&layout(&[(1, 2, 1), (12, 5, 2), (3, 1, 0), (7, 4, 3)]), Format::V2),
        Code::with_format(&layout(&[(4, 3, 1), (8, 5, 2), (5, 3, 1)]), Format::V2)
            .and_then(|code| code.split_group(1, group(3, 2, 1))?.add_group(group(6, 3, 2))),
    ];
    let opened = list(&serde_json::from_str(include_str!("../golden.json")).unwrap(), |case| {
        let (descriptor, stripe) = (hex(&case["descriptor"]), list(&case["shards"], hex));
        let code = Code::from_descriptor(&descriptor).unwrap();
        assert_eq!(code.groups(), list(&case["groups"], vectors::group));
        assert_eq!(code.to_descriptor(), descriptor);
        assert_eq!(code.verify(&stripe, None), Ok(()));
        let mut shards = without(&stripe, &Model::of(&code).parity());
        code.encode(&mut shards).unwrap();
        assert_same(&shards, &stripe, &case["name"]);
        Ok(code)
    });
    assert_eq!(opened, fresh);
}

#[test]
fn any_code_opens_again_with_the_same_points() {
    for_codes(300, (8, 30, 10), |model, _| {
        let descriptor = model.code().to_descriptor();
        assert_eq!(Model::of(&Code::from_descriptor(&descriptor).unwrap()), model);
        // Explicit points are format 1, even where they are the default ones of format 2.
        let explicit = model.try_code().unwrap();
        assert_eq!((explicit.format(), explicit.to_descriptor()[4]), (Format::V1, 1));
        assert_eq!(explicit.to_descriptor() == descriptor, model.format() != Some(Format::V2));
        assert_eq!(Code::new(&model.groups).unwrap().to_descriptor().len(), 16 + 4 * model.groups.len());
    });
}

#[test]
fn the_longest_descriptors_fit() {
    for groups in thinned(largest().into_iter().rev().take(2)) {
        let model = Model::generalized(&groups, &mut Rng::new(2));
        let descriptor = model.code().to_descriptor();
        assert!((100_000..=MAX_DESCRIPTOR_LEN).contains(&descriptor.len()));
        assert_eq!(Model::of(&Code::from_descriptor(&descriptor).unwrap()), model);
    }
}

#[test]
fn truncated_and_oversized() {
    for descriptor in samples() {
        (0..descriptor.len()).for_each(|len| assert_eq!(refusal(&descriptor[..len]), DescriptorTruncated));
        for extra in [1, 4096, MAX_DESCRIPTOR_LEN] {
            assert_eq!(refusal(&[descriptor.clone(), vec![0; extra]].concat()), DescriptorOversized);
        }
    }
}

#[test]
fn every_flipped_bit_is_refused() {
    for descriptor in samples() {
        for bit in 0..8 * descriptor.len() {
            let mut bytes = descriptor.clone();
            bytes[bit / 8] ^= 1 << (bit % 8);
            let allowed = match bit / 8 {
                4..6 => &[DescriptorDamaged, DescriptorVersion][..],
                8..12 => &[DescriptorDamaged, DescriptorTruncated, DescriptorOversized],
                _ => &[DescriptorDamaged],
            };
            assert!(allowed.contains(&refusal(&bytes)), "bit {bit}");
        }
    }
}

#[test]
fn a_good_checksum_does_not_excuse_bad_contents() {
    let [default, listed] = samples();
    let changed = |descriptor: &[u8], at: usize, value| {
        let mut bytes = descriptor.to_vec();
        bytes[at] = value;
        reseal(&mut bytes);
        refusal(&bytes)
    };
    assert_eq!(changed(&default, 4, 3), DescriptorVersion);
    // The magic, version 0, the number of groups, then k, r, δ and the form of the first group.
    for (at, value) in
        [(0, b'X'), (4, 0), (6, 0), (6, 1), (6, 3), (7, 1), (12, 0), (12, 255), (13, 0), (14, 2), (15, 1), (15, 2)]
    {
        assert_eq!(changed(&default, at, value), DescriptorDamaged, "byte {at}");
    }
    assert_eq!(changed(&listed, 21, listed[20]), DescriptorDamaged, "a repeated point");
    assert_eq!(changed(&listed, 27, 0), DescriptorDamaged, "a zero scale");
}
