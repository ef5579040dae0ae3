//! What may follow an operand: an operator and its values.

use std::cmp::Ordering;
use std::ops::Range;

use memchr::memmem::Finder;
use regex::bytes::RegexBuilder;

use super::tokens::{Parsed, Parser};
use crate::filter::error::{ParseError, suggestion};
use crate::filter::expression::{Predicate, Quantifier, Relation};
use crate::filter::field::{Field, FieldOrigin, Type};
use crate::filter::lexer::Token;
use crate::filter::literal::Literal;
use crate::filter::operand::{Change, Operand};
use crate::rules;

impl Parser<'_> {
    /// With the quantifier that its operator implies.
    pub(super) fn predicate(&mut self, operand: &Operand) -> Parsed<(Quantifier, Predicate)> {
        use Quantifier::{All, Any};
        let is_operator = |token: &Token<'_>| matches!(token, Token::Symbol(symbol) if !["&&", "||", "^^", ")"].contains(symbol));
        let Some((Token::Symbol(symbol), span)) =
            self.tokens.next_if(|(token, _)| is_operator(token))
        else {
            return match operand {
                Operand::Changed(_, Change::Mask(_)) => {
                    Ok((Any, Predicate::Compare(Ordering::is_ne, Literal::Integer(0))))
                }
                _ => Ok((Any, Predicate::Present)),
            };
        };
        if matches!(symbol, "contains" | "~") && !operand.kind().is_string() {
            return Err(ParseError::at(&span, "this works only on text and bytes"));
        }
        let negated = |predicate| Predicate::Not(Box::new(predicate));
        Ok(match symbol {
            "==" => (Any, self.equality(operand)?),
            "===" => (All, self.equality(operand)?),
            "!=" => (All, self.inequality(operand)?),
            "!==" => (Any, self.inequality(operand)?),
            ">" => (Any, self.order(operand, Ordering::is_gt)?),
            ">=" => (Any, self.order(operand, Ordering::is_ge)?),
            "<" => (Any, self.order(operand, Ordering::is_lt)?),
            "<=" => (Any, self.order(operand, Ordering::is_le)?),
            "contains" => (Any, self.contains(operand)?),
            "~" => (Any, self.pattern()?),
            "in" => (Any, self.set(operand)?),
            "!" if self.accept("in") => (All, negated(self.set(operand)?)),
            _ => {
                return Err(ParseError::at(
                    &span,
                    "expected a comparison, such as `==` or `contains`",
                ));
            }
        })
    }

    /// A comparison with a second field, if one comes next.
    fn against_field(&mut self, left: &Operand, relation: Relation) -> Parsed<Option<Predicate>> {
        let mut ahead = self.tokens.clone();
        let Some((Token::Word(word), span)) = ahead.next() else { return Ok(None) };
        // Asking for a dot keeps `node` and the like free to be unquoted text.
        let is_field = word.contains('.') && Field::find(word, self.dictionary).is_some();
        if !is_field && !matches!(ahead.next(), Some((Token::Symbol("("), _))) {
            return Ok(None);
        }
        let right = self.operand()?;
        let (a, b) = (left.kind(), right.kind());
        if a == b || (a.is_integer() && b.is_integer()) || (a.is_string() && b.is_string()) {
            Ok(Some(Predicate::CompareWith(relation, right)))
        } else {
            Err(ParseError::at(&span, format!("expected {}", a.description())))
        }
    }

    fn equality(&mut self, operand: &Operand) -> Parsed<Predicate> {
        match self.against_field(operand, Relation::Order(Ordering::is_eq))? {
            Some(predicate) => Ok(predicate),
            None => Ok(Predicate::In(self.values(operand)?.into_iter().map(alone).collect())),
        }
    }

    fn inequality(&mut self, operand: &Operand) -> Parsed<Predicate> {
        match self.against_field(operand, Relation::Order(Ordering::is_ne))? {
            Some(predicate) => Ok(predicate),
            None => Ok(Predicate::Not(self.equality(operand)?.into())),
        }
    }

    fn order(&mut self, operand: &Operand, accepts: fn(Ordering) -> bool) -> Parsed<Predicate> {
        match self.against_field(operand, Relation::Order(accepts))? {
            Some(predicate) => Ok(predicate),
            None => Ok(Predicate::Compare(accepts, self.values(operand)?.swap_remove(0))),
        }
    }

    fn contains(&mut self, operand: &Operand) -> Parsed<Predicate> {
        if let Some(predicate) = self.against_field(operand, Relation::Contains)? {
            return Ok(predicate);
        }
        let kind = if operand.kind() == Type::Text { Type::Text } else { Type::Bytes };
        let (text, quoted, span) = self.value_text(kind)?;
        match Literal::read(kind, &text, quoted) {
            Some(Literal::Bytes(bytes)) => {
                Ok(Predicate::Contains(Finder::new(&bytes).into_owned().into()))
            }
            _ => Err(ParseError::at(&span, format!("expected {}", kind.description()))),
        }
    }

    fn pattern(&mut self) -> Parsed<Predicate> {
        let (token, span) = self.next();
        let Token::Quoted(pattern) = token else {
            return Err(ParseError::at(&span, "expected a regular expression in double quotes"));
        };
        // Bytes, not characters, so that a pattern can cross the binary parts of a message.
        let pattern: String =
            pattern
                .iter()
                .map(|&byte| {
                    if byte.is_ascii() { char::from(byte).into() } else { format!("\\x{byte:02x}") }
                })
                .collect();
        let built = RegexBuilder::new(&pattern).case_insensitive(true).unicode(false).build();
        built.map(Predicate::Matches).map_err(|error| {
            let error = error.to_string();
            let reason = error.lines().last().unwrap_or_default().trim_start_matches("error: ");
            ParseError::at(&span, format!("bad regular expression: {reason}"))
        })
    }

    /// Members are separated by commas or, as before Wireshark 4, by spaces.
    fn set(&mut self, operand: &Operand) -> Parsed<Predicate> {
        self.expect("{")?;
        let mut ranges = Vec::new();
        loop {
            let mut values = self.values(operand)?;
            if self.accept("..") {
                ranges.push([values.swap_remove(0), self.values(operand)?.swap_remove(0)]);
            } else {
                ranges.extend(values.into_iter().map(alone));
            }
            let more = self.accept(",")
                || matches!(self.tokens.peek(), Some((Token::Word(_) | Token::Quoted(_), _)));
            if !more {
                return self.expect("}").map(|()| Predicate::In(ranges));
            }
        }
    }

    fn value_text(&mut self, kind: Type) -> Parsed<(Vec<u8>, bool, Range<usize>)> {
        match self.next() {
            (Token::Word(word), span) => Ok((word.into(), false, span)),
            (Token::Quoted(bytes), span) => Ok((bytes, true, span)),
            (_, span) => Err(ParseError::at(&span, format!("expected {}", kind.description()))),
        }
    }

    /// What the next value stands for: never nothing, and several where numbers share a name.
    fn values(&mut self, operand: &Operand) -> Parsed<Vec<Literal>> {
        let kind = operand.kind();
        let (text, quoted, span) = self.value_text(kind)?;
        if let Operand::Field(Field { source: FieldOrigin::Rule, .. }) = operand {
            let rule = rules::find(&String::from_utf8_lossy(&text))
                .map_err(|why| ParseError::at(&span, why))?;
            return Ok(vec![Literal::Bytes(rule.id.into())]);
        }
        if let Some(literal) = Literal::read(kind, &text, quoted) {
            return Ok(vec![literal]);
        }
        let name = String::from_utf8_lossy(&text);
        match operand {
            Operand::Field(Field { labels, .. }) if !labels.0.is_empty() => {
                let numbers = labels.numbers(&name);
                if numbers.is_empty() {
                    let nearest = suggestion(&name, labels.0.iter().map(|label| &label.1));
                    return Err(ParseError::at(
                        &span,
                        format!("this field has no such value{nearest}"),
                    ));
                }
                Ok(numbers.into_iter().map(|number| Literal::Integer(number.into())).collect())
            }
            _ => Err(ParseError::at(&span, format!("expected {}", kind.description()))),
        }
    }
}

fn alone(member: Literal) -> [Literal; 2] {
    [member.clone(), member]
}
