//! Numbers, times and names as people read them.

use std::borrow::Cow;

pub use crate::words::{application, count, counted, listed, wait};

pub fn seconds(time: f64) -> String {
    format!("{time:.2} s")
}

pub fn percent(value: f64) -> String {
    // Adding zero turns a negative zero into a plain one.
    format!("{:.0} %", value.round() + 0.0)
}

/// The value of a run of steps at `points` even instants over `from..to`.
pub fn sampled<T: Copy>(
    steps: &[(f64, T)],
    from: f64,
    to: f64,
    points: usize,
) -> impl Iterator<Item = Option<T>> {
    (0..points).map(move |point| {
        let time = from + (to - from) * (point as f64 + 0.5) / points as f64;
        steps.iter().rev().find(|step| step.0 <= time).map(|step| step.1)
    })
}

/// Bars for shares of 1; a gap where there is none.
pub fn sparkline(shares: impl Iterator<Item = Option<f64>>) -> String {
    const BARS: [char; 8] = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    shares
        .map(|share| {
            share.map_or(' ', |share| BARS[(share.clamp(0.0, 1.0) * 7.0).round() as usize])
        })
        .collect()
}

/// Text from a file or the command line, with its control characters spelled out.
pub fn harmless(text: &str) -> Cow<'_, str> {
    if !text.chars().any(char::is_control) {
        return text.into();
    }
    text.chars()
        .map(|c| if c.is_control() { c.escape_default().to_string() } else { c.into() })
        .collect::<String>()
        .into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn figures_read_well() {
        assert_eq!(
            [count(999), count(1_234_567), counted(1, "node"), counted(0, "node")],
            ["999", "1,234,567", "1 node", "0 nodes"]
        );
        assert_eq!(
            [wait(0.000_25), wait(0.0204), wait(1.5), percent(-0.2)],
            ["0.25 ms", "20.4 ms", "1.50 s", "0 %"]
        );
        assert_eq!(sparkline([Some(0.0), None, Some(1.0)].into_iter()), "▁ █");
        assert_eq!(harmless("a\x1b[0m"), "a\\u{1b}[0m");
    }
}
