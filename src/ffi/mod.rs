//! The C ABI. Exports check their pointers, call the public API, and map the error. Their comments become the header.

#![allow(non_camel_case_types, dead_code, reason = "the names are C's, and many constants exist only for the header")]

// The header follows this order; the blank lines keep rustfmt from sorting it.
mod status;

mod code;

mod stripe;

mod plan;

mod correct;

mod signature;

mod batch;

mod pool;

mod matrix;

mod pointers;
mod quiet;
#[cfg(test)]
mod tests;
