//! Shards as Rust programs own them: in vectors, in `Option`s, and in memory that is not initialized.

use std::mem::MaybeUninit;

use super::code::Code;
use super::plan::Plan;
use crate::allocation::{collect, filled, grow, push, reserve};
use crate::error::{Error, Result, ensure};
use crate::plan::State;

/// Shards that the program owns. Bad input changes nothing.
impl Code {
    /// Cuts `bytes` into a stripe that is ready to [`encode`](Self::encode). The data shards hold them in order, and are
    /// padded with zeros to one length. Keep the length of `bytes`, for [`join`](Self::join).
    ///
    /// ```
    /// # use hierec::Code;
    /// let code = Code::isal(4, 2)?;
    /// let mut shards = code.cut(b"hello world")?;
    /// code.encode(&mut shards)?;
    /// assert_eq!(shards[3], b"ld\0");
    /// assert_eq!(code.join(&shards, 11)?, b"hello world");
    /// # hierec::Result::Ok(())
    /// ```
    pub fn cut(&self, bytes: &[u8]) -> Result<Vec<Vec<u8>>> {
        let (spec, mut shards) = (&self.codec.spec, Vec::new());
        let len = bytes.len().div_ceil(spec.data_count());
        let mut pieces = bytes.chunks(len.max(1));
        for index in 0..spec.shard_count() {
            let mut shard = Vec::new();
            reserve(&mut shard, len)?;
            shard.extend_from_slice(spec.data_index(index).and_then(|_| pieces.next()).unwrap_or_default());
            grow(&mut shard, len, 0)?;
            push(&mut shards, shard)?;
        }
        Ok(shards)
    }

    /// The first `len` bytes of a stripe's data shards, end to end. It takes all shards, and does not use the parity.
    pub fn join(&self, shards: impl IntoIterator<Item: AsRef<[u8]>>, len: usize) -> Result<Vec<u8>> {
        let (spec, shards) = (&self.codec.spec, collect(shards.into_iter().take(self.shard_count() + 1))?);
        ensure(shards.len() == spec.shard_count(), Error::ShardCount)?;
        let data = || (0..shards.len()).filter(|&index| spec.data_index(index).is_some()).map(|i| shards[i].as_ref());
        ensure(len.div_ceil(spec.data_count()) <= common_len(data())?, Error::Length)?;
        let mut bytes = Vec::new();
        reserve(&mut bytes, len)?;
        data().for_each(|shard| bytes.extend_from_slice(&shard[..shard.len().min(len - bytes.len())]));
        Ok(bytes)
    }

    /// Fills every `None` with its shard, trusting the others. A shard may be a `Vec<u8>`, a `Box<[u8]>`, or `Bytes` or
    /// `BytesMut` of the `bytes` crate. It fails with [`Error::Unrecoverable`] unless all can be rebuilt.
    ///
    /// ```
    /// # use hierec::Code;
    /// # let code = Code::isal(4, 2)?;
    /// # let mut shards = code.cut(b"hello world")?;
    /// # code.encode(&mut shards)?;
    /// let mut read: Vec<_> = shards.into_iter().map(Some).collect();
    /// (read[0], read[5]) = (None, None);
    /// code.reconstruct_missing(&mut read)?;
    /// assert_eq!(code.join(read.iter().flatten(), 11)?, b"hello world");
    /// # hierec::Result::Ok(())
    /// ```
    pub fn reconstruct_missing<T: AsRef<[u8]> + FromIterator<u8>>(&self, shards: &mut [Option<T>]) -> Result<()> {
        ensure(shards.len() == self.shard_count(), Error::ShardCount)?;
        let states = collect(shards.iter().map(|shard| if shard.is_some() { State::Present } else { State::Rebuild }))?;
        let (plan, len) = (Plan::new(self, &states, None)?, common_len(shards.iter().flatten())?);
        let mut rebuilt = filled(plan.writes().len(), Vec::new())?;
        plan.program.append(|index| shards[index].as_ref().map_or(&[], T::as_ref), &mut rebuilt, len)?;
        // The types above all take over the vector's memory.
        plan.writes()
            .iter()
            .zip(rebuilt)
            .for_each(|(&index, bytes)| shards[index as usize] = Some(T::from_iter(bytes)));
        Ok(())
    }

    /// Appends each parity shard to its vector, without zeroing that first. `data` and `parity` each list their shards in
    /// the stripe's order. With [`select_parity`](Self::select_parity), `parity` has only the selected ones.
    ///
    /// ```
    /// # use hierec::Code;
    /// let mut parity = [Vec::with_capacity(4096)];
    /// Code::compatible("raid6", 2, 1)?.encode_append(&[[1; 4096], [2; 4096]], &mut parity)?;
    /// assert_eq!(parity[0], [3; 4096]);
    /// # hierec::Result::Ok(())
    /// ```
    pub fn encode_append(&self, data: &[impl AsRef<[u8]>], parity: &mut [Vec<u8>]) -> Result<()> {
        let (input, len) = self.by_index(data)?;
        self.codec.encode.append(input, parity, len)
    }

    /// As [`encode_append`](Self::encode_append), for any spare capacity, such as that of a `BytesMut`.
    ///
    /// When it succeeds, it has initialized as many bytes at the start of each entry of `parity` as a data shard has.
    /// Unsafe code may rely on that.
    ///
    /// ```
    /// # use hierec::Code;
    /// let mut parity = Vec::with_capacity(4096);
    /// Code::compatible("raid6", 2, 1)?.encode_uninit(&[[1; 4096], [2; 4096]], &mut [parity.spare_capacity_mut()])?;
    /// // SAFETY: the call has initialized so many bytes.
    /// unsafe { parity.set_len(4096) };
    /// assert_eq!(parity, [3; 4096]);
    /// # hierec::Result::Ok(())
    /// ```
    pub fn encode_uninit(&self, data: &[impl AsRef<[u8]>], parity: &mut [&mut [MaybeUninit<u8>]]) -> Result<()> {
        let (input, len) = self.by_index(data)?;
        self.codec.encode.initialize(|index| input(index), parity.iter_mut().map(|spare| &mut **spare), len)
    }

    /// Finds data shards by their indices in the stripe, and gives their length.
    fn by_index<'a>(&'a self, data: &'a [impl AsRef<[u8]>]) -> Result<(impl Fn(usize) -> &'a [u8], usize)> {
        let spec = &self.codec.spec;
        ensure(data.len() == spec.data_count(), Error::ShardCount)?;
        Ok((|index| spec.data_index(index).map_or(&[][..], |place| data[place].as_ref()), common_len(data.iter())?))
    }
}

fn common_len(shards: impl Iterator<Item: AsRef<[u8]>>) -> Result<usize> {
    let mut lens = shards.map(|shard| shard.as_ref().len());
    let len = lens.next().unwrap_or(0);
    ensure(lens.all(|other| other == len), Error::Length).map(|()| len)
}
