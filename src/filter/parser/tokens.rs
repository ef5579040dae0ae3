//! The state of a parse, and the steps that every part of the grammar takes.

use std::iter::{Cloned, Peekable};
use std::ops::Range;
use std::slice;

use crate::diameter::dictionary::Dictionary;
use crate::filter::context::Needs;
use crate::filter::error::ParseError;
use crate::filter::lexer::{Spanned, Token};
use crate::limits;

pub type Parsed<T> = Result<T, ParseError>;

pub struct Parser<'a> {
    pub tokens: Peekable<Cloned<slice::Iter<'a, Spanned<'a>>>>,
    pub end: usize,
    pub dictionary: &'a Dictionary,
    pub depth: usize,
    pub needs: Needs,
}

impl<'a> Parser<'a> {
    pub fn next(&mut self) -> Spanned<'a> {
        self.tokens.next().unwrap_or((Token::End, self.end..self.end))
    }

    pub fn here(&mut self) -> Range<usize> {
        self.tokens.peek().map_or(self.end..self.end, |(_, span)| span.clone())
    }

    pub fn accept(&mut self, symbol: &'static str) -> bool {
        self.tokens.next_if(|(token, _)| *token == Token::Symbol(symbol)).is_some()
    }

    pub fn expect(&mut self, symbol: &'static str) -> Parsed<()> {
        if self.accept(symbol) {
            Ok(())
        } else {
            Err(ParseError::at(&self.here(), format!("expected `{symbol}`")))
        }
    }

    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == limits::FILTER_DEPTH {
            let message = format!("a filter may nest at most {} deep", limits::FILTER_DEPTH);
            return Err(ParseError::at(&self.here(), message));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    pub fn word<T>(&mut self, read: fn(&str) -> Option<T>, expected: &str) -> Parsed<T> {
        let (token, span) = self.next();
        let value = if let Token::Word(word) = token { read(word) } else { None };
        value.ok_or_else(|| ParseError::at(&span, expected))
    }
}
