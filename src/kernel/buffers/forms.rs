//! The types that can serve as shards.

use std::io::{IoSlice, IoSliceMut};

use super::memory::{Access, Memory, Pieces, RawShard};
use super::piece::matches_io_slice;

/// One shard's memory, for stripes that mix read-only, writable, missing and scattered shards.
///
/// ```
/// # use hierec::{Code, Shard};
/// use std::io::IoSlice;
/// let (first, header, body, mut parity) = ([1; 100], [2; 20], [3; 80], [0; 100]);
/// let second = [IoSlice::new(&header), IoSlice::new(&body)];
/// let mut shards = [Shard::Read(&first), Shard::ReadVectored(&second), Shard::Write(&mut parity)];
/// let code = Code::isal(2, 1)?;
/// code.encode(&mut shards)?;
/// code.verify(&shards, None)?;
/// # hierec::Result::Ok(())
/// ```
#[derive(Debug, Default)]
#[non_exhaustive]
pub enum Shard<'a, 'b> {
    /// No memory, for a shard that the call does not use.
    #[default]
    None,
    /// A shard that is only read.
    Read(&'a [u8]),
    /// A shard that may be written.
    Write(&'a mut [u8]),
    /// A shard in pieces that are only read.
    ReadVectored(&'a [IoSlice<'b>]),
    /// A shard in pieces that may be written.
    WriteVectored(&'a mut [IoSliceMut<'b>]),
}

/// Memory that can serve as a shard. A shard that a call does not use may have any length.
///
/// A `&mut` to anything with `AsMut<[u8]>` is one. To pass a type of your own by value, implement this:
///
/// ```
/// use hierec::{Buffer, Code, Memory};
///
/// #[derive(Clone)]
/// #[repr(align(4096))]
/// struct Page([u8; 4096]);
///
/// impl Buffer for Page {
///     fn memory(&mut self) -> Memory<'_> {
///         Memory::from(&mut self.0[..])
///     }
/// }
///
/// Code::isal(4, 2)?.encode(&mut vec![Page([1; 4096]); 6])?;
/// # hierec::Result::Ok(())
/// ```
pub trait Buffer {
    /// Lends its bytes to a call.
    fn memory(&mut self) -> Memory<'_>;
}

/// Memory for a shard that is only read: anything with `AsRef<[u8]>`, a [`Shard`] or a [`Memory`].
///
/// [`Code::verify`](crate::Code::verify) has an example. The bound gives no way to copy a [`Memory`]:
///
/// ```compile_fail,E0061
/// fn copy(buffer: &impl hierec::ReadBuffer) -> hierec::Memory<'_> {
///     buffer.to_read()
/// }
/// ```
pub trait ReadBuffer: sealed::Read {}

/// Memory for a shard that is written: anything with `AsMut<[u8]>`, a [`Shard`] or a [`Memory`].
///
/// [`Matrix`](crate::Matrix) has an example.
pub trait WriteBuffer: sealed::Write {}

impl<T: sealed::Read> ReadBuffer for T {}
impl<T: sealed::Write> WriteBuffer for T {}

pub(in crate::kernel) mod sealed {
    use super::Memory;

    /// A bound on a public trait lets anyone call these methods. But only the library can make this argument.
    pub struct Key(pub(in crate::kernel) ());

    pub(in crate::kernel) const KEY: Key = Key(());

    pub trait Read {
        fn to_read(&self, key: Key) -> Memory<'_>;
    }

    pub trait Write {
        fn to_write(&mut self, key: Key) -> Memory<'_>;
    }
}

macro_rules! buffers {
    ($([$($generics:tt)*] $type:ty, |$this:ident| $memory:expr;)*) => {$(
        impl<$($generics)*> Buffer for $type {
            #[inline]
            fn memory(&mut self) -> Memory<'_> {
                let $this = self;
                $memory
            }
        }
    )*};
}

buffers! {
    [] &[u8], |this| Memory::from(&**this);
    [T: AsMut<[u8]> + ?Sized] &mut T, |this| Memory::from(T::as_mut(this));
    [] Vec<u8>, |this| Memory::from(&mut this[..]);
    [] Box<[u8]>, |this| Memory::from(&mut this[..]);
    [const N: usize] [u8; N], |this| Memory::from(&mut this[..]);
    [] Memory<'_>, |this| this.reborrow();
    [] Shard<'_, '_>, |this| match this {
        Shard::Write(bytes) => Memory::from(&mut **bytes),
        // SAFETY: `this` is borrowed exclusively, and with it every piece.
        Shard::WriteVectored(list) => unsafe { Memory::from_shard(vectored(list, Access::Write)) },
        other => sealed::Read::to_read(other, sealed::KEY),
    };
}

/// On Unix, `IoSlice` and `IoSliceMut` are guaranteed to have the layout of `iovec`.
fn vectored<T>(list: &[T], access: Access) -> RawShard {
    let pieces = Pieces { iov: list.as_ptr().cast(), count: list.len() };
    if matches_io_slice() { RawShard::Vectored { pieces, access } } else { RawShard::Missing }
}

impl<T: AsRef<[u8]>> sealed::Read for T {
    #[inline]
    fn to_read(&self, _: sealed::Key) -> Memory<'_> {
        Memory::from(self.as_ref())
    }
}

impl sealed::Read for Shard<'_, '_> {
    fn to_read(&self, _: sealed::Key) -> Memory<'_> {
        let shard = match self {
            Self::None => RawShard::Missing,
            Self::Read(bytes) => return Memory::from(&**bytes),
            Self::Write(bytes) => return Memory::from(&**bytes),
            Self::ReadVectored(list) => vectored(list, Access::Read),
            Self::WriteVectored(list) => vectored(list, Access::Read),
        };
        // SAFETY: `self` is borrowed, and with it every piece, which is only to be read.
        unsafe { Memory::from_shard(shard) }
    }
}

impl sealed::Read for Memory<'_> {
    #[inline]
    fn to_read(&self, _: sealed::Key) -> Memory<'_> {
        self.share()
    }
}

impl<T: AsMut<[u8]>> sealed::Write for T {
    #[inline]
    fn to_write(&mut self, _: sealed::Key) -> Memory<'_> {
        Memory::from(self.as_mut())
    }
}

impl sealed::Write for Shard<'_, '_> {
    fn to_write(&mut self, _: sealed::Key) -> Memory<'_> {
        self.memory()
    }
}

impl sealed::Write for Memory<'_> {
    #[inline]
    fn to_write(&mut self, _: sealed::Key) -> Memory<'_> {
        self.reborrow()
    }
}
