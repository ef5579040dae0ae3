//! Display filters in Wireshark's syntax, judged message by message.

mod context;
mod error;
mod expression;
mod extract;
mod field;
mod info;
mod lexer;
mod literal;
mod operand;
mod parser;
mod plmn;
mod subscriber;
#[cfg(test)]
mod tests;
mod unknown;

use crate::diameter::dictionary::Dictionary;
pub use context::{Context, Displayed, FindingMark, Needs};
pub use error::FilterError;
use expression::Expression;
pub use extract::{Datum, result_of};
pub use field::{Field, Type};
pub use subscriber::{Subscriber, subscriber_of};

#[derive(Clone, Debug)]
pub struct Filter {
    expression: Expression,
    needs: Needs,
}

impl Filter {
    /// An empty filter selects everything.
    pub fn parse(text: &str, dictionary: &Dictionary) -> Result<Filter, FilterError> {
        let (expression, needs) =
            parser::parse(text, dictionary).map_err(|mistake| mistake.within(text))?;
        Ok(Filter { expression, needs })
    }

    /// The optional parts of a [`Context`] that it reads.
    pub fn needs(&self) -> Needs {
        self.needs
    }

    #[inline]
    pub fn matches(&self, context: &Context<'_>) -> bool {
        self.expression.holds(context)
    }
}
