//! Stages that overlap on several threads.
//!
//! A thread carries its own buffer through all stages, so that the bytes stay in one core's cache. Each stage takes
//! the buffers one at a time and in order, so it may read, hash or write a stream.

use std::num::NonZero;
use std::sync::{Condvar, Mutex, PoisonError};
use std::thread;

use crate::error::{Error, Result};

/// Returns false if there is no more work.
pub type Stage<'a, T> = &'a mut (dyn FnMut(&mut T) -> Result<bool> + Send);

struct Turns {
    /// For each stage, how many buffers have passed it.
    passed: Vec<u64>,
    /// The number of the first buffer that will not pass all stages.
    end: u64,
    error: Option<Error>,
}

struct Shared {
    turns: Mutex<Turns>,
    changed: Condvar,
}

impl Shared {
    fn change(&self, change: impl FnOnce(&mut Turns)) {
        change(&mut self.turns.lock().unwrap_or_else(PoisonError::into_inner));
        self.changed.notify_all();
    }

    /// Waits for a buffer's turn at a stage, and returns false if it will not come.
    fn wait(&self, stage: usize, number: u64) -> bool {
        let is_early = |turns: &mut Turns| turns.passed[stage] < number && number < turns.end;
        let turns = self.turns.lock().and_then(|turns| self.changed.wait_while(turns, is_early));
        turns.is_ok_and(|turns| number < turns.end)
    }
}

/// However a thread ends, even in a panic, no other waits for the buffer that it had.
struct Carrier<'a> {
    shared: &'a Shared,
    number: u64,
}

impl Drop for Carrier<'_> {
    fn drop(&mut self) {
        self.shared.change(|turns| turns.end = turns.end.min(self.number));
    }
}

/// Runs the stages round and round until one returns false or fails. Each of `buffers` that it takes gets a thread.
pub fn run<T: Send, const N: usize>(buffers: impl Iterator<Item = T>, stages: [Stage<'_, T>; N]) -> Result<()> {
    // Even on one core, a second thread works while the first waits for a disk.
    let cores = thread::available_parallelism().map_or(1, NonZero::get).max(2);
    let buffers: Vec<T> = buffers.take(cores.min(N)).collect();
    let (threads, stages) = (buffers.len() as u64, stages.map(Mutex::new));
    let turns = Mutex::new(Turns { passed: vec![0; N], end: u64::MAX, error: None });
    let shared = Shared { turns, changed: Condvar::new() };

    let carry = |mut carrier: Carrier<'_>, mut buffer: T| loop {
        for (index, stage) in stages.iter().enumerate() {
            if !shared.wait(index, carrier.number) {
                return;
            }
            match stage.lock().unwrap_or_else(PoisonError::into_inner)(&mut buffer) {
                Ok(true) => {}
                Ok(false) => return,
                Err(error) => return shared.change(|turns| turns.error = Some(error)),
            }
            shared.change(|turns| turns.passed[index] += 1);
        }
        carrier.number += threads;
    };
    thread::scope(|scope| {
        for (number, buffer) in (0..).zip(buffers) {
            let carrier = Carrier { shared: &shared, number };
            scope.spawn(move || carry(carrier, buffer));
        }
    });
    shared.turns.into_inner().unwrap_or_else(PoisonError::into_inner).error.map_or(Ok(()), Err)
}
