//! libfec's Reed-Solomon codec over bytes.

use std::ffi::{c_int, c_void};

#[link(name = "fec")]
unsafe extern "C" {
    fn init_rs_char(bits: c_int, polynomial: c_int, first: c_int, step: c_int, roots: c_int, pad: c_int)
    -> *mut c_void;
    fn encode_rs_char(codec: *mut c_void, data: *const u8, parity: *mut u8);
    fn decode_rs_char(codec: *mut c_void, word: *mut u8, erasures: *mut c_int, erasure_count: c_int) -> c_int;
    fn free_rs_char(codec: *mut c_void);
}

/// A shortened code whose words are `data` bytes followed by `parity` bytes.
pub struct Codec {
    raw: *mut c_void,
    data: usize,
    parity: usize,
}

impl Codec {
    /// A code over the field that hierec uses.
    pub fn new(data: u8, parity: u8) -> Self {
        let pad = 255 - c_int::from(data) - c_int::from(parity);
        // SAFETY: libfec checks the parameters and returns NULL for bad ones.
        let raw = unsafe { init_rs_char(8, 0x11d, 0, 1, parity.into(), pad) };
        assert!(!raw.is_null(), "libfec refuses {data}+{parity}");
        Self { raw, data: data.into(), parity: parity.into() }
    }

    /// Writes the parity of each of the words, which lie end to end.
    pub fn encode(&self, words: &mut [u8]) {
        for word in words.chunks_exact_mut(self.data + self.parity) {
            let (data, parity) = word.split_at_mut(self.data);
            // SAFETY: both parts have the code's lengths.
            unsafe { encode_rs_char(self.raw, data.as_ptr(), parity.as_mut_ptr()) };
        }
    }

    /// Corrects each of the words.
    pub fn decode(&self, words: &mut [u8]) {
        for word in words.chunks_exact_mut(self.data + self.parity) {
            // SAFETY: the word has the code's length, and no list of erasures is passed.
            let errors = unsafe { decode_rs_char(self.raw, word.as_mut_ptr(), std::ptr::null_mut(), 0) };
            assert!(errors >= 0, "libfec cannot correct a word");
        }
    }
}

impl Drop for Codec {
    fn drop(&mut self) {
        // SAFETY: it came from `init_rs_char` and is freed once.
        unsafe { free_rs_char(self.raw) };
    }
}
