//! A chart: speed against the byte error rate, both on logarithmic axes.

use super::svg::{BLUE, FAINT, MIDDLE, RIGHT, chart, rect, text};
use crate::work::curve::Curve;

const COLOURS: [&str; 4] = [BLUE, "#2a9d6f", "#d97a1e", "#6e7781"];
const GRID: &str = "#e4e8ec";
const LEFT: f64 = 80.0;
const TOP: f64 = 76.0;
const PLOT_WIDTH: f64 = 600.0;
const PLOT_HEIGHT: f64 = 300.0;

/// From 10^−6.3 to 10^−0.7.
fn x(rate: f64) -> f64 {
    LEFT + PLOT_WIDTH * (rate.log10() + 6.3) / 5.6
}

/// From 100 GB/s down to 0.001.
fn y(speed: f64) -> f64 {
    TOP + PLOT_HEIGHT * (11.0 - speed.log10()) / 5.0
}

/// The chart.
pub fn draw(machine: &str, curves: &[Curve]) -> String {
    let (mut svg, bottom) = (String::new(), TOP + PLOT_HEIGHT);
    for (label, power) in ["10⁻¹", "10⁻²", "10⁻³", "10⁻⁴", "10⁻⁵", "10⁻⁶"].into_iter().zip(1..) {
        let x = x(0.1f64.powi(power));
        svg += &(rect(x, TOP, 1.0, PLOT_HEIGHT, GRID) + &text(x, bottom + 18.0, &format!("{FAINT} {MIDDLE}"), label));
    }
    for (label, power) in ["0.001", "0.01", "0.1", "1", "10", "100 GB/s"].into_iter().zip(6..) {
        let y = y(10f64.powi(power));
        svg += &(rect(LEFT, y, PLOT_WIDTH, 1.0, GRID) + &text(LEFT - 8.0, y + 4.0, &format!("{FAINT} {RIGHT}"), label));
    }
    let caption = "Share of the bytes that is wrong. Each curve ends with every column at its bound.";
    svg += &text(LEFT + PLOT_WIDTH / 2.0, bottom + 38.0, MIDDLE, caption);
    for (index, (curve, colour)) in curves.iter().zip(COLOURS).enumerate() {
        let points: Vec<_> =
            curve.points.iter().map(|point| format!("{:.1},{:.1}", x(point.rate), y(point.speed))).collect();
        svg += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"2\"/>\n",
            points.join(" ")
        );
        svg.extend(curve.points.iter().map(|point| rect(x(point.rate) - 2.0, y(point.speed) - 2.0, 4.0, 4.0, colour)));
        let (left, top) = (LEFT + PLOT_WIDTH + 20.0, TOP + 20.0 + 22.0 * index as f64);
        svg += &(rect(left, top - 5.0, 18.0, 3.0, colour) + &text(left + 24.0, top, "", curve.name));
    }
    chart("Correcting random byte errors, one thread", machine, bottom + 54.0, &svg)
}
