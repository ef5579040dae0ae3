//! A parsed filter, and whether it holds for a message.

use std::cmp::Ordering;
use std::ops::ControlFlow;

use memchr::memmem::Finder;
use regex::bytes::Regex;

use super::context::Context;
use super::extract::Datum;
use super::literal::Literal;
use super::operand::Operand;

#[derive(Clone, Debug)]
pub(super) enum Expression {
    And(Vec<Expression>),
    Or(Vec<Expression>),
    Xor(Vec<Expression>),
    Not(Box<Expression>),
    /// False wherever the operand has no value.
    Test(Quantifier, Operand, Predicate),
}

/// How many of a repeated field's values must pass.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Quantifier {
    Any,
    All,
}

#[derive(Clone, Debug)]
pub(super) enum Predicate {
    Present,
    Compare(fn(Ordering) -> bool, Literal),
    CompareWith(Relation, Operand),
    /// Inclusive ranges; a single member is a range from itself to itself.
    In(Vec<[Literal; 2]>),
    Contains(Box<Finder<'static>>),
    Matches(Regex),
    Not(Box<Predicate>),
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Relation {
    Order(fn(Ordering) -> bool),
    Contains,
}

impl Relation {
    fn holds(self, left: Datum<'_>, right: Datum<'_>) -> Option<bool> {
        match self {
            Relation::Order(accepts) => left.compare(right).map(accepts),
            Relation::Contains => {
                Some(memchr::memmem::find(left.bytes()?, right.bytes()?).is_some())
            }
        }
    }
}

impl Expression {
    pub fn holds(&self, context: &Context<'_>) -> bool {
        match self {
            Expression::And(parts) => parts.iter().all(|part| part.holds(context)),
            Expression::Or(parts) => parts.iter().any(|part| part.holds(context)),
            Expression::Xor(parts) => {
                parts.iter().fold(false, |odd, part| odd != part.holds(context))
            }
            Expression::Not(inner) => !inner.holds(context),
            Expression::Test(quantifier, operand, predicate) => quantifier
                .judge(operand, context, |value| predicate.accepts(value, *quantifier, context))
                .unwrap_or(false),
        }
    }
}

impl Quantifier {
    /// `None` if no value could be judged.
    fn judge(
        self,
        operand: &Operand,
        context: &Context<'_>,
        accepts: impl Fn(Datum<'_>) -> Option<bool>,
    ) -> Option<bool> {
        let mut verdict = None;
        let _ = operand.values(context, &mut |value| {
            verdict = accepts(value).or(verdict);
            let settled = verdict == Some(self == Quantifier::Any);
            if settled { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        });
        verdict
    }
}

impl Predicate {
    /// `None` for a value of the wrong shape, which neither passes nor fails.
    fn accepts(
        &self,
        value: Datum<'_>,
        quantifier: Quantifier,
        context: &Context<'_>,
    ) -> Option<bool> {
        match self {
            Predicate::Present => Some(true),
            Predicate::Compare(accepts, literal) => literal.place(value).map(accepts),
            Predicate::CompareWith(relation, other) => {
                quantifier.judge(other, context, |right| relation.holds(value, right))
            }
            Predicate::In(ranges) => {
                let inside = |[low, high]: &[Literal; 2]| {
                    Some(low.place(value)?.is_ge() && high.place(value)?.is_le())
                };
                ranges.iter().filter_map(inside).reduce(|found, inside| found || inside)
            }
            Predicate::Contains(finder) => Some(finder.find(value.bytes()?).is_some()),
            Predicate::Matches(pattern) => Some(pattern.is_match(value.bytes()?)),
            Predicate::Not(inner) => {
                inner.accepts(value, quantifier, context).map(|passed| !passed)
            }
        }
    }
}
