//! Finds the time and the words of hex in one line of a log.

use std::ops::Range;
use std::sync::LazyLock;

use regex::Regex;

use crate::time::{Moment, Timestamp};

/// A word this long is data, though a line break may have left it an odd number of digits.
const LONG_WORD: usize = 9;

/// Hex digits, with no other letter touching them.
pub(super) struct Word<'a> {
    pub text: &'a str,
    pub column: usize,
    /// Its place in [`Line::digits`]; empty if it can be no bytes.
    pub digits: Range<usize>,
    /// Where its run ends there: the words that only spaces and separators stand between.
    pub run_end: usize,
    pub starts_run: bool,
}

pub(super) struct Line<'a> {
    pub words: Vec<Word<'a>>,
    /// The value of each digit.
    pub digits: Vec<u8>,
    /// It has words that are not hex.
    pub has_prose: bool,
}

impl<'a> Line<'a> {
    pub fn new(text: &'a str) -> Line<'a> {
        let mut line = Line { words: Vec::new(), digits: Vec::new(), has_prose: false };
        let (mut column, mut last_end, mut run_words) = (0, 0, 0);
        for token in text.split(|c: char| !c.is_ascii_alphanumeric()) {
            let start = column;
            column += token.len() + 1;
            let is_escape = text.as_bytes()[..start].ends_with(b"\\");
            let prefixed = token
                .strip_prefix("0x")
                .or(token.strip_prefix("0X"))
                .or(token.strip_prefix('x').filter(|_| is_escape));
            let hex = prefixed.unwrap_or(token);
            if hex.is_empty() || !hex.bytes().all(|byte| byte.is_ascii_hexdigit()) {
                line.has_prose |= !token.is_empty();
                continue;
            }
            let (gap, first) = (&text[last_end..start], line.digits.len());
            let is_odd = hex.len() % 2 == 1 && hex.len() < LONG_WORD;
            if !is_odd || prefixed.is_some() {
                line.digits.extend(is_odd.then_some(0));
                line.digits.extend(
                    hex.chars().filter_map(|digit| digit.to_digit(16)).map(|digit| digit as u8),
                );
            }
            let digits = first..line.digits.len();
            let is_joined = line.words.last().is_some_and(|last| {
                // A dump's column of text stands further off, and its words are longer.
                let is_text = run_words > 2
                    && gap.len() > 1
                    && digits.len() > last.digits.len()
                    && gap.trim().is_empty();
                !is_text
                    && !digits.is_empty()
                    && gap.bytes().all(|byte| b" \t\n,:;-\\".contains(&byte))
            });
            run_words = if is_joined { run_words + 1 } else { 1 };
            line.words.push(Word {
                text: hex,
                column: start,
                digits,
                run_end: 0,
                starts_run: !is_joined,
            });
            last_end = start + token.len();
        }
        let mut end = line.digits.len();
        for word in line.words.iter_mut().rev() {
            word.run_end = end;
            if word.starts_run {
                end = word.digits.start;
            }
        }
        line
    }

    /// From this word to the end of its run.
    pub fn run(&self, word: &Word<'_>) -> &[u8] {
        &self.digits[word.digits.start..word.run_end]
    }
}

/// A last odd digit is left out.
pub(super) fn pack(digits: &[u8]) -> Vec<u8> {
    digits.as_chunks().0.iter().map(|[high, low]| high << 4 | low).collect()
}

/// Takes the first date and time, or time of day, out of a line, since it would pass for hex.
pub(super) fn take_time(line: &mut String) -> Option<Timestamp> {
    static TIME: LazyLock<Regex> = LazyLock::new(|| {
        let date = r"(?:([0-9]{4})[-/]([0-9]{2})[-/]([0-9]{2})[T _,-]+)?";
        let time =
            r"([0-9]{2}:[0-9]{2}:[0-9]{2}(?:[.,][0-9]{1,9})?)(?: ?(Z|[+-][0-9]{2}:?[0-9]{2}))?";
        // Bytes with colons between them go on to either side.
        Regex::new(&format!(r"(?:^|[^:0-9A-Za-z]){date}{time}(?:$|[^:0-9A-Za-z]|: )"))
            .expect("a valid pattern")
    });
    let found = TIME
        .captures(line)
        .filter(|_| !line.trim().bytes().all(|byte| byte == b':' || byte.is_ascii_hexdigit()))?;
    let part = |index, default| found.get(index).map_or(default, |part| part.as_str());
    let text = format!(
        "{}-{}-{}T{}{}",
        part(1, "1970"),
        part(2, "01"),
        part(3, "01"),
        part(4, "").replace(',', "."),
        part(5, "")
    );
    let Ok(Moment::At(timestamp)) = text.parse() else { return None };
    let range = found.get(1).or(found.get(4))?.start()..found.get(5).or(found.get(4))?.end();
    line.replace_range(range.clone(), &" ".repeat(range.len()));
    Some(timestamp)
}
