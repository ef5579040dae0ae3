//! Lays out headings, wrapped text and tables in a given width. It always writes colours; the
//! writer takes them out where they are not wanted.

use std::io::{self, Write};

use comfy_table::{CellAlignment, ColumnConstraint, ContentArrangement, Table, presets};
use owo_colors::{OwoColorize, Style};
use unicode_width::UnicodeWidthStr;

use crate::output::text::count;
use crate::time::{Clock, Time};

/// From COLUMNS, or else the terminal's; 100 for a pipe or a file.
pub fn terminal_width() -> usize {
    let stated = std::env::var("COLUMNS").ok().and_then(|columns| columns.parse().ok());
    let measured =
        || terminal_size::terminal_size_of(io::stdout()).map(|(width, _)| width.0.into());
    stated.or_else(measured).unwrap_or(100).clamp(40, 400)
}

pub struct Page<'a> {
    out: &'a mut dyn Write,
    pub width: usize,
    /// Long lists are shown whole.
    pub all: bool,
    pub clock: Clock,
    /// Nothing has been written since a section began.
    under_heading: bool,
}

impl<'a> Page<'a> {
    pub fn new(out: &'a mut dyn Write, width: usize) -> Page<'a> {
        Page { out, width, all: true, clock: Clock::default(), under_heading: false }
    }

    /// Lets a table begin with no blank line above it.
    pub fn at_top(&mut self) -> &mut Self {
        self.under_heading = true;
        self
    }

    /// Seconds since the first packet, as the user asked for them.
    pub fn time(&self, seconds: f64) -> String {
        self.clock.show(Time::from_seconds_f64(seconds))
    }

    /// The same, to the hundredth.
    pub fn instant(&self, seconds: f64) -> String {
        self.clock.precisely(Time::from_seconds_f64(seconds), 2)
    }

    pub fn blank(&mut self) -> io::Result<()> {
        writeln!(self.out)
    }

    pub fn section(&mut self, title: &str) -> io::Result<()> {
        self.under_heading = true;
        writeln!(self.out, "\n{}", title.bold().underline())
    }

    /// Text that may hold colours, wrapped with its later lines indented by `hang`.
    pub fn hanging(&mut self, indent: usize, hang: usize, text: &str) -> io::Result<()> {
        self.under_heading = false;
        let (first, rest) = (" ".repeat(indent), " ".repeat(hang));
        let options =
            textwrap::Options::new(self.width).initial_indent(&first).subsequent_indent(&rest);
        let options = options
            .word_separator(textwrap::WordSeparator::AsciiSpace)
            .word_splitter(textwrap::WordSplitter::NoHyphenation);
        // A figure stays with its unit.
        let glued = text
            .replace(" %", "\u{a0}%")
            .replace(" ms", "\u{a0}ms")
            .replace(" req/s", "\u{a0}req/s")
            .replace(" s.", "\u{a0}s.")
            .replace(" s ", "\u{a0}s ")
            .replace(" s,", "\u{a0}s,");
        let lines =
            textwrap::wrap(&glued, options.wrap_algorithm(textwrap::WrapAlgorithm::FirstFit));
        lines.iter().try_for_each(|line| writeln!(self.out, "{}", line.replace('\u{a0}', " ")))
    }

    pub fn text(&mut self, indent: usize, text: &str) -> io::Result<()> {
        self.hanging(indent, indent, text)
    }

    pub fn styled(&mut self, indent: usize, style: Style, text: &str) -> io::Result<()> {
        self.text(indent, &text.style(style).to_string())
    }

    pub fn dim(&mut self, indent: usize, text: &str) -> io::Result<()> {
        self.styled(indent, Style::new().dimmed(), text)
    }

    pub fn bullet(&mut self, text: &str) -> io::Result<()> {
        self.hanging(2, 4, &format!("- {text}"))
    }

    /// The part of a list that is shown.
    pub fn first<'t, T>(&self, items: &'t [T], most: usize) -> &'t [T] {
        if self.all || items.len() <= most + 1 { items } else { &items[..most] }
    }

    /// Says how much of a list [`Page::first`] left out.
    pub fn rest<T>(&mut self, indent: usize, items: &[T], most: usize) -> io::Result<()> {
        match items.len() - self.first(items, most).len() {
            0 => Ok(()),
            left => {
                self.dim(indent, &format!("… and {} more; --all shows them.", count(left as u64)))
            }
        }
    }

    /// A heading that ends in `>` is of figures, which go to the right and never wrap. A column
    /// with nothing in it is left out.
    pub fn table<const N: usize>(
        &mut self,
        indent: usize,
        headings: [&str; N],
        rows: impl IntoIterator<Item = [String; N]>,
    ) -> io::Result<()> {
        self.grid(indent, &headings, &Vec::from_iter(rows))
    }

    /// The same, for columns that are chosen at run time.
    pub fn grid(
        &mut self,
        indent: usize,
        headings: &[&str],
        rows: &[impl AsRef<[String]>],
    ) -> io::Result<()> {
        let rows: Vec<_> = rows.iter().map(AsRef::as_ref).collect();
        let used: Vec<_> = (0..headings.len())
            .filter(|&column| rows.iter().any(|row| !row[column].is_empty()))
            .collect();
        let mut table = Table::new();
        table
            .load_style(presets::NOTHING)
            .set_content_arrangement(ContentArrangement::Dynamic)
            .force_no_tty();
        table
            .set_width((self.width - indent) as u16)
            .set_header(used.iter().map(|&column| headings[column].trim_end_matches('>')));
        let widths = used.iter().map(|&column| {
            rows.iter().map(|row| row[column].width()).fold(headings[column].len(), usize::max)
        });
        let gap =
            if widths.sum::<usize>() + 2 * used.len() + indent <= self.width + 2 { 2 } else { 1 };
        table.add_rows(rows.iter().map(|row| used.iter().map(|&column| &row[column])));
        for (position, column) in table.column_iter_mut().enumerate() {
            column.set_padding((if position == 0 { 0 } else { gap }, 0));
            if headings[used[position]].ends_with('>') {
                column
                    .set_constraint(ColumnConstraint::ContentWidth)
                    .set_cell_alignment(CellAlignment::Right);
            }
        }
        if rows.is_empty() {
            return Ok(());
        }
        if !std::mem::take(&mut self.under_heading) {
            self.blank()?;
        }
        for (number, line) in table.lines().enumerate() {
            let style = if number == 0 { Style::new().dimmed() } else { Style::new() };
            writeln!(self.out, "{:indent$}{}", "", line.trim_end().style(style))?;
        }
        Ok(())
    }
}

/// A cell for what may not be known.
pub fn maybe<T>(value: Option<T>, show: impl FnOnce(T) -> String) -> String {
    value.map(show).unwrap_or_default()
}
