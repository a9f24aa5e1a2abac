//! A chart with a bar for each row in which both hierec and ISA-L run on their best kernel.

use super::svg::{BLUE, FAINT, INK, MIDDLE, RIGHT, WIDTH, chart, rect, text};
use super::{Measured, figure, speed};
use crate::work::ISAL;

const TOP: f64 = 96.0;
const PITCH: f64 = 20.0;
const BARS_LEFT: f64 = 380.0;
const BARS_WIDTH: f64 = 300.0;

/// The chart.
pub fn draw(machine: &str, rows: &[Measured]) -> String {
    let bars: Vec<_> = (rows.iter())
        .filter_map(|(row, outcome)| Some((row, outcome.as_ref().ok()?)))
        .filter(|(row, outcome)| {
            outcome.bytes.is_some()
                && outcome.timings[1].name == ISAL
                && !row.id.starts_with("kernel")
                && !row.races_profiles()
        })
        .collect();
    let longest = bars.iter().map(|(_, outcome)| outcome.ratio()).fold(1.0, f64::max);
    let x = |ratio: f64| BARS_LEFT + BARS_WIDTH * ratio / longest;
    let bottom = TOP + PITCH * bars.len() as f64;
    let mut svg = String::new();
    svg += &text(WIDTH - 75.0, TOP - 28.0, &format!("{FAINT} {RIGHT}"), "hierec");
    svg += &text(WIDTH - 20.0, TOP - 28.0, &format!("{FAINT} {RIGHT}"), "ISA-L");
    for column in [WIDTH - 75.0, WIDTH - 20.0] {
        svg += &text(column, TOP - 14.0, &format!("{FAINT} {RIGHT}"), "GB/s");
    }
    for (i, (row, outcome)) in bars.iter().enumerate() {
        let (y, ratio) = (TOP + PITCH * i as f64, outcome.ratio());
        if i % 2 == 0 {
            svg += &rect(12.0, y, WIDTH - 24.0, PITCH, "#f3f5f7");
        }
        svg += &text(20.0, y + 14.0, "", &row.work);
        svg += &text(BARS_LEFT - 10.0, y + 14.0, &format!("{FAINT} {RIGHT}"), &row.shards);
        svg += &rect(BARS_LEFT, y + 4.0, x(ratio) - BARS_LEFT, 12.0, BLUE);
        svg += &text(WIDTH - 130.0, y + 14.0, &format!("font-weight=\"bold\" {RIGHT}"), &format!("{}×", figure(ratio)));
        svg += &text(WIDTH - 75.0, y + 14.0, RIGHT, &speed(outcome, &outcome.timings[0]));
        svg += &text(WIDTH - 20.0, y + 14.0, RIGHT, &speed(outcome, &outcome.timings[1]));
    }
    svg += &format!("<path d=\"M{:.1} {TOP}V{}\" stroke=\"{INK}\" stroke-dasharray=\"3 3\"/>\n", x(1.0), bottom + 6.0);
    for whole in 0..=longest as usize {
        let label = if whole == 1 { "1× (ISA-L)".into() } else { format!("{whole}×") };
        svg += &text(x(whole as f64), bottom + 20.0, &format!("{FAINT} {MIDDLE}"), &label);
    }
    chart("hierec's speed as a multiple of ISA-L's, one thread", machine, bottom + 36.0, &svg)
}
