//! Mistakes in a filter, shown with a caret under them.

use std::fmt;
use std::ops::Range;

use unicode_width::UnicodeWidthStr;

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct FilterError {
    pub message: String,
    pub filter: String,
    /// The bytes of `filter` that are at fault.
    pub span: Range<usize>,
}

impl std::error::Error for FilterError {}

impl fmt::Display for FilterError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let plain = |text: Option<&str>| text.unwrap_or_default().replace(char::is_control, " ");
        let indent = " ".repeat(plain(self.filter.get(..self.span.start)).width());
        let carets = "^".repeat(plain(self.filter.get(self.span.clone())).width().max(1));
        write!(f, "{}\n  {}\n  {indent}{carets}", self.message, plain(Some(&self.filter)))
    }
}

/// A [`FilterError`] that does not yet hold its text.
#[derive(Debug)]
pub(super) struct ParseError {
    message: String,
    span: Range<usize>,
}

impl ParseError {
    pub fn at(span: &Range<usize>, message: impl Into<String>) -> ParseError {
        ParseError { message: message.into(), span: span.clone() }
    }

    pub fn within(self, filter: &str) -> FilterError {
        FilterError { message: self.message, filter: filter.into(), span: self.span }
    }
}

/// "; did you mean `…`?" with the candidate that is fewest edits away.
pub(super) fn suggestion<S: AsRef<str>>(
    wrong: &str,
    candidates: impl Iterator<Item = S>,
) -> String {
    // No name is this long, and the cost of comparing grows with the length.
    let wrong: String = wrong.to_lowercase().chars().take(80).collect();
    let distance = |candidate: &S| {
        let candidate = candidate.as_ref().to_lowercase();
        let without_protocol = candidate.strip_prefix("diameter.").unwrap_or(&candidate);
        strsim::osa_distance(&wrong, &candidate).min(strsim::osa_distance(&wrong, without_protocol))
    };
    let nearest = candidates.min_by_key(distance);
    nearest.map(|name| format!("; did you mean `{}`?", name.as_ref())).unwrap_or_default()
}
