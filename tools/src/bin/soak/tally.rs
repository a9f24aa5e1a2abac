//! Counts the sectors of a soak, by the kind of damage and of points.

use crate::common::agree::Subject;
use crate::common::brute_force::Rules;
use hierec::{Format, State};
use std::fmt;

#[derive(Clone, Copy, PartialEq)]
pub enum Damage {
    Erasures,
    Local,
    Global,
    Garbage,
    CodewordWithinBounds,
    GarbageOnCodeword,
    Enumerated,
}

const NAMES: [&str; 7] = [
    "Determined erasures",
    "Random, within the local bounds",
    "Random, within the global bounds",
    "Random bad sectors",
    "Part of a light codeword, within the global bounds",
    "Bad sectors on a light codeword",
    "Bad sectors, every pattern of small codes",
];

#[derive(Clone, Copy, Default)]
struct Count {
    sectors: usize,
    refused: usize,
}

/// For each kind of damage: format 1, format 2, and other points.
#[derive(Default)]
pub struct Tally([[Count; 3]; NAMES.len()]);

/// One damaged stripe.
pub struct Trial<'a> {
    pub damage: Damage,
    /// `None` for other points.
    pub format: Option<Format>,
    pub sound: &'a [Vec<u8>],
    pub received: &'a [Vec<u8>],
    pub states: &'a [State],
    pub sector: usize,
}

impl Tally {
    /// Corrects the stripe, and panics unless each sector is right or has two explanations.
    pub fn judge(&mut self, subject: &Subject, trial: Trial) {
        let rules = Rules { sector: trial.sector, ..Rules::DEFAULT };
        let refused = subject.restores(trial.sound, trial.received, trial.states, rules);
        assert!(refused == 0 || !matches!(trial.damage, Damage::Erasures | Damage::Local), "{:?}", subject.model);
        let count = &mut self.0[trial.damage as usize][trial.format.map_or(2, |format| format as usize - 1)];
        count.sectors += trial.sound[0].len().div_ceil(trial.sector);
        count.refused += refused;
    }

    pub fn plus(mut self, other: Self) -> Self {
        for (count, other) in self.0.as_flattened_mut().iter_mut().zip(other.0.as_flattened()) {
            count.sectors += other.sectors;
            count.refused += other.refused;
        }
        self
    }

    pub fn bad_sectors_refused_in_format_2(&self) -> f64 {
        let counts =
            [Damage::Garbage, Damage::GarbageOnCodeword, Damage::Enumerated].map(|kind| self.0[kind as usize][1]);
        let sum = |field: fn(&Count) -> usize| counts.iter().map(field).sum::<usize>() as f64;
        sum(|count| count.refused) / sum(|count| count.sectors)
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        writeln!(f, "| Damage | Format 1 | Format 2 | Other points |\n|---|--:|--:|--:|")?;
        for (name, counts) in NAMES.iter().zip(self.0) {
            writeln!(
                f,
                "| {name} | {} |",
                counts.map(|count| format!("{} of {}", count.refused, count.sectors)).join(" | ")
            )?;
        }
        Ok(())
    }
}
