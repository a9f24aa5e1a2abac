//! Interleaved timing. The sides take turns in every round, so a slow moment of the machine hits all of them, and a
//! ratio is the median of the rounds' ratios.

use std::time::{Duration, Instant};

use crate::layout::MIB;

/// Does one unit of work, given its number.
pub type Work<'a> = dyn FnMut(usize) + 'a;
/// Runs the work on unit 0 and tells whether its output is right.
pub type Check<'a> = dyn Fn(&mut Work) -> bool + 'a;

/// A library, with every set-up that might be its fastest.
pub struct Side<'a> {
    name: &'static str,
    check: &'a Check<'a>,
    setups: Vec<Runner<'a>>,
}

struct Runner<'a> {
    name: String,
    /// Runs before each unit, and is not timed.
    prepare: Option<Box<Work<'a>>>,
    work: Box<Work<'a>>,
    /// Units in a sample; 0 until calibrated.
    calls: usize,
    seconds: Vec<f64>,
}

impl<'a> Side<'a> {
    /// A side that still needs its set-ups.
    pub fn new(name: &'static str, check: &'a Check<'a>) -> Self {
        Self { name, check, setups: Vec::new() }
    }

    /// A side with one set-up.
    pub fn only(name: &'static str, check: &'a Check<'a>, work: impl FnMut(usize) + 'a) -> Self {
        let mut side = Self::new(name, check);
        side.add("", work);
        side
    }

    /// Calls `prepare` before each unit of the last set-up. The units are then timed one by one.
    pub fn prepared_by(mut self, prepare: impl FnMut(usize) + 'a) -> Self {
        self.setups.last_mut().expect("a set-up").prepare = Some(Box::new(prepare));
        self
    }

    /// Adds a set-up.
    pub fn add(&mut self, name: impl ToString, work: impl FnMut(usize) + 'a) {
        self.setups.push(Runner {
            name: name.to_string(),
            prepare: None,
            work: Box::new(work),
            calls: 0,
            seconds: Vec::new(),
        });
    }
}

/// The rounds of a side's fastest set-up.
pub struct Timing {
    /// The side.
    pub name: &'static str,
    /// The set-up, or nothing if there was no choice.
    pub setup: String,
    rounds: Vec<f64>,
}

impl Timing {
    /// The median time of one unit.
    pub fn seconds(&self) -> f64 {
        median(&self.rounds)
    }

    /// How many times as fast as `other` this side is.
    pub fn speedup_over(&self, other: &Self) -> f64 {
        median(&other.rounds.iter().zip(&self.rounds).map(|(theirs, ours)| theirs / ours).collect::<Vec<_>>())
    }
}

/// The middle one of some values.
pub fn median(values: &[f64]) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    (sorted[(sorted.len() - 1) / 2] + sorted[sorted.len() / 2]) / 2.0
}

/// How long to measure.
#[derive(Clone, Copy)]
pub struct Effort {
    /// Rounds of a race with short samples. One with long samples gets fewer, but at least `min_rounds`.
    pub rounds: usize,
    /// The fewest rounds.
    pub min_rounds: usize,
    /// The length of a hot sample.
    pub sample: Duration,
    /// The memory that a cold race walks.
    pub cold_bytes: usize,
    /// The memory that a cold sample covers.
    pub cold_sample: usize,
    /// Run the first side alone for this long before the race, for a profiler.
    pub spin: Duration,
}

impl Effort {
    /// For published figures.
    pub const FULL: Self = Self {
        rounds: 101,
        min_rounds: 21,
        sample: Duration::from_millis(2),
        cold_bytes: 2048 * MIB,
        cold_sample: 128 * MIB,
        spin: Duration::ZERO,
    };
    /// For tuning.
    pub const QUICK: Self = Self {
        rounds: 31,
        min_rounds: 7,
        sample: Duration::from_millis(1),
        cold_bytes: 512 * MIB,
        cold_sample: 48 * MIB,
        ..Self::FULL
    };
    /// For the many cases of the sweep.
    pub const BRIEF: Self = Self { rounds: 15, min_rounds: 3, sample: Duration::from_micros(400), ..Self::QUICK };
}

/// The units of work that a race cycles through.
pub struct Track {
    effort: Effort,
    units: usize,
    /// Shared by all sides, so that none finds in the cache what another has just loaded.
    next: usize,
    /// Units in a sample, where that does not depend on speed.
    cold_calls: Option<usize>,
}

