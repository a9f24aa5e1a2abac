//! The pieces that both charts are made of.

pub const WIDTH: f64 = 860.0;
pub const INK: &str = "#1f2328";
pub const FAINT: &str = "fill=\"#59636e\"";
pub const RIGHT: &str = "text-anchor=\"end\"";
pub const MIDDLE: &str = "text-anchor=\"middle\"";
pub const BLUE: &str = "#2f6fbf";

pub fn text(x: f64, y: f64, style: &str, words: &str) -> String {
    format!("<text x=\"{x:.0}\" y=\"{y:.0}\" {style}>{}</text>\n", words.replace('&', "&amp;").replace('<', "&lt;"))
}

pub fn rect(x: f64, y: f64, width: f64, height: f64, fill: &str) -> String {
    format!("<rect x=\"{x:.1}\" y=\"{y:.1}\" width=\"{width:.1}\" height=\"{height:.1}\" fill=\"{fill}\"/>\n")
}

/// A whole chart. It has a background of its own, so it reads the same on light and dark pages.
pub fn chart(title: &str, machine: &str, height: f64, body: &str) -> String {
    let heading = text(20.0, 30.0, "font-size=\"16\" font-weight=\"bold\"", title) + &text(20.0, 50.0, FAINT, machine);
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{WIDTH}\" height=\"{height}\" viewBox=\"0 0 {WIDTH} {height}\" \
         font-family=\"Helvetica, Arial, sans-serif\" font-size=\"12\" fill=\"{INK}\" role=\"img\">\n<title>{title}</title>\n\
         <rect x=\"0.5\" y=\"0.5\" width=\"{}\" height=\"{}\" rx=\"6\" fill=\"#fff\" stroke=\"#d1d9e0\"/>\n{heading}{body}</svg>\n",
        WIDTH - 1.0,
        height - 1.0
    )
}
