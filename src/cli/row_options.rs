//! tshark's `-E` options.

use crate::inspect::{Occurrence, RowFormat};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RowOption {
    Header(bool),
    Separator(char),
    Aggregator(char),
    Occurrence(Occurrence),
    Quote(Option<char>),
    /// It asks for what is always so.
    Usual,
}

impl RowOption {
    pub fn parse(text: &str) -> Result<RowOption, &'static str> {
        let option = text.split_once('=').and_then(|(name, value)| match (name, value) {
            ("header", "y" | "n") => Some(RowOption::Header(value == "y")),
            ("separator", _) => character(value).map(RowOption::Separator),
            ("aggregator", _) => character(value).map(RowOption::Aggregator),
            ("occurrence", "a") => Some(RowOption::Occurrence(Occurrence::All)),
            ("occurrence", "f") => Some(RowOption::Occurrence(Occurrence::First)),
            ("occurrence", "l") => Some(RowOption::Occurrence(Occurrence::Last)),
            ("bom", "n") | ("escape", "y") => Some(RowOption::Usual),
            ("quote", "d") => Some(RowOption::Quote(Some('"'))),
            ("quote", "s") => Some(RowOption::Quote(Some('\''))),
            ("quote", "n") => Some(RowOption::Quote(None)),
            _ => None,
        });
        option.ok_or(
            "expected header=y|n, separator=CHAR, aggregator=CHAR, occurrence=f|l|a or quote=d|s|n",
        )
    }

    pub fn apply(self, format: RowFormat) -> RowFormat {
        match self {
            RowOption::Usual => format,
            RowOption::Header(header) => RowFormat { header, ..format },
            // This is how tshark's users ask for CSV.
            RowOption::Separator(separator @ (',' | ';')) => {
                RowFormat { separator, csv: true, ..format }
            }
            RowOption::Separator(separator) => RowFormat { separator, ..format },
            RowOption::Aggregator(aggregator) => RowFormat { aggregator, ..format },
            RowOption::Occurrence(occurrence) => RowFormat { occurrence, ..format },
            RowOption::Quote(quote) => RowFormat { quote, ..format },
        }
    }
}

fn character(text: &str) -> Option<char> {
    match text {
        "/t" => Some('\t'),
        "/s" => Some(' '),
        _ => text.parse().ok(),
    }
}
