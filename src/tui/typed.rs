//! What the user types after `/`: a filter, or else plain text to look for.

use crate::diameter::dictionary::Dictionary;
use crate::filter::{Field, Filter, FilterError};

/// Where plain text is looked for, beside the message's bytes.
const SEARCHED: [&str; 7] =
    ["node", "command", "application", "string(result)", "result.name", "e164.msisdn", "finding"];

pub fn filter(text: &str, dictionary: &Dictionary) -> Result<Filter, FilterError> {
    let filter = Filter::parse(text, dictionary).or_else(|mistake| {
        if !is_plain(text, dictionary) {
            return Err(mistake);
        }
        let pattern = regex::escape(text.trim()).as_bytes().escape_ascii().to_string();
        let tests =
            SEARCHED.iter().chain(&["diameter"]).map(|field| format!("{field} ~ \"{pattern}\""));
        Filter::parse(&tests.collect::<Vec<_>>().join(" or "), dictionary).map_err(|_| mistake)
    })?;
    if filter.needs().packet {
        let message =
            "the browser keeps messages, not packets; `diascope messages -Y` has that field";
        return Err(FilterError { message: message.into(), filter: text.into(), span: 0..0 });
    }
    Ok(filter)
}

/// A mistake in a filter must be told, and not searched for.
fn is_plain(text: &str, dictionary: &Dictionary) -> bool {
    let names = Field::names(dictionary);
    let is_field = |word: &str| {
        let protocol = word.split('.').next().unwrap_or(word).to_lowercase();
        names.iter().any(|name| name.split('.').next() == Some(&protocol))
    };
    let has_operator =
        text.contains(['<', '>', '!', '&', '|', '~', '(', '{', '"']) || text.contains("==");
    !has_operator && !text.split([' ', '=']).any(is_field)
}

/// The fields that begin with `word`, with or without `diameter.`, in order.
pub fn completions(word: &str, dictionary: &Dictionary) -> Vec<String> {
    let (mut names, word) = (Field::names(dictionary), word.to_lowercase());
    let starting = |start: &str| names.iter().any(|name| name.to_lowercase().starts_with(start));
    let start = if starting(&word) { word } else { format!("diameter.{word}") };
    names.retain(|name| name.to_lowercase().starts_with(&start));
    names.sort_by_key(|name| name.to_lowercase());
    names.dedup();
    names
}
