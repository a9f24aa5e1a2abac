//! The bytes of a shard file: a label, one sector for each stripe, and the label again. docs/format.md has the details.

use std::ops::Range;

use hierec::Code;
use twox_hash::XxHash3_64;

use crate::chunk::SECTOR;
use crate::files::take;
use crate::layout::data_shards;

/// The bytes of a sector that belong to the code. Its checksum follows them.
pub const PAYLOAD: usize = SECTOR - 4;
/// Where the first stripe lies.
pub const BODY: u64 = SECTOR as u64;

const MAGIC: &[u8; 8] = b"HIERECSH";
const VERSION: u16 = 1;
/// The bytes of a label besides its descriptor.
const LABEL_FIELDS: usize = 60;
/// No offset in the shards of such a file overflows.
const MAX_LENGTH: u64 = 1 << 62;

/// What the labels of all shards of one file have in common.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct SetId {
    pub length: u64,
    pub digest: [u8; blake3::OUT_LEN],
    pub descriptor: Vec<u8>,
}

pub enum Label {
    Shard {
        set: SetId,
        index: usize,
    },
    /// It is whole, and of a later version.
    Newer,
}

impl Label {
    pub fn parse(sector: &[u8]) -> Option<Self> {
        let mut fields = sector.strip_prefix(MAGIC)?;
        let version = u16::from_le_bytes(take(&mut fields).ok()?);
        let len = usize::from(u16::from_le_bytes(take(&mut fields).ok()?));
        let (label, checksum) = sector.get(..len)?.split_last_chunk()?;
        if crc32fast::hash(label) != u32::from_le_bytes(*checksum) {
            return None;
        }
        if version != VERSION {
            return Some(Self::Newer);
        }
        let index = u32::from_le_bytes(take(&mut fields).ok()?) as usize;
        let (length, digest) = (u64::from_le_bytes(take(&mut fields).ok()?), take(&mut fields).ok()?);
        let descriptor = fields.get(..len.checked_sub(LABEL_FIELDS)?)?.to_vec();
        (length <= MAX_LENGTH).then_some(Self::Shard { set: SetId { length, digest, descriptor }, index })
    }
}

/// An encoded file, and where its bytes lie in the shards.
pub struct Set {
    pub id: SetId,
    pub code: Code,
    pub data_shards: Vec<usize>,
}

impl Set {
    pub fn new(code: Code, length: u64, digest: blake3::Hash) -> Self {
        let id = SetId { length, digest: digest.into(), descriptor: code.to_descriptor() };
        Self { id, data_shards: data_shards(&code), code }
    }

    /// The bytes of the file in one stripe.
    fn stripe_len(&self) -> u64 {
        (self.data_shards.len() * PAYLOAD) as u64
    }

    /// Where the stripes end and the second label lies.
    pub fn body_end(&self) -> u64 {
        BODY + self.id.length.div_ceil(self.stripe_len()) * SECTOR as u64
    }

    pub fn shard_len(&self) -> u64 {
        self.body_end() + SECTOR as u64
    }

    /// The bytes of the file in the sector at `offset` of data shard number `position`. Zeros pad them to a payload.
    pub fn file_range(&self, offset: u64, position: usize) -> Range<u64> {
        let start = (offset - BODY) / SECTOR as u64 * self.stripe_len() + (position * PAYLOAD) as u64;
        start.min(self.id.length)..(start + PAYLOAD as u64).min(self.id.length)
    }

    /// The first and last sector of a shard.
    pub fn label(&self, shard: usize) -> Vec<u8> {
        let SetId { length, digest, descriptor } = &self.id;
        let (len, index) = ((LABEL_FIELDS + descriptor.len()) as u16, shard as u32);
        let head = [&MAGIC[..], &VERSION.to_le_bytes(), &len.to_le_bytes(), &index.to_le_bytes()].concat();
        let mut sector = [&head[..], &length.to_le_bytes(), digest, descriptor].concat();
        sector.extend(crc32fast::hash(&sector).to_le_bytes());
        sector.resize(SECTOR, 0);
        sector
    }
}

/// The sector's place is its seed, so that a sector from elsewhere fails it.
fn checksum(sector: &[u8], shard: usize, offset: u64) -> [u8; 4] {
    (XxHash3_64::oneshot_with_seed(offset + shard as u64, &sector[..PAYLOAD]) as u32).to_le_bytes()
}

pub fn write_checksum(sector: &mut [u8], shard: usize, offset: u64) {
    let checksum = checksum(sector, shard, offset);
    sector[PAYLOAD..].copy_from_slice(&checksum);
}

pub fn passes_checksum(sector: &[u8], shard: usize, offset: u64) -> bool {
    sector.len() == SECTOR && sector[PAYLOAD..] == checksum(sector, shard, offset)
}
