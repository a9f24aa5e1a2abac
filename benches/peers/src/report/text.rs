//! Lines for the terminal.

use super::{
    Measured, Swept, by_ratio, figure, profile_ratios, profile_totals, ratio, speed, summaries, target, verdict,
};
use crate::race::Timing;
use crate::sweep::PAR;
use crate::work::Outcome;
use crate::work::curve::{Curve, Point};

/// The heading of [`row`].
pub fn heading() -> String {
    format!("{:<44}{:>9}{:>9}{:>12}{:>11}         peer; others", "GB/s", "hierec", "peer", "ratio", "target")
}

fn side(timing: &Timing) -> String {
    if timing.setup.is_empty() { timing.name.into() } else { format!("{} ({})", timing.name, timing.setup) }
}

fn speeds(outcome: &Outcome) -> String {
    format!("{:>9}{:>9}", speed(outcome, &outcome.timings[0]), speed(outcome, &outcome.timings[1]))
}

/// A row of the table.
pub fn row((row, outcome): &Measured) -> String {
    let outcome = match outcome {
        Ok(outcome) => outcome,
        Err(reason) => return format!("{:<44}SKIPPED: {reason}", row.id),
    };
    let others = outcome.timings[2..].iter().zip(profile_ratios(outcome));
    let others: String = match row.races_profiles() {
        true => others.map(|(profile, ratio)| format!("; {} {}×", profile.name, figure(ratio))).collect(),
        false => others.map(|(other, _)| format!("; {} {}", side(other), speed(outcome, other))).collect(),
    };
    let (ratio, target, verdict, peer) =
        (ratio(row, outcome), target(row), verdict(row, outcome), side(&outcome.timings[1]));
    format!("{:<44}{}{ratio:>12}{target:>11}  {verdict:<7}{peer}{others}", row.id, speeds(outcome))
}

/// A line for each point of the curves.
pub fn curves(curves: &[Curve]) -> String {
    let line = |name, Point { rate, speed, slowest }: &Point| {
        format!(
            "{name:<20} error rate {rate:>7.1e} {:>8.3} GB/s, slowest sector {:>6} µs\n",
            speed / 1e9,
            figure(slowest * 1e6)
        )
    };
    curves.iter().flat_map(|curve| curve.points.iter().map(|point| line(curve.name, point))).collect()
}

/// A line for each profile, if they were raced, so that a user can pick one.
pub fn profiles(rows: &[Measured]) -> String {
    let line =
        |(name, mean, lowest)| format!("HIEREC_PROFILE={name:<9} mean {}×, lowest {}×\n", figure(mean), figure(lowest));
    profile_totals(rows).into_iter().map(line).collect()
}

/// The count of rows met, short and skipped.
pub fn totals(rows: &[Measured]) -> String {
    let met = rows.iter().filter(|(row, outcome)| outcome.as_ref().is_ok_and(|outcome| row.is_met(outcome))).count();
    let skipped = rows.iter().filter(|(_, outcome)| outcome.is_err()).count();
    format!("{met} met, {} short, {skipped} skipped", rows.len() - met - skipped)
}

/// A case of the sweep.
pub fn case((id, outcome): &Swept) -> String {
    format!("{id:<42}{} GB/s{:>7}×  {}", speeds(outcome), figure(outcome.ratio()), side(&outcome.timings[1]))
}

/// The `count` worst cases, and a line for each family.
pub fn sweep(cases: &[Swept], count: usize) -> Vec<String> {
    let mut lines = vec![format!("{:<42}{:>9}{:>9}", "Lowest ratios", "hierec", "ISA-L")];
    lines.extend(by_ratio(cases).into_iter().take(count).map(case));
    lines.extend(summaries(cases).iter().map(|s| {
        let (median, worst) = (figure(s.median), figure(s.worst.1.ratio()));
        format!(
            "{:<8}{:>4} cases,{:>4} below {PAR}×, median {median}×, lowest {worst}× at {}",
            s.family, s.cases, s.below, s.worst.0
        )
    }));
    lines
}

/// The growth of one call's time.
pub fn growth((id, factor): &(String, f64)) -> String {
    format!("{id:<42}{:>5}× the time at 10× the length", figure(*factor))
}
