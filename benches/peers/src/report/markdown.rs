//! The page of one CPU in docs/speed.

use super::{Measured, Swept, figure, profile_ratios, profile_totals, ratio, speed, summaries};
use crate::native::hierec::PROFILES;
use crate::table::{NOISE_KERNELS, Target};
use crate::work::curve::Curve;
use crate::work::{FFT, ISAL, LIMIT, RUSTY};

fn line(cells: &[&str]) -> String {
    format!("| {} |\n", cells.join(" | "))
}

/// A page that has no results yet.
pub fn blank(stem: &str) -> String {
    let part = |title: &str, name: &str| format!("\n## {title}\n\n<!-- {name}:begin -->\n<!-- {name}:end -->\n");
    format!("# Speed on {stem}\n\n[performance.md](../performance.md) has the method and the terms.\n\n")
        + &format!("![hierec's speed as a multiple of ISA-L's]({stem}.svg)\n")
        + &[("Results", "table"), ("Profiles", "profiles"), ("Sweep", "sweep"), ("Noise", "noise")]
            .map(|(title, name)| part(title, name))
            .concat()
        + &format!("\n![Speed of correction against the byte error rate]({stem}-noise.svg)\n")
}

/// Each profile's speed as a multiple of ISA-L's.
pub fn profiles(rows: &[Measured]) -> String {
    let mut text =
        line(&[&["Work", "Shards"], &PROFILES[..]].concat()) + "|---|---|" + &"--:|".repeat(PROFILES.len()) + "\n";
    let cells =
        |ratios: &mut dyn Iterator<Item = f64>| Vec::from_iter(ratios.map(|ratio| figure(ratio) + "×")).join(" | ");
    for (row, outcome) in rows.iter().filter(|(row, _)| row.races_profiles()) {
        text.extend(
            outcome.iter().map(|outcome| line(&[&row.work, &row.shards, &cells(&mut profile_ratios(outcome))])),
        );
    }
    text + &line(&["Geometric mean", "", &cells(&mut profile_totals(rows).into_iter().map(|(_, mean, _)| mean))])
}

/// The table of speeds, then the table of the other sides.
pub fn table(machine: &str, rows: &[Measured]) -> String {
    const COLUMNS: [&str; 3] = [LIMIT, RUSTY, FFT];
    let mut main = format!("{machine}. Speeds are in GB/s.\n\n");
    main += "| Work | Shards | hierec | Peer | Ratio |\n|---|---|--:|--:|--:|\n";
    let mut more = line(&[&["Work", "Shards", "ISA-L's fastest set-up"], &COLUMNS[..], &["Also"]].concat())
        + "|---|---|---|--:|--:|--:|---|\n";
    for (row, outcome) in rows.iter().filter(|(row, _)| matches!(row.target, Target::Speed(_)) && !row.races_profiles())
    {
        let outcome = match outcome {
            Ok(outcome) => outcome,
            Err(reason) => {
                main += &line(&[&row.work, &row.shards, "", "", &format!("skipped: {reason}")]);
                continue;
            }
        };
        let [ours, peer, others @ ..] = &outcome.timings[..] else { unreachable!("a race has two sides") };
        let label = if peer.name == ISAL { String::new() } else { format!("{} ", peer.name) };
        let (ours, theirs) = (speed(outcome, ours), label + &speed(outcome, peer));
        main += &line(&[&row.work, &row.shards, &ours, &theirs, &ratio(row, outcome)]);
        if !others.is_empty() {
            let speeds =
                COLUMNS.map(|name| others.iter().find(|t| t.name == name).map_or(String::new(), |t| speed(outcome, t)));
            let rest = others.iter().filter(|t| !COLUMNS.contains(&t.name));
            let also: Vec<String> = rest.map(|t| format!("{} {}", t.name, speed(outcome, t))).collect();
            more += &line(&[&row.work, &row.shards, &peer.setup, &speeds.join(" | "), &also.join(", ")]);
        }
    }
    format!("{main}\nThe other sides of the same races:\n\n{more}")
}

/// The rows on noise, with their kernels side by side, and then the ends of the curves.
pub fn noise(machine: &str, rows: &[Measured], curves: &[Curve]) -> String {
    let heads = [&["Layout", "Damaged columns", "Errors in each", "GB/s", "Times verify"], &NOISE_KERNELS[..]].concat();
    let mut text = format!("{machine}.\n\n{}|---|--:|---|--:|--:|--:|--:|\n", line(&heads));
    let rows: Vec<_> = rows.iter().filter(|(row, _)| matches!(row.target, Target::Time(_))).collect();
    for kernels in rows.chunks(1 + NOISE_KERNELS.len()) {
        let (row, fastest) = kernels[0];
        let speed = fastest.as_ref().map_or(String::new(), |outcome| speed(outcome, &outcome.timings[0]));
        let multiple = |(_, outcome): &&Measured| {
            outcome.as_ref().map_or("skipped".into(), |outcome| figure(1.0 / outcome.ratio()))
        };
        text += &line(&[&row.work, &row.shards, &speed, &kernels.iter().map(multiple).collect::<Vec<_>>().join(" | ")]);
    }
    text += "\nThe slowest sector of each curve:\n\n| Decoding | At a rate of 10⁻⁶ | 10⁻⁴ | 10⁻² | At any rate |\n|---|--:|--:|--:|--:|\n";
    for Curve { name, points } in curves {
        let worst = points.iter().map(|point| point.slowest).fold(0.0, f64::max);
        let times = [points[0].slowest, points[4].slowest, points[8].slowest, worst]
            .map(|seconds| figure(seconds * 1e6) + " µs");
        text += &line(&[name, &times.join(" | ")]);
    }
    text
}

/// A row for each family of the sweep, and the range of the growth factors.
pub fn sweep(machine: &str, cases: &[Swept], growths: &[(String, f64)]) -> String {
    let mut text = format!(
        "{machine}.\n\n| Cases | Count | Below 0.97× | Median ratio | Lowest ratio | At |\n|---|--:|--:|--:|--:|---|\n"
    );
    for s in summaries(cases) {
        let (median, lowest) = (figure(s.median) + "×", figure(s.worst.1.ratio()) + "×");
        text += &line(&[
            s.description,
            &s.cases.to_string(),
            &s.below.to_string(),
            &median,
            &lowest,
            &format!("`{}`", s.worst.0),
        ]);
    }
    let mut sorted: Vec<_> = growths.iter().collect();
    sorted.sort_by(|a, b| a.1.total_cmp(&b.1));
    if let [(_, least), .., (id, most)] = sorted[..] {
        let (least, most) = (figure(*least), figure(*most));
        text +=
            &format!("\nTen times the length takes between {least} and {most} times as long, the most at `{id}`.\n");
    }
    text
}

/// `page` with `body` between the comments `<!-- name:begin -->` and `<!-- name:end -->`, if it has them.
pub fn splice(page: &str, name: &str, body: &str) -> Option<String> {
    let (begin, end) = (format!("<!-- {name}:begin -->"), format!("<!-- {name}:end -->"));
    let (before, rest) = page.split_once(&begin)?;
    let (_, after) = rest.split_once(&end)?;
    Some(format!("{before}{begin}\n\n{body}\n{end}{after}"))
}
