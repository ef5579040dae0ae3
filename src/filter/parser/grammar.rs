//! Connectives, terms and operands.

use super::tokens::{Parsed, Parser};
use crate::diameter::dictionary::Dictionary;
use crate::filter::context::Needs;
use crate::filter::error::ParseError;
use crate::filter::expression::{Expression, Quantifier};
use crate::filter::field::Field;
use crate::filter::lexer::{self, Token};
use crate::filter::literal;
use crate::filter::operand::{Change, Operand, Slice};
use std::ops::Range;

type Join = fn(Vec<Expression>) -> Expression;

/// From the loosest binding to the tightest.
const CONNECTIVES: [(&str, Join); 3] =
    [("||", Expression::Or), ("^^", Expression::Xor), ("&&", Expression::And)];

pub fn parse(text: &str, dictionary: &Dictionary) -> Parsed<(Expression, Needs)> {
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

impl Parser<'_> {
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

    pub(super) fn operand(&mut self) -> Parsed<Operand> {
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
}

fn changed(operand: Operand, change: Change, span: &Range<usize>) -> Parsed<Operand> {
    if change.suits(operand.kind()) {
        Ok(Operand::Changed(operand.into(), change))
    } else {
        Err(ParseError::at(span, "this does not work on a field of that type"))
    }
}
