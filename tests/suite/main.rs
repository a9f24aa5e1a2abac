//! The library, through its public Rust API, against an independent model of the code.
//!
//! `HIEREC_KERNEL` picks the kernel under test, `HIEREC_EXPECT_KERNEL` asserts the choice, and
//! `HIEREC_TEST_LIGHT=1` runs a sample of the cases.

#![deny(unsafe_code)]

#[path = "../common/mod.rs"]
mod common;
#[allow(unsafe_code)]
mod pages;
mod support;

mod bad_input;
mod batches;
mod buffers;
mod columns;
mod compatible;
mod descriptors;
mod encoding;
mod erasures;
mod explanations;
mod extended_cauchy;
mod fuzz_seeds;
mod guards;
mod iovecs;
mod layouts;
mod matrices;
mod noise;
mod options;
mod owned;
mod plans;
mod reports;
mod reshaping;
mod sectors;
mod selections;
mod shares;
mod signatures;
mod summaries;
mod trusted;
mod updates;
mod vectors;
