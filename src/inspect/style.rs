//! Lines of toned text, and how they are fitted to a terminal.

use std::borrow::Cow;
use std::fmt::Write as _;
use std::io::{self, Write};

use foldhash::HashMap;
use unicode_width::{UnicodeWidthChar, UnicodeWidthStr};

use crate::filter::FindingMark;

/// What a piece of text is, for each front end to colour in its own way.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Plain,
    Faint,
    Strong,
    Overload,
    Warning,
    Fault,
}

impl Role {
    pub(super) fn of(mark: &FindingMark) -> Role {
        if mark.at_fault && mark.severity == "error" { Role::Fault } else { Role::Warning }
    }
}

/// Tells a message at fault from one that is only there to compare it with.
pub(super) fn sign(mark: &FindingMark) -> char {
    if mark.at_fault { '!' } else { '*' }
}

/// Its text is safe to print.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Line(pub Vec<(Role, String)>);

impl Line {
    pub fn of(role: Role, text: impl Into<String>) -> Line {
        Line(vec![(role, text.into())])
    }

    pub fn push(&mut self, role: Role, text: impl Into<String>) {
        self.0.push((role, text.into()));
    }

    pub fn width(&self) -> usize {
        self.0.iter().map(|(_, text)| text.width()).sum()
    }

    /// Cuts it to `width` columns, the last of which then says so.
    pub fn clip(&mut self, width: usize) {
        let mut room = width;
        let too_wide = self.width() > width;
        let Some(cut) = self.0.iter().position(|(_, text)| {
            let fits = text.width() < room;
            room -= if fits { text.width() } else { 0 };
            too_wide && !fits
        }) else {
            return;
        };
        self.0.truncate(cut + 1);
        self.0[cut].1 = format!("{}…", head(&self.0[cut].1, room.saturating_sub(1)));
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    /// `None` for a file or a pipe, where nothing is cut or wrapped.
    pub width: Option<usize>,
    pub colour: bool,
}

impl Style {
    pub fn write(self, out: &mut dyn Write, line: &Line) -> io::Result<()> {
        let mut text = String::with_capacity(160);
        for (role, piece) in &line.0 {
            let style = match role {
                Role::Faint if self.colour => owo_colors::Style::new().dimmed(),
                Role::Strong if self.colour => owo_colors::Style::new().bold(),
                Role::Overload if self.colour => owo_colors::Style::new().cyan(),
                Role::Warning if self.colour => owo_colors::Style::new().yellow(),
                Role::Fault if self.colour => owo_colors::Style::new().red(),
                _ => {
                    text.push_str(piece);
                    continue;
                }
            };
            let _ = write!(text, "{}", style.style(piece));
        }
        text.truncate(text.trim_end_matches(' ').len());
        text.push('\n');
        out.write_all(text.as_bytes())
    }
}

/// `text` after `margin`, over as many lines as it takes.
pub(super) fn wrapped(margin: &Line, role: Role, text: &str, width: Option<usize>) -> Vec<Line> {
    const NARROWEST: usize = 20;
    let room =
        width.map_or(usize::MAX, |width| width.saturating_sub(margin.width()).max(NARROWEST));
    let options = textwrap::Options::new(room)
        .subsequent_indent("  ")
        .wrap_algorithm(textwrap::WrapAlgorithm::FirstFit)
        .word_separator(textwrap::WordSeparator::AsciiSpace)
        .word_splitter(textwrap::WordSplitter::NoHyphenation);
    let line = |part: Cow<'_, str>| Line([&margin.0[..], &[(role, part.into())]].concat());
    textwrap::wrap(text, options).into_iter().map(line).collect()
}

fn head(text: &str, mut room: usize) -> &str {
    let fits = |c: char| room.checked_sub(c.width().unwrap_or(0)).map(|left| room = left).is_some();
    &text[..text.len() - text.trim_start_matches(fits).len()]
}

/// Each name by as few of its labels as tell it from the others. Addresses stay whole.
pub fn short_names<'a>(names: &[&'a str]) -> Vec<&'a str> {
    let prefixes =
        |name: &'a str| name.match_indices('.').map(|(dot, _)| &name[..dot]).chain([name]);
    let mut uses: HashMap<&str, usize> = HashMap::default();
    names
        .iter()
        .copied()
        .flat_map(prefixes)
        .for_each(|prefix| *uses.entry(prefix).or_default() += 1);
    let short = |name: &'a str| {
        let is_address = name.contains(':') || name.parse::<std::net::IpAddr>().is_ok();
        prefixes(name).find(|prefix| !is_address && uses[prefix] == 1).unwrap_or(name)
    };
    names.iter().copied().map(short).collect()
}

/// Would steer a terminal, or reorder the text around it.
pub(super) fn is_unsafe(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text from the wire, with escapes for control characters and for bytes that are not UTF-8.
pub fn printable(bytes: &[u8]) -> Cow<'_, str> {
    if let Some(text) = str::from_utf8(bytes).ok().filter(|text| !text.contains(is_unsafe)) {
        return text.into();
    }
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        for c in chunk.valid().chars() {
            match u8::try_from(c) {
                _ if !is_unsafe(c) => text.push(c),
                Ok(byte @ ..0x80) => text.extend(byte.escape_ascii().map(char::from)),
                _ => text.extend(c.escape_unicode()),
            }
        }
        text.extend(chunk.invalid().escape_ascii().map(char::from));
    }
    text.into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clipping_counts_columns_and_marks_the_cut() {
        let clipped = |width| {
            let mut line = Line(vec![(Role::Plain, "ab".into()), (Role::Fault, "日本語".into())]);
            line.clip(width);
            line.0.into_iter().map(|piece| piece.1).collect::<String>()
        };
        assert_eq!([8, 7, 6, 2].map(clipped), ["ab日本語", "ab日本…", "ab日…", "a…"]);
    }

    #[test]
    fn names_are_shortened_only_as_far_as_they_stay_distinct() {
        let names = ["mme.a.org", "hss.a.org", "hss.b.org", "192.0.2.1", "[::1]:3868"];
        assert_eq!(short_names(&names), ["mme", "hss.a", "hss.b", "192.0.2.1", "[::1]:3868"]);
    }

    #[test]
    fn nothing_from_the_wire_steers_the_terminal() {
        let wire = ["é\x1b[2J\t\u{9b}\u{202e}".as_bytes(), b"\xff"].concat();
        assert_eq!(printable(&wire), r"é\x1b[2J\t\u{9b}\u{202e}\xff");
    }
}
