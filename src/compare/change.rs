//! One difference.

use schemars::JsonSchema;
use serde::Serialize;

#[derive(Clone, Debug, Serialize, JsonSchema)]
pub struct Change {
    /// `incident`, `finding`, `episode`, `node`, `link`, `rate`, `latency`, `result` or `doic`.
    pub kind: &'static str,
    /// The node, link or command that it is about.
    pub subject: String,
    /// What of it changed: a kind of incident, a rule, a result, a percentile.
    pub measure: String,
    /// `new`, `gone`, `up`, `down` or `changed`.
    pub direction: &'static str,
    /// Requests a second, seconds of latency, a result's share of 1, or a count.
    pub before: Option<f64>,
    pub after: Option<f64>,
    /// What changes are ordered by: about the share of requests that it touches, plus 2 for an
    /// incident and 1 for an error finding.
    pub size: f64,
    pub message: String,
    /// `before` and `after`, as they are shown.
    #[serde(skip)]
    pub(super) shown: [String; 2],
}

impl Change {
    /// A side that lacks it has no figure.
    pub(super) fn new(
        (kind, subject, measure): (&'static str, &str, &str),
        figures @ [before, after]: [Option<f64>; 2],
        spell: impl Fn(f64) -> String,
        size: f64,
    ) -> Change {
        let direction = match (before, after) {
            (None, None) => "changed",
            (None, _) => "new",
            (_, None) => "gone",
            _ if after > before => "up",
            _ => "down",
        };
        let (subject, measure) = (subject.into(), measure.into());
        let size = (size * 1e6).round() / 1e6;
        let (message, shown) = Default::default();
        Change { kind, subject, measure, direction, before, after, size, message, shown }
            .shown_as(figures.map(|figure| figure.map_or("none".into(), &spell)))
    }

    pub(super) fn shown_as(self, shown: [String; 2]) -> Change {
        let message =
            format!("{}: {} went from {} to {}", self.subject, self.measure, shown[0], shown[1]);
        Change { message, shown, ..self }
    }

    /// "+35 %", "×12", "new".
    pub(super) fn amount(&self) -> String {
        match self.after.zip(self.before).map(|(after, before)| after / before) {
            Some(ratio @ 2.0..10.0) => format!("×{ratio:.1}"),
            Some(ratio @ 10.0..1e9) => format!("×{ratio:.0}"),
            Some(ratio @ ..2.0) => format!("{:+.0} %", 100.0 * (ratio - 1.0)),
            _ => self.direction.into(),
        }
    }
}
