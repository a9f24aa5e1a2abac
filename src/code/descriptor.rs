//! The stored form of a code. docs/format.md describes the bytes.

use super::cauchy::{PointSet, Points};
use super::format::Format;
use super::layout::{Group, MAX_GROUPS};
use super::spec::Spec;
use crate::allocation::{collect, extend, join};
use crate::error::{Error, Result, ensure};

const MAGIC: &[u8; 4] = b"HIEC";
const HEADER_LEN: usize = 12;
const RECORD_LEN: usize = 4;
const CHECKSUM_LEN: usize = 4;

const DEFAULT_POINTS: u8 = 0;
const LISTED_POINTS: u8 = 1;

/// No descriptor of these versions is longer.
pub const MAX_DESCRIPTOR_LEN: usize = HEADER_LEN + MAX_GROUPS * (RECORD_LEN + 2 * 256) + CHECKSUM_LEN;

impl Spec {
    pub fn to_descriptor(&self) -> Result<Vec<u8>> {
        let (mut records, mut lists) = (Vec::new(), Vec::new());
        for (index, group) in self.groups.iter().enumerate() {
            let listed = group.points != PointSet::standard(self.format, &self.layout, index)?;
            let form = if listed { LISTED_POINTS } else { DEFAULT_POINTS };
            extend(&mut records, [group.data as u8, group.parity as u8, group.coupling as u8, form])?;
            if listed {
                let PointSet { a, b, c, d } = &group.points;
                extend(&mut lists, [a, b, c, d].into_iter().flatten().copied())?;
            }
        }
        let len = (HEADER_LEN + records.len() + lists.len() + CHECKSUM_LEN) as u32;
        let (version, count) = (self.format as u16, self.groups.len() as u16);
        let covered =
            join(&[MAGIC, &version.to_le_bytes(), &count.to_le_bytes(), &len.to_le_bytes(), &records, &lists])?;
        join(&[&covered, &crc32fast::hash(&covered).to_le_bytes()])
    }

    pub fn from_descriptor(bytes: &[u8]) -> Result<Self> {
        let (format, count, body) = open(bytes)?;
        let spec = parse(format, count, body)
            .map_err(|error| if error == Error::NoMemory { error } else { Error::DescriptorDamaged })?;
        // A code has one descriptor, so equal codes can be told by comparing bytes.
        ensure(spec.to_descriptor()? == bytes, Error::DescriptorDamaged)?;
        Ok(spec)
    }
}

/// Checks the frame, and returns the format, the number of groups and what lies between the header and the checksum.
fn open(bytes: &[u8]) -> Result<(Format, usize, &[u8])> {
    ensure(MAGIC.starts_with(&bytes[..bytes.len().min(MAGIC.len())]), Error::DescriptorDamaged)?;
    let &[_, _, _, _, v0, v1, n0, n1, l0, l1, l2, l3] =
        bytes.first_chunk::<HEADER_LEN>().ok_or(Error::DescriptorTruncated)?;
    let format = match u16::from_le_bytes([v0, v1]) {
        // No code has version 0, so it fails the comparison with the code's own descriptor.
        0 | 1 => Format::V1,
        2 => Format::V2,
        _ => return Err(Error::DescriptorVersion),
    };
    let len = u32::from_le_bytes([l0, l1, l2, l3]) as usize;
    ensure(len >= HEADER_LEN + CHECKSUM_LEN, Error::DescriptorDamaged)?;
    ensure(len <= MAX_DESCRIPTOR_LEN && bytes.len() <= len, Error::DescriptorOversized)?;
    ensure(bytes.len() == len, Error::DescriptorTruncated)?;
    let (covered, checksum) = bytes.split_at(len - CHECKSUM_LEN);
    ensure(crc32fast::hash(covered).to_le_bytes() == checksum, Error::DescriptorDamaged)?;
    Ok((format, u16::from_le_bytes([n0, n1]) as usize, &covered[HEADER_LEN..]))
}

fn parse(format: Format, count: usize, mut body: &[u8]) -> Result<Spec> {
    let mut take = |len: usize| body.split_off(..len).ok_or(Error::DescriptorDamaged);
    let records = take(count * RECORD_LEN)?.as_chunks::<RECORD_LEN>().0;
    let layout = collect(records.iter().map(|&[k, r, delta, _]| Group::new(k.into(), r.into(), delta.into())))?;
    Spec::build(format, &layout, |index, info| {
        let (rows, columns) = info.matrix_size();
        match records[index] {
            [.., DEFAULT_POINTS] => PointSet::standard(format, &layout, index),
            _ => PointSet::copy(Points {
                a: take(rows)?,
                b: take(columns)?,
                c: Some(take(rows)?),
                d: Some(take(columns)?),
            }),
        }
    })
}
