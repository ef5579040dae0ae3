//! The switches of the fast paths. None of them may change a result, only how soon it comes.

use std::{env, thread};

/// Lists those to switch off, such as `templates,patterns` or `all`.
const VARIABLE: &str = "DIASCOPE_DISABLE";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FastPaths {
    /// A packet that is next on an untroubled connection skips reassembly.
    pub in_order: bool,
    /// A message that repeats an earlier one is hashed, and not decoded.
    pub templates: bool,
    /// Messages that are alike on one hop are judged once.
    pub patterns: bool,
    /// Each pass is shared between two threads.
    pub threads: bool,
}

impl FastPaths {
    #[cfg(any(test, fuzzing))]
    pub const SWITCHES: [&str; 5] = ["in-order", "templates", "patterns", "threads", "all"];

    pub fn without(list: &str) -> FastPaths {
        let is_on = |name| !list.split(',').any(|word| [name, "all"].contains(&word.trim()));
        FastPaths {
            in_order: is_on("in-order"),
            templates: is_on("templates"),
            patterns: is_on("patterns"),
            threads: is_on("threads"),
        }
    }
}

impl Default for FastPaths {
    fn default() -> FastPaths {
        let paths = FastPaths::without(&env::var(VARIABLE).unwrap_or_default());
        // With one processor, a second thread would only add the cost of handing work over.
        let is_alone = thread::available_parallelism().is_ok_and(|count| count.get() == 1);
        FastPaths { threads: paths.threads && !is_alone, ..paths }
    }
}
