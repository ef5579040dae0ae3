//! The grammar of filters. Types are checked as it goes, so that each mistake has a place.

mod comparison;

use std::iter::{Cloned, Peekable};
use std::ops::Range;
use std::slice;

use super::context::Needs;
use super::error::ParseError;
use super::expression::{Expression, Quantifier};
use super::field::Field;
use super::lexer::{self, Spanned, Token};
use super::literal;
use super::operand::{Change, Operand, Slice};
use crate::diameter::dictionary::Dictionary;
use crate::limits;

type Parsed<T> = Result<T, ParseError>;
type Join = fn(Vec<Expression>) -> Expression;

/// From the loosest binding to the tightest.
const CONNECTIVES: [(&str, Join); 3] =
    [("||", Expression::Or), ("^^", Expression::Xor), ("&&", Expression::And)];

struct Parser<'a> {
    tokens: Peekable<Cloned<slice::Iter<'a, Spanned<'a>>>>,
    end: usize,
    dictionary: &'a Dictionary,
    depth: usize,
    needs: Needs,
}

pub(super) fn parse(text: &str, dictionary: &Dictionary) -> Parsed<(Expression, Needs)> {
    let tokens = lexer::tokens(text)?;
    let tokens = tokens.iter().cloned().peekable();
    let mut parser =
        Parser { tokens, end: text.len(), dictionary, depth: 0, needs: Needs::NOTHING };
    if parser.tokens.peek().is_none() {
        return Ok((Expression::And(Vec::new()), Needs::NOTHING));
    }
    let expression = parser.connected(&CONNECTIVES)?;
    match parser.next() {
        (Token::End, _) => Ok((expression, parser.needs)),
        (Token::Symbol(")"), span) => Err(ParseError::at(&span, "this `)` closes nothing")),
        (_, span) => {
            Err(ParseError::at(&span, "expected an operator, such as `==`, `and` or `or`"))
        }
    }
}

impl<'a> Parser<'a> {
    fn next(&mut self) -> Spanned<'a> {
        self.tokens.next().unwrap_or((Token::End, self.end..self.end))
    }

    fn here(&mut self) -> Range<usize> {
        self.tokens.peek().map_or(self.end..self.end, |(_, span)| span.clone())
    }

    fn accept(&mut self, symbol: &'static str) -> bool {
        self.tokens.next_if(|(token, _)| *token == Token::Symbol(symbol)).is_some()
    }

    fn expect(&mut self, symbol: &'static str) -> Parsed<()> {
        if self.accept(symbol) {
            Ok(())
        } else {
            Err(ParseError::at(&self.here(), format!("expected `{symbol}`")))
        }
    }

    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth == limits::FILTER_DEPTH {
            let message = format!("a filter may nest at most {} deep", limits::FILTER_DEPTH);
            return Err(ParseError::at(&self.here(), message));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn connected(&mut self, connectives: &[(&'static str, Join)]) -> Parsed<Expression> {
        let [(symbol, join), tighter @ ..] = connectives else { return self.term() };
        let mut parts = vec![self.connected(tighter)?];
        while self.accept(symbol) {
            parts.push(self.connected(tighter)?);
        }
        Ok(<[_; 1]>::try_from(parts).map_or_else(join, |[only]| only))
    }

    fn term(&mut self) -> Parsed<Expression> {
        if self.accept("!") {
            return Ok(Expression::Not(self.nested(Self::term)?.into()));
        }
        if self.accept("(") {
            let inner = self.nested(|parser| parser.connected(&CONNECTIVES))?;
            return self.expect(")").map(|()| inner);
        }
        let stated = [("any", Quantifier::Any), ("all", Quantifier::All)]
            .into_iter()
            .find_map(|(word, quantifier)| self.accept(word).then_some(quantifier));
        let operand = self.operand()?;
        let (usual, predicate) = self.predicate(&operand)?;
        Ok(Expression::Test(stated.unwrap_or(usual), operand, predicate))
    }

    fn operand(&mut self) -> Parsed<Operand> {
        let (token, span) = self.next();
        let Token::Word(name) = token else {
            return Err(ParseError::at(&span, "expected a field, such as `diameter.Origin-Host`"));
        };
        let operand =
            if self.accept("(") { self.call(name, &span)? } else { self.field(name, &span)? };
        self.suffixes(operand)
    }

    fn field(&mut self, name: &str, span: &Range<usize>) -> Parsed<Operand> {
        let field = Field::find(name, self.dictionary)
            .ok_or_else(|| ParseError::at(span, Field::unknown(name, self.dictionary)))?;
        self.needs = self.needs | field.needs();
        Ok(Operand::Field(field))
    }

    fn call(&mut self, name: &str, span: &Range<usize>) -> Parsed<Operand> {
        let change = Change::function(name);
        if change.is_none() && name != "count" {
            let message = format!(
                "`{name}` is not a function; there are count, len, lower, upper and string"
            );
            return Err(ParseError::at(span, message));
        }
        let argument = self.nested(Self::operand)?;
        self.expect(")")?;
        match change {
            Some(change) => changed(argument, change, span),
            None => Ok(Operand::Count(argument.into())),
        }
    }

    fn suffixes(&mut self, operand: Operand) -> Parsed<Operand> {
        let span = self.here();
        let change = if self.accept("[") {
            let slice = self.word(Slice::parse, "expected a slice, such as `0:3` or `2-5`")?;
            self.expect("]")?;
            Change::Slice(slice)
        } else if self.accept("&") {
            Change::Mask(self.word(literal::integer, "expected a number as the mask")?)
        } else {
            return Ok(operand);
        };
        let operand = changed(operand, change, &span)?;
        self.nested(|parser| parser.suffixes(operand))
    }

    fn word<T>(&mut self, read: fn(&str) -> Option<T>, expected: &str) -> Parsed<T> {
        let (token, span) = self.next();
        let value = if let Token::Word(word) = token { read(word) } else { None };
        value.ok_or_else(|| ParseError::at(&span, expected))
    }
}

fn changed(operand: Operand, change: Change, span: &Range<usize>) -> Parsed<Operand> {
    if change.suits(operand.kind()) {
        Ok(Operand::Changed(operand.into(), change))
    } else {
        Err(ParseError::at(span, "this does not work on a field of that type"))
    }
}
