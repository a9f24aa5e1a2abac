//! The bodies of the fuzz targets. Each takes any bytes, and panics when the library is wrong.

use super::agree::{Call, Subject};
use super::brute_force::{Rules, Verdict};
use super::model::{FORMATS, Model, sizes};
use super::rng::Rng;
use super::{assert_same, faults, layouts, without};
use hierec::{Code, Error, Group, State};

/// Asserts that a code which came into being is legal, encodes as the model, rebuilds up to a global
/// bound and survives its descriptor.
pub fn assert_sound(code: &Code, rng: &mut Rng) {
    let model = Model::of(code);
    assert_eq!(faults_of(&model), [], "{model:?}");
    assert_eq!(Code::from_descriptor(&code.to_descriptor()).as_ref(), Ok(code));
    let stripe = model.stripe(rng.between(1, 3), rng);
    let mut shards = without(&stripe, &model.parity());
    code.encode(&mut shards).unwrap();
    assert_same(&shards, &stripe, &model);
    let g = rng.below(model.groups.len());
    let lost = rng.sample(model.shards_of(g), model.global_bound(g));
    let states = faults::lose(&mut shards, &lost);
    assert_eq!(code.reconstruct(&mut shards, &states), Ok(()), "{lost:?} {model:?}");
    assert_same(&shards, &stripe, (lost, &model));
}

fn which<const N: usize>(faults: [(bool, Error); N]) -> Vec<Error> {
    faults.into_iter().filter_map(|(holds, error)| holds.then_some(error)).collect()
}

/// Every reason to refuse a layout.
pub fn layout_faults(groups: &[Group]) -> Vec<Error> {
    let width = |g: &Group| u64::from(g.data) + u64::from(g.parity);
    let shards: u64 = groups.iter().map(width).sum();
    let streams: u64 = groups.iter().map(|g| u64::from(g.coupling)).sum();
    which([
        (groups.is_empty(), Error::NoGroups),
        (groups.len() > 255, Error::TooManyGroups),
        (groups.iter().any(|g| g.data == 0), Error::NoData),
        (groups.iter().any(|g| g.parity == 0), Error::NoParity),
        (groups.iter().any(|g| g.coupling >= g.parity && g.parity > 0), Error::Coupling),
        (groups.iter().any(|g| width(g) + streams > 256), Error::FieldTooSmall),
        (shards > 4096, Error::TooManyShards),
        (shards + streams > u32::MAX.into(), Error::Overflow),
    ])
}

/// Every reason to refuse a layout with its points.
fn faults_of(model: &Model) -> Vec<Error> {
    let mut faults = layout_faults(&model.groups);
    if !faults.is_empty() {
        return faults;
    }
    for (g, m) in model.matrices.iter().enumerate() {
        let ((k, _, d), columns) = (sizes(model.groups[g]), model.global_bound(g));
        let lengths = [&m.a, &m.c, &m.b, &m.d].map(Vec::len);
        let mut seen = [false; 256];
        let repeated = m.a.iter().chain(&m.b).any(|&x| std::mem::replace(&mut seen[x as usize], true));
        faults.extend(which([
            (lengths != [k + d, k + d, columns, columns], Error::PointCount),
            (repeated, Error::RepeatedPoint),
            (m.c.contains(&0) || m.d.contains(&0), Error::ZeroScale),
        ]));
    }
    faults
}

/// Asserts that creation failed exactly if there are faults, and then for one of them.
#[track_caller]
fn judge(result: Result<Code, Error>, faults: &[Error]) -> Option<Code> {
    match &result {
        Ok(code) => assert_eq!(faults, [], "{code:?}"),
        Err(error) => assert!(faults.contains(error), "{error:?} is not among {faults:?}"),
    }
    result.ok()
}

/// The CRC-32 of zlib, bit by bit.
fn crc32(bytes: &[u8]) -> u32 {
    let step = |crc: u32, _| (crc >> 1) ^ ((crc & 1) * 0xedb8_8320);
    !bytes.iter().fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
}

/// Gives a descriptor the length field and checksum that match its other bytes.
pub fn reseal(descriptor: &mut [u8]) {
    let len = descriptor.len();
    if len >= 16 {
        descriptor[8..12].copy_from_slice(&(len as u32).to_le_bytes());
        let (body, checksum) = descriptor.split_at_mut(len - 4);
        checksum.copy_from_slice(&crc32(body).to_le_bytes());
    }
}

/// Opens `input` as it is, and again with a valid length and checksum. Returns how many opened.
pub fn descriptor(input: &[u8]) -> usize {
    use Error::{DescriptorDamaged, DescriptorOversized, DescriptorTruncated, DescriptorVersion};
    let mut sealed = input.to_vec();
    reseal(&mut sealed);
    let open = |bytes: &&[u8]| match Code::from_descriptor(bytes) {
        Ok(code) => {
            assert_eq!(*bytes, sealed, "a wrong length or checksum was accepted");
            assert_sound(&code, &mut Rng::new(bytes.len() as u64));
            true
        }
        Err(DescriptorDamaged | DescriptorOversized | DescriptorTruncated | DescriptorVersion) => false,
        Err(other) => panic!("{other:?} from a descriptor"),
    };
    [input, &sealed].into_iter().filter(open).count()
}

