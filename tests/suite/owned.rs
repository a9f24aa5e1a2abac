//! Shards in vectors, in `Option`s and in spare capacity.

use std::mem::MaybeUninit;

use bytes::{Bytes, BytesMut};
use hierec::{Code, Error};

use crate::common::{FILL, assert_same, faults};
use crate::support::{LENGTHS, for_codes};

#[test]
fn cutting_and_joining_give_the_bytes_back() {
    for_codes(60, (4, 9, 4), |model, rng| {
        let (code, data) = (model.code(), model.data());
        for len in [0, 1, data.len() - 1, data.len(), 7 * data.len() + 1, rng.below(3000)] {
            let bytes = rng.bytes(len);
            let mut shards = code.cut(&bytes).unwrap();
            assert!(shards.iter().all(|shard| shard.len() == len.div_ceil(data.len())));
            let padded: Vec<_> = data.iter().flat_map(|&index| shards[index].clone()).collect();
            assert!(padded.starts_with(&bytes) && padded[len..].iter().all(|&byte| byte == 0));

            code.encode(&mut shards).unwrap();
            assert_eq!(code.join(&shards, len), Ok(bytes));
            assert_eq!(code.join(&shards, padded.len() + 1), Err(Error::Length));
            assert_eq!(code.join(&shards[1..], 0), Err(Error::ShardCount));
            assert_eq!(code.join(std::iter::repeat([0]), 0), Err(Error::ShardCount));
        }
    });
}

#[test]
fn missing_shards_of_any_type_are_filled() {
    fn check<T: AsRef<[u8]> + FromIterator<u8>>(code: &Code, stripe: &[Vec<u8>], lost: &[usize]) {
        let kept = |(index, shard): (usize, &Vec<u8>)| (!lost.contains(&index)).then(|| T::from_iter(shard.clone()));
        let mut shards: Vec<_> = stripe.iter().enumerate().map(kept).collect();
        code.reconstruct_missing(&mut shards).unwrap();
        assert_same(&Vec::from_iter(shards.iter().flatten()), stripe, lost);
    }
    for_codes(100, (4, 9, 6), |model, rng| {
        let (stripe, lost) = (model.stripe(rng.pick(&LENGTHS), rng), faults::determined_losses(&model.checks(), rng));
        let checks = [check::<Vec<u8>>, check::<Box<[u8]>>, check::<Bytes>, check::<BytesMut>];
        checks.iter().for_each(|check| check(&model.code(), &stripe, &lost));
    });
}

#[test]
fn a_rebuild_that_fails_fills_nothing() {
    let (code, shard) = (Code::isal(2, 2).unwrap(), |len| Some(vec![1; len]));
    for (mut shards, error) in [
        (vec![None, None, None, shard(4)], Error::Unrecoverable),
        (vec![None; 4], Error::Unrecoverable),
        (vec![None, shard(4), shard(4), shard(5)], Error::Length),
        (vec![None, shard(4), shard(4)], Error::ShardCount),
    ] {
        let before = shards.clone();
        assert_eq!((code.reconstruct_missing(&mut shards), shards), (Err(error), before));
    }
}

#[test]
fn parity_is_appended_whatever_the_spare_capacity_held() {
    for_codes(100, (5, 9, 6), |model, rng| {
        let stripe = model.stripe(rng.pick(&LENGTHS), rng);
        let count = if rng.one_in(2) { usize::MAX } else { rng.below(model.parity().len()) };
        let mut selected = rng.sample(model.parity(), count);
        selected.sort();
        let code = model.code().select_parity(&Vec::from_iter(selected.iter().map(|&index| index as u32))).unwrap();
        let data: Vec<_> = model.data().iter().map(|&index| BytesMut::from(&stripe[index][..])).collect();

        let mut parity: Vec<_> = selected.iter().map(|_| rng.bytes(2000)).collect();
        parity.iter_mut().for_each(|vector| vector.truncate(3));
        let wanted = parity.iter().zip(&selected).map(|(header, &index)| [&header[..], &stripe[index]].concat());
        let wanted: Vec<_> = wanted.collect();
        code.encode_append(&data, &mut parity).unwrap();
        assert_same(&parity, &wanted, &model.groups);
    });
}

#[test]
#[allow(unsafe_code)]
fn spare_capacity_is_written_as_far_as_the_data_goes() {
    let (code, data) = (Code::compatible("raid6", 2, 1).unwrap(), [[1; 70], [2; 70]]);
    let mut parity = BytesMut::with_capacity(100);
    parity.spare_capacity_mut().fill(MaybeUninit::new(FILL));
    assert_eq!(code.encode_uninit(&data, &mut [&mut parity.spare_capacity_mut()[..69]]), Err(Error::Length));
    assert_eq!(code.encode_uninit(&data, &mut []), Err(Error::ShardCount));
    assert_eq!(code.encode_uninit(&data[..1], &mut [parity.spare_capacity_mut()]), Err(Error::ShardCount));
    code.encode_uninit(&data, &mut [parity.spare_capacity_mut()]).unwrap();
    // SAFETY: all of it was filled above.
    unsafe { parity.set_len(100) };
    assert_eq!(parity, [&[3; 70][..], &[FILL; 30]].concat());

    let mut two = [vec![], vec![]];
    assert_eq!(code.encode_append(&data, &mut two), Err(Error::ShardCount));
    assert_eq!(code.encode_append(&[&[1][..], &[2, 2]], &mut two[..1]), Err(Error::Length));
    assert!(two.iter().all(Vec::is_empty));
}
