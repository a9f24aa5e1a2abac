//! The command, run as a user runs it.

mod faults;
mod format;
mod help;
mod own;
mod raw;
mod sandbox;
mod signatures;
