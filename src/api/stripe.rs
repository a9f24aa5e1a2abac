//! Encoding, updating, rebuilding and verifying one stripe.

use super::code::Code;
use super::plan::Plan;
use crate::allocation::collect;
use crate::error::{Error, Result, ensure};
use crate::kernel::{Buffer, ReadBuffer, bind, bind_read};
use crate::plan::{State, Verifier};

/// Work on one stripe. Bad input writes nothing.
impl Code {
    /// Writes every parity shard, or those of [`select_parity`](Self::select_parity). It does not allocate.
    ///
    /// ```
    /// # use hierec::Code;
    /// let code = Code::isal(4, 2)?;
    /// let mut shards: Vec<_> = (1..=6).map(|i| vec![i; 512]).collect();
    /// code.encode(&mut shards)?;
    /// assert_eq!(shards[3], [4; 512]); // the data is unchanged
    /// code.verify(&shards, None)?;
    /// # hierec::Result::Ok(())
    /// ```
    #[inline]
    pub fn encode(&self, shards: &mut [impl Buffer]) -> Result<()> {
        self.codec.encode.call(shards)
    }

    /// Brings all parity up to date after the bytes of data shard `shard` from `offset` on change from `old` to `new`.
    /// The data shards in `shards` are not used, and it does not allocate.
    ///
    /// One of `old` and `new` may be `None`, for zeros. So a stripe can be encoded shard by shard, in any order: zero
    /// the parity, then pass each shard as `new`.
    ///
    /// ```
    /// # use hierec::Code;
    /// # let code = Code::isal(4, 2)?;
    /// # let mut shards: Vec<_> = (1..=6).map(|i| vec![i; 512]).collect();
    /// # code.encode(&mut shards)?;
    /// code.update(2, 100, Some(&shards[2][100..103].to_vec()), Some(b"new"), &mut shards)?;
    /// shards[2][100..103].copy_from_slice(b"new");
    /// code.verify(&shards, None)?;
    /// # hierec::Result::Ok(())
    /// ```
    #[inline(always)]
    pub fn update(
        &self,
        shard: usize,
        offset: usize,
        old: Option<&[u8]>,
        new: Option<&[u8]>,
        shards: &mut [impl Buffer],
    ) -> Result<()> {
        self.codec.updates.apply(&self.codec.kernel, shard, offset, [old, new], shards)
    }

    /// Writes the [`State::Rebuild`] shards, trusting the present ones. It fails with [`Error::Unrecoverable`] exactly
    /// when they do not determine all that is wanted. It uses no other shards than [`Plan::reads`] lists. For many stripes
    /// with the same losses, keep that plan.
    ///
    /// ```
    /// # use hierec::{Code, State};
    /// # let code = Code::isal(4, 2)?;
    /// # let mut shards: Vec<_> = (1..=6).map(|i| vec![i; 512]).collect();
    /// # code.encode(&mut shards)?;
    /// let mut states = [State::Present; 6];
    /// states[1] = State::Rebuild;
    /// shards[1].fill(0);
    /// code.reconstruct(&mut shards, &states)?;
    /// assert_eq!(shards[1], [2; 512]);
    /// # hierec::Result::Ok(())
    /// ```
    pub fn reconstruct(&self, shards: &mut [impl Buffer], states: &[State]) -> Result<()> {
        let plan = Plan::new(self, states, None)?;
        // Present shards that the plan does not read may be left out. If all are given, none may be written over.
        let all_given = bind(shards, &collect(states.iter().map(|state| state.access()))?, |_| Ok(()));
        ensure(all_given != Err(Error::Overlap), Error::Overlap)?;
        plan.run(shards)
    }

    /// Succeeds when the present shards satisfy every check left among them. It fails with [`Error::Corrupt`] when they
    /// do not, and with [`Error::NoChecks`] when none is left. Without `states`, all are present.
    ///
    /// ```
    /// # use hierec::{Code, Error};
    /// # let code = Code::isal(4, 2)?;
    /// # let mut shards: Vec<_> = (1..=6).map(|i| vec![i; 512]).collect();
    /// # code.encode(&mut shards)?;
    /// assert_eq!(code.verify(&shards, None), Ok(()));
    /// shards[0][9] ^= 1;
    /// assert_eq!(code.verify(&shards, None), Err(Error::Corrupt));
    /// # hierec::Result::Ok(())
    /// ```
    #[inline]
    pub fn verify(&self, shards: &[impl ReadBuffer], states: Option<&[State]>) -> Result<()> {
        match states {
            None => self.codec.check.call_to_read(shards),
            Some(_) => self.verify_present(shards, states),
        }
    }

    #[inline(never)]
    fn verify_present(&self, shards: &[impl ReadBuffer], states: Option<&[State]>) -> Result<()> {
        let mut verifier = Verifier::default();
        let verification = verifier.prepare(&self.codec, states)?;
        bind_read(shards, verification.access, |view| verification.program?.call_on(view))
    }
}