fn any_group(rng: &mut Rng) -> Group {
    let mut count = |usual: usize| match rng.below(32) {
        31 => rng.pick(&[0, 256, 257, 1 << 16, 1 << 31, u32::MAX - 1, u32::MAX]),
        30 => rng.below(256) as u32,
        _ => rng.between(1, usual) as u32,
    };
    let (data, parity) = (count(12), count(6));
    Group::new(data, parity, count(parity.clamp(1, 4) as usize).wrapping_sub(1))
}

fn mutate(model: &mut Model, rng: &mut Rng) {
    let matrix = &mut model.matrices[rng.below(model.groups.len())];
    let lists = [&mut matrix.a, &mut matrix.b, &mut matrix.c, &mut matrix.d];
    let list = lists.into_iter().nth(rng.below(4)).unwrap();
    let (at, value) = (rng.below(list.len()), rng.below(256) as u8);
    match rng.below(5) {
        0 => list.push(value),
        1 => list.truncate(at),
        2 => list[at] = 0,
        _ => list[at] = value,
    }
}

/// Builds a layout, points, and a chain of adds and splits, legal or not. Returns the codes made.
pub fn layout(input: &[u8]) -> usize {
    let rng = &mut Rng::steered(input);
    let mut groups: Vec<Group> = (0..rng.below(5)).map(|_| any_group(rng)).collect();
    if rng.below(32) == 31 {
        groups.extend(vec![any_group(rng); rng.below(256)]);
    }
    let format = rng.pick(&FORMATS);
    let Some(mut code) = judge(Code::with_format(&groups, format), &layout_faults(&groups)) else { return 0 };
    assert_eq!(Model::of(&code), Model::in_format(&groups, format));
    if rng.one_in(2) {
        let mut model = Model::generalized(&groups, rng);
        if rng.one_in(2) {
            mutate(&mut model, rng);
        }
        let Some(explicit) = judge(model.try_code(), &faults_of(&model)) else { return 1 };
        assert_eq!(Model::of(&explicit), model);
        code = explicit;
    }
    let mut made = 1;
    for _ in 0..rng.below(4) {
        let (model, group) = (Model::of(&code), any_group(rng));
        let next = if rng.one_in(2) {
            judge(code.add_group(group), &layout_faults(&[code.groups(), &[group]].concat()))
        } else {
            let g = rng.below(model.groups.len());
            let legal = layouts::splits(model.groups[g]);
            let first = if legal.is_empty() || rng.one_in(3) { group } else { rng.pick(&legal) };
            let faults =
                which([(!legal.contains(&first), Error::Split), (model.groups.len() == 255, Error::TooManyGroups)]);
            let split = judge(code.split_group(g, first), &faults);
            split.inspect(|split| assert_eq!(Model::of(split), model.split(g, first)))
        };
        made += usize::from(next.is_some());
        code = next.unwrap_or(code);
    }
    assert_sound(&code, rng);
    made
}

/// Damages a small code in any way, and holds verification and correction against
/// brute force.
pub fn decode(input: &[u8]) -> Option<Verdict> {
    let rng = &mut Rng::steered(input);
    let model = Model::random(&layouts::small(rng), rng);
    let call = Call::random(&model, rng);
    decode_with(&Subject::new(model, call), rng)
}

pub fn decode_with(subject: &Subject, rng: &mut Rng) -> Option<Verdict> {
    let cap = (rng.below(4) == 3).then(|| rng.below(4));
    let rules = Rules { sector: 512, cap, rank: rng.below(4) < 3, min_spare: rng.below(16).saturating_sub(12) };
    let len = match rng.below(16) {
        15 => rng.between(505, 560),
        12..15 => rng.between(1, 130),
        _ => rng.between(1, 8),
    };
    let mut shards = subject.stripe(len, rng);
    let mut states = match rng.below(8) {
        7 => {
            faults::toward_another_codeword(&subject.checks, &mut shards, rng.below(len), rng);
            vec![State::Present; shards.len()]
        }
        6 => faults::in_many_columns(&subject.checks, &mut shards, rng),
        _ => faults::anything(&subject.checks, &mut shards, rng),
    };
    if rng.below(4) == 3 {
        let present = states.iter_mut().filter(|state| **state == State::Present);
        present.filter(|_| rng.one_in(3)).for_each(|state| *state = State::Trusted);
    }
    if subject.call == Call::Whole {
        subject.verifies_as_the_model(&shards, &states);
    }
    subject.agrees(&shards, &states, rules)
}
