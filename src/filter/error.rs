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

/// The candidate that is fewest edits away, unless it is too far to be what was meant.
pub(super) fn nearest<S: AsRef<str>>(
    wrong: &str,
    candidates: impl Iterator<Item = S>,
) -> Option<S> {
    // No name is this long, and the cost of comparing grows with the length.
    let wrong: String = wrong.to_lowercase().chars().take(80).collect();
    let bare = |name: &str| name.trim_start_matches("diameter.").to_string();
    let distance = |candidate: &S| {
        let candidate = candidate.as_ref().to_lowercase();
        strsim::osa_distance(&wrong, &candidate)
            .min(strsim::osa_distance(&bare(&wrong), &bare(&candidate)))
    };
    // A wrong protocol is no slip of the hand, so only the rest of the name earns edits.
    let most = wrong.split_once('.').map_or(wrong.len(), |(_, rest)| rest.len().max(4)) / 4;
    candidates.min_by_key(distance).filter(|nearest| distance(nearest) <= most)
}

/// "; did you mean `…`?", or nothing.
pub(super) fn suggestion<S: AsRef<str>>(
    wrong: &str,
    candidates: impl Iterator<Item = S>,
) -> String {
    nearest(wrong, candidates)
        .map(|name| format!("; did you mean `{}`?", name.as_ref()))
        .unwrap_or_default()
}