impl Track {
    /// Units that stay in the cache.
    pub fn hot(effort: Effort, units: usize) -> Self {
        Self { effort, units, next: 0, cold_calls: None }
    }

    /// Units of `unit_bytes` each that together far exceed the cache.
    pub fn cold(effort: Effort, units: usize, unit_bytes: usize) -> Self {
        Self { cold_calls: Some(effort.cold_sample.div_ceil(unit_bytes)), ..Self::hot(effort, units) }
    }

    /// Checks and times the sides, and returns their timings in the same order.
    pub fn race(mut self, mut sides: Vec<Side>) -> Vec<Timing> {
        let start = Instant::now();
        while start.elapsed() < self.effort.spin {
            self.sample(&mut sides[0].setups[0]);
        }
        for side in &mut sides {
            self.qualify(&mut side.setups);
            for setup in &mut side.setups {
                let Runner { name, prepare, work, .. } = setup;
                let mut whole = |unit| {
                    prepare.iter_mut().for_each(|prepare| prepare(unit));
                    work(unit);
                };
                assert!((side.check)(&mut whole), "wrong output from {} {name}", side.name);
            }
        }
        let mut runners: Vec<_> = sides.iter_mut().flat_map(|side| &mut side.setups).collect();
        let Effort { rounds, min_rounds, sample, .. } = self.effort;
        let budget = 2 * sample * (rounds * runners.len()) as u32;
        let start = Instant::now();
        for round in (0..rounds).take_while(|&round| round < min_rounds || start.elapsed() < budget) {
            // The first place rotates and the direction alternates, so no side always follows the same other one.
            let count = runners.len();
            for turn in 0..count {
                let place = if round % 2 == 0 { turn } else { count - turn };
                self.sample(runners[(round / 2 + place) % count]);
            }
        }
        let fastest = |mut side: Side| {
            keep_fastest(&mut side.setups, 1);
            let Runner { name: setup, seconds: rounds, .. } = side.setups.remove(0);
            Timing { name: side.name, setup, rounds }
        };
        sides.into_iter().map(fastest).collect()
    }

    /// Leaves the two fastest set-ups, dropping the slower half after each heat.
    fn qualify(&mut self, setups: &mut Vec<Runner>) {
        while setups.len() > 2 {
            setups.iter_mut().for_each(|setup| self.sample(setup));
            // A disturbance only ever adds time, so a set-up is judged by its best heat.
            setups.iter_mut().for_each(|s| s.seconds = vec![s.seconds.iter().copied().fold(f64::MAX, f64::min)]);
            let half = setups.len().div_ceil(2);
            keep_fastest(setups, half);
        }
        setups.iter_mut().for_each(|setup| setup.seconds.clear());
    }

    fn sample(&mut self, runner: &mut Runner) {
        if runner.calls == 0 {
            runner.calls = self.cold_calls.unwrap_or_else(|| self.calibrate(runner));
        }
        // The untimed lead-in evicts the previous side's dirty lines, or brings back those that it streamed out.
        self.time(runner, runner.calls.div_ceil(3));
        let seconds = self.time(runner, runner.calls);
        runner.seconds.push(seconds / runner.calls as f64);
    }

    fn calibrate(&mut self, runner: &mut Runner) -> usize {
        let goal = self.effort.sample.as_secs_f64();
        let mut calls = 1;
        loop {
            let seconds = self.time(runner, calls);
            if seconds >= goal / 4.0 {
                return (calls as f64 * goal / seconds).ceil() as usize;
            }
            calls *= 4;
        }
    }

    fn time(&mut self, runner: &mut Runner, calls: usize) -> f64 {
        let (start, mut timed) = (Instant::now(), Duration::ZERO);
        for _ in 0..calls {
            if let Some(prepare) = &mut runner.prepare {
                prepare(self.next);
                let start = Instant::now();
                (runner.work)(self.next);
                timed += start.elapsed();
            } else {
                (runner.work)(self.next);
            }
            self.next = if self.next + 1 == self.units { 0 } else { self.next + 1 };
        }
        if runner.prepare.is_some() { timed } else { start.elapsed() }.as_secs_f64()
    }
}

fn keep_fastest(setups: &mut Vec<Runner>, count: usize) {
    setups.sort_by(|a, b| median(&a.seconds).total_cmp(&median(&b.seconds)));
    setups.truncate(count);
}
