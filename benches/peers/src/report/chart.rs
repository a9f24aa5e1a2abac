//! docs/performance.svg: a bar for each row in which both hierec and ISA-L run on their best kernel.

use super::{Measured, figure, speed};
use crate::work::ISAL;

const WIDTH: f64 = 860.0;
const TOP: f64 = 96.0;
const PITCH: f64 = 20.0;
const BARS_LEFT: f64 = 380.0;
const BARS_WIDTH: f64 = 300.0;
const INK: &str = "#1f2328";
const FAINT: &str = "#59636e";
const MET: &str = "#2f6fbf";
const SHORT: &str = "#e0a040";

fn text(x: f64, y: f64, style: &str, words: &str) -> String {
    format!("<text x=\"{x:.0}\" y=\"{y:.0}\" {style}>{}</text>\n", words.replace('&', "&amp;").replace('<', "&lt;"))
}

fn rect(x: f64, y: f64, width: f64, height: f64, fill: &str) -> String {
    format!("<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" fill=\"{fill}\"/>\n")
}

/// The chart. It has a background of its own, so it reads the same on light and dark pages.
pub fn draw(machine: &str, rows: &[Measured]) -> String {
    let bars: Vec<_> = (rows.iter())
        .filter_map(|(row, outcome)| Some((row, outcome.as_ref().ok()?)))
        .filter(|(row, outcome)| {
            outcome.bytes.is_some() && outcome.timings[1].name == ISAL && !row.id.starts_with("kernel")
        })
        .collect();
    let longest = bars.iter().map(|(row, outcome)| outcome.ratio().max(row.target)).fold(1.0, f64::max);
    let x = |ratio: f64| BARS_LEFT + BARS_WIDTH * ratio / longest;
    let bottom = TOP + PITCH * bars.len() as f64;
    let height = bottom + 36.0;
    let (faint, right) = (format!("fill=\"{FAINT}\""), "text-anchor=\"end\"");

    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
         font-family=\"Helvetica, Arial, sans-serif\" font-size=\"12\" fill=\"{INK}\" role=\"img\">\n\
         <title>hierec's speed as a multiple of ISA-L's</title>\n\
         <rect x=\"0.5\" y=\"0.5\" width=\"{}\" height=\"{}\" rx=\"6\" fill=\"#fff\" stroke=\"#d1d9e0\"/>\n",
        WIDTH - 1.0,
        height - 1.0
    );
    svg += &text(
        20.0,
        30.0,
        "font-size=\"16\" font-weight=\"bold\"",
        "hierec's speed as a multiple of ISA-L's, one thread",
    );
    svg += &text(20.0, 50.0, &faint, machine);
    for (left, width, fill, words) in
        [(0.0, 12.0, MET, "target met"), (100.0, 12.0, SHORT, "short"), (170.0, 2.0, INK, "target")]
    {
        svg += &rect(BARS_LEFT + left, TOP - 24.0, width, 12.0, fill);
        svg += &text(BARS_LEFT + left + width + 6.0, TOP - 14.0, &faint, words);
    }
    svg += &text(WIDTH - 75.0, TOP - 28.0, &format!("{faint} {right}"), "hierec");
    svg += &text(WIDTH - 20.0, TOP - 28.0, &format!("{faint} {right}"), "ISA-L");
    for column in [WIDTH - 75.0, WIDTH - 20.0] {
        svg += &text(column, TOP - 14.0, &format!("{faint} {right}"), "GB/s");
    }
    for (i, (row, outcome)) in bars.iter().enumerate() {
        let (y, ratio) = (TOP + PITCH * i as f64, outcome.ratio());
        if i % 2 == 0 {
            svg += &rect(12.0, y, WIDTH - 24.0, PITCH, "#f3f5f7");
        }
        svg += &text(20.0, y + 14.0, "", &row.work);
        svg += &text(BARS_LEFT - 10.0, y + 14.0, &format!("{faint} {right}"), &row.shards);
        svg += &rect(BARS_LEFT, y + 4.0, x(ratio) - BARS_LEFT, 12.0, if row.is_met(outcome) { MET } else { SHORT });
        svg += &rect(x(row.target) - 1.0, y + 2.0, 2.0, 16.0, INK);
        svg += &text(WIDTH - 130.0, y + 14.0, &format!("font-weight=\"bold\" {right}"), &format!("{}×", figure(ratio)));
        svg += &text(WIDTH - 75.0, y + 14.0, right, &speed(outcome, &outcome.timings[0]));
        svg += &text(WIDTH - 20.0, y + 14.0, right, &speed(outcome, &outcome.timings[1]));
    }
    svg += &format!("<path d=\"M{:.1} {TOP}V{}\" stroke=\"{INK}\" stroke-dasharray=\"3 3\"/>\n", x(1.0), bottom + 6.0);
    for whole in 0..=longest as usize {
        let label = if whole == 1 { "1× (ISA-L)".into() } else { format!("{whole}×") };
        svg += &text(x(whole as f64), bottom + 20.0, &format!("{faint} text-anchor=\"middle\""), &label);
    }
    svg + "</svg>\n"
}
