//! Cuts a filter into words, strings and symbols.

use std::ops::Range;

use nom::branch::alt;
use nom::bytes::complete::{tag, take_till, take_while_m_n};
use nom::character::complete::{anychar, char, none_of, satisfy};
use nom::combinator::{cut, map_opt, not, recognize};
use nom::multi::{many0, many1_count};
use nom::sequence::{delimited, preceded, terminated};
use nom::{IResult, Parser};

use super::error::ParseError;

#[derive(Clone, Debug, PartialEq)]
pub(super) enum Token<'a> {
    /// A field, a function or an unquoted value.
    Word(&'a str),
    Quoted(Vec<u8>),
    /// An operator or a bracket, in its first spelling.
    Symbol(&'static str),
    End,
}

pub(super) type Spanned<'a> = (Token<'a>, Range<usize>);

/// Longer ones come before those that they start with.
const SYMBOLS: &[&str] = &[
    "===", "!==", "==", "!=", "~=", ">=", "<=", "&&", "||", "^^", "..", ">", "<", "~", "&", "!",
    "(", ")", "{", "}", "[", "]", ",",
];

const SPELLINGS: &[(&str, &str)] = &[
    ("eq", "=="),
    ("any_eq", "=="),
    ("all_eq", "==="),
    ("ne", "!="),
    ("all_ne", "!="),
    ("any_ne", "!=="),
    ("~=", "!=="),
    ("gt", ">"),
    ("ge", ">="),
    ("lt", "<"),
    ("le", "<="),
    ("and", "&&"),
    ("or", "||"),
    ("xor", "^^"),
    ("not", "!"),
    ("matches", "~"),
    ("bitwise_and", "&"),
    ("bitand", "&"),
    ("contains", "contains"),
    ("in", "in"),
    ("any", "any"),
    ("all", "all"),
];

fn operator(text: &str) -> Option<&'static str> {
    SPELLINGS
        .iter()
        .find(|spelling| spelling.0.eq_ignore_ascii_case(text))
        .map(|spelling| spelling.1)
}

fn symbol(input: &str) -> IResult<&str, Token<'_>, ()> {
    let found =
        SYMBOLS.iter().find(|symbol| input.starts_with(**symbol)).ok_or(nom::Err::Error(()))?;
    Ok((&input[found.len()..], Token::Symbol(operator(found).unwrap_or(found))))
}

fn word(input: &str) -> IResult<&str, Token<'_>, ()> {
    let letter = satisfy(|c| c.is_alphanumeric() || "_-.:/".contains(c));
    recognize(many1_count(preceded(not(tag("..")), letter)))
        .map(|word| operator(word).map_or(Token::Word(word), Token::Symbol))
        .parse(input)
}

/// What follows a backslash. One that means nothing here is kept, for regular expressions.
fn escape(input: &str) -> IResult<&str, Vec<u8>, ()> {
    let byte = |shortest, longest, radix| {
        let digits = take_while_m_n(shortest, longest, move |c: char| c.is_digit(radix));
        map_opt(digits, move |digits| Some(vec![u8::from_str_radix(digits, radix).ok()?]))
    };
    let letter = anychar.map(|letter| match letter {
        'n' => "\n".into(),
        'r' => "\r".into(),
        't' => "\t".into(),
        '\\' | '"' | '\'' => letter.to_string().into_bytes(),
        _ => format!("\\{letter}").into_bytes(),
    });
    alt((preceded(char('x'), byte(1, 2, 16)), byte(1, 3, 8), letter)).parse(input)
}

fn quoted(input: &str) -> IResult<&str, Token<'_>, ()> {
    let plain = none_of("\\\"").map(|letter| letter.to_string().into_bytes());
    let body = many0(alt((plain, preceded(char('\\'), escape)))).map(|parts| parts.concat());
    let raw = terminated(take_till(|c| c == '"'), char('"')).map(|text: &str| text.into());
    alt((delimited(char('"'), body, cut(char('"'))), preceded(tag("r\""), cut(raw))))
        .map(Token::Quoted)
        .parse(input)
}

pub(super) fn tokens(text: &str) -> Result<Vec<Spanned<'_>>, ParseError> {
    let mut tokens = Vec::new();
    let mut rest = text.trim_start();
    while let Some(first) = rest.chars().next() {
        let start = text.len() - rest.len();
        let (after, token) = alt((quoted, symbol, word)).parse(rest).map_err(|error| {
            let span = start..start + first.len_utf8();
            match (error, first) {
                (nom::Err::Failure(()), _) => ParseError::at(&span, "this string is never closed"),
                (_, '=') => ParseError::at(&span, "`=` is no operator; did you mean `==`?"),
                (_, '\'') => ParseError::at(&span, "text goes in double quotes"),
                _ => ParseError::at(
                    &span,
                    format!("unexpected {first:?}; text goes in double quotes"),
                ),
            }
        })?;
        tokens.push((token, start..text.len() - after.len()));
        rest = after.trim_start();
    }
    Ok(tokens)
}
